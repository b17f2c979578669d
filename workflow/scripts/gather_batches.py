from ecguq.checks.estimates import gather_batches
from ecguq.run.job import Job


def main(job: Job) -> None:
    job.write(gather_batches(job.read_all("batches"), job.read("forward")))
