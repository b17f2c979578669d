from ecguq.ecg.measures import clinical_measures
from ecguq.run.job import Job


def main(job: Job) -> None:
    job.write(clinical_measures(job.read("ecg"), job.study.get("qrs")))
