import json
from pathlib import Path

from ecguq.anatomy.body import Body
from ecguq.conductor.matrices import Conductor
from ecguq.inference.localise import simulate_measurements
from ecguq.run.job import Job
from ecguq.study.schema import complete


def main(job: Job) -> None:
    given, body = (Body.from_dataset(job.read(name)) for name in ("anatomy", "body"))
    ecg = job.read("ecg")
    conductor = Conductor.from_dataset(job.read("conductor"))
    truth = complete(json.loads(ecg.settings), Path(job.folder))  # which finds its files again
    job.write(
        simulate_measurements(
            given, body, conductor, ecg, truth, job.study["localise"], job.threads
        )
    )
