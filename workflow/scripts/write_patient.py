from pathlib import Path

from benchmarks.patients import write_patient
from ecguq.run.job import Job


def main(job: Job) -> None:
    write_patient(job.wildcards["patient"], Path(job.output["study"]))
