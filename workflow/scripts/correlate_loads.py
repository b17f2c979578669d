from ecguq.placement.correlation import load_correlations
from ecguq.placement.densities import Densities
from ecguq.run.job import Job


def main(job: Job) -> None:
    densities = Densities.from_dataset(job.read("marginals"))
    job.write(load_correlations(densities, job.study["leads"]))
