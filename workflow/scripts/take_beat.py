from ecguq.measured.beat import beat_of
from ecguq.run.job import Job
from ecguq.study.stages import without_ecg_path


def main(job: Job) -> None:
    beat = beat_of(job.study)
    job.study = without_ecg_path(job.study)
    job.write(beat)
