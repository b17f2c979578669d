from ecguq.run.job import Job
from ecguq.ecg.displaced import quantile_stream

with Job(globals()["snakemake"]) as job:
    job.write(quantile_stream(job.read("ecg")))
