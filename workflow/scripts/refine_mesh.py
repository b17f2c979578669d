from ecguq.anatomy.body import Body
from ecguq.lead_fields.refinement import refine
from ecguq.plausibility.conductivities import check_conductivities
from ecguq.plausibility.model import check_body
from ecguq.run.job import Job


def main(job: Job) -> None:
    body = Body.from_dataset(job.read("anatomy"))
    check_body(body, job.study)
    check_conductivities(body.mesh, job.study["tissues"])
    job.write(refine(body, job.study, job.threads).to_dataset())
