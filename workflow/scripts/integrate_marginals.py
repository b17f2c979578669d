from ecguq.anatomy.body import Body
from ecguq.placement.quadrature import marginal_densities
from ecguq.plausibility.model import check_model
from ecguq.run.job import Job


def main(job: Job) -> None:
    body = Body.from_dataset(job.read("body"))
    check_model(body, job.study)
    job.write(marginal_densities(body, job.study))
