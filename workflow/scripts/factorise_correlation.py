from ecguq.placement.cholesky import cholesky_factors
from ecguq.run.job import Job


def main(job: Job) -> None:
    job.write(cholesky_factors(job.read("load_correlation"), job.study["cholesky"]["tolerance"]))
