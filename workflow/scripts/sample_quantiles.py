from ecguq.ecg.displaced import quantile_stream
from ecguq.run.job import Job


def main(job: Job) -> None:
    job.write(quantile_stream(job.read("ecg")))
