from ecguq.run.job import Job
from ecguq.anatomy.build import build_body

with Job(globals()["snakemake"]) as job:
    job.write(build_body(job.study).to_dataset())
