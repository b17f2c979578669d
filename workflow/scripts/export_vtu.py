from ecguq.anatomy.body import Body
from ecguq.placement.densities import Densities
from ecguq.report.paraview import write_densities, write_lead_fields
from ecguq.run.job import Job


def main(job: Job) -> None:
    body = Body.from_dataset(job.read("body"))
    densities = Densities.from_dataset(job.read("marginals"))
    write_lead_fields(body, job.read("lead_fields"), densities, job.output["fields"])
    write_densities(body, densities, job.output["densities"])
