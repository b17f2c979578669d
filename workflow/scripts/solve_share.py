from ecguq.conductor.matrices import Conductor
from ecguq.lead_fields.build import solve_share
from ecguq.lead_fields.solving import Share
from ecguq.placement.densities import Densities
from ecguq.run.job import Job


def main(job: Job) -> None:
    conductor = Conductor.from_dataset(job.read("conductor"))
    densities = Densities.from_dataset(job.read("marginals"))
    factors = job.read("factor") if job.has("factor") else None
    share = Share(int(job.wildcards["number"]), int(job.wildcards["of"]))
    job.write(solve_share(conductor, densities, factors, job.study, share, job.threads))
