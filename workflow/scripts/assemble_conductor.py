from ecguq.anatomy.body import Body
from ecguq.conductor.matrices import Conductor
from ecguq.plausibility.conductivities import check_conductivities
from ecguq.run.job import Job


def main(job: Job) -> None:
    body = Body.from_dataset(job.read("body"))
    check_conductivities(body.mesh, job.study["tissues"])
    job.write(Conductor.assemble(body, job.study["tissues"], job.threads).to_dataset())
