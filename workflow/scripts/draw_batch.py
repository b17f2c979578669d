from ecguq.anatomy.body import Body
from ecguq.checks.monte_carlo import draw_batch
from ecguq.ecg.bands import bands
from ecguq.run.job import Job


def main(job: Job) -> None:
    body = Body.from_dataset(job.read("body"))
    edges = bands(job.read("ecg"), job.read("quantiles") if job.has("quantiles") else None)
    job.write(draw_batch(body, job.read("forward"), edges, job.study, int(job.wildcards["number"])))
