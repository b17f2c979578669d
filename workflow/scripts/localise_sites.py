from ecguq.run.job import Job
from ecguq.anatomy.body import Body
from ecguq.inference.localise import localise_sites

with Job(globals()["snakemake"]) as job:
    body = Body.from_dataset(job.read("anatomy"))
    job.write(localise_sites(body, job.read("lead_fields"), job.read("measurements"), job.study))
