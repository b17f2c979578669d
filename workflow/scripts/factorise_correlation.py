from ecguq.run.job import Job
from ecguq.placement.cholesky import cholesky_factors

with Job(globals()["snakemake"]) as job:
    job.write(cholesky_factors(job.read("load_correlation"), job.study["cholesky"]["tolerance"]))
