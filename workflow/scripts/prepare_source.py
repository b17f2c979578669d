from ecguq.run.job import Job
from ecguq.anatomy.body import Body
from ecguq.source.prepare import prepare_source

with Job(globals()["snakemake"]) as job:
    body = Body.from_dataset(job.read("anatomy"))
    job.write(prepare_source(body, job.study))
