from ecguq.run.job import Job
from ecguq.placement.correlation import load_correlations
from ecguq.placement.densities import Densities

with Job(globals()["snakemake"]) as job:
    densities = Densities.from_dataset(job.read("marginals"))
    job.write(load_correlations(densities, job.study["leads"]))
