from ecguq.anatomy.build import build_body
from ecguq.run.job import Job


def main(job: Job) -> None:
    job.write(build_body(job.study).to_dataset())
