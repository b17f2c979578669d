import xarray as xr

from ecguq.anatomy.body import Body
from ecguq.inference.localise.origin import find_origin
from ecguq.inference.localise.scoring import score_trials
from ecguq.run.job import Job


def main(job: Job) -> None:
    given, body = (Body.from_dataset(job.read(name)) for name in ("anatomy", "body"))
    fields, asked = job.read("lead_fields"), {"measured": find_origin, "measurements": score_trials}
    parts = [
        find(given, body, fields, job.read(stage), job.study, job.threads)
        for stage, find in asked.items()
        if job.has(stage)
    ]
    job.write(xr.merge(parts, compat="equals", join="exact", combine_attrs="no_conflicts"))
