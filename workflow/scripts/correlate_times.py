from ecguq.run.job import Job
from ecguq.ecg.moments import two_time_correlation

with Job(globals()["snakemake"]) as job:
    job.write(two_time_correlation(job.read("ecg")))
