from ecguq.run.job import Job
from ecguq.checks.estimates import gather_batches

with Job(globals()["snakemake"]) as job:
    job.write(gather_batches(job.read_all("batches"), job.read("forward")))
