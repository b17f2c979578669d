from ecguq.anatomy.body import Body
from ecguq.run.job import Job
from ecguq.source.prepare import prepare_source


def main(job: Job) -> None:
    body = Body.from_dataset(job.read("body"))
    job.write(prepare_source(body, job.study))
