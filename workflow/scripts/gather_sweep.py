from ecguq.run.job import Job
from ecguq.sweeps.gather import gather_sweep

with Job(globals()["snakemake"]) as job:
    job.write(gather_sweep(dict(job.input.items()), job.study["sweep"]))
