from ecguq.measured.beat import beat_of
from ecguq.run.job import Job


def main(job: Job) -> None:
    job.write(beat_of(job.study))
