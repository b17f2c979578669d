import json
from pathlib import Path

from ecguq.anatomy.body import Body
from ecguq.api import lead_fields_of
from ecguq.inference.localise.trials import simulate_measurements
from ecguq.run.job import Job
from ecguq.study.schema import complete


def main(job: Job) -> None:
    given, ecg = Body.from_dataset(job.read("anatomy")), job.read("ecg")
    truth = complete(json.loads(ecg.settings), Path(job.folder))  # which finds its files again
    fields = job.read("lead_fields")
    if truth["method"] != "modes":  # only modes give the ECG at a displacement
        body = Body.from_dataset(job.read("body"))
        fields = lead_fields_of(body, truth | {"method": "modes"}, job.threads)
    job.write(simulate_measurements(given, fields, ecg, truth, job.study["localise"], job.threads))
