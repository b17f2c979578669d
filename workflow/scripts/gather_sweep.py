from ecguq.run.job import Job
from ecguq.sweeps.gather import gather_sweep


def main(job: Job) -> None:
    job.write(gather_sweep(job.input, job.study["sweep"]))
