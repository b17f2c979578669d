from ecguq.ecg.moments import two_time_correlation
from ecguq.run.job import Job


def main(job: Job) -> None:
    job.write(two_time_correlation(job.read("ecg")))
