from ecguq.run.job import Job
from ecguq.anatomy.body import Body
from ecguq.conductor.matrices import Conductor

with Job(globals()["snakemake"]) as job:
    body = Body.from_dataset(job.read("anatomy"))
    job.write(Conductor.assemble(body, job.study["tissues"], job.threads).to_dataset())
