from ecguq.anatomy.body import Body
from ecguq.checks.forward import forward_model
from ecguq.conductor.matrices import Conductor
from ecguq.placement.densities import Densities
from ecguq.run.job import Job


def main(job: Job) -> None:
    body = Body.from_dataset(job.read("body"))
    conductor = Conductor.from_dataset(job.read("conductor"))
    densities = Densities.from_dataset(job.read("marginals"))
    job.write(forward_model(body, conductor, densities, job.read("source"), job.study, job.threads))
