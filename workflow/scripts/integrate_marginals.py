from ecguq.run.job import Job
from ecguq.anatomy.body import Body
from ecguq.placement.quadrature import marginal_densities

with Job(globals()["snakemake"]) as job:
    body = Body.from_dataset(job.read("anatomy"))
    job.write(marginal_densities(body, job.study))
