from ecguq.anatomy.body import Body
from ecguq.inference.localise import localise_sites
from ecguq.run.job import Job


def main(job: Job) -> None:
    body = Body.from_dataset(job.read("anatomy"))
    job.write(localise_sites(body, job.read("lead_fields"), job.read("measurements"), job.study))
