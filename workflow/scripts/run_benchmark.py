from importlib import import_module
from pathlib import Path

from benchmarks.meters import Figure
from ecguq.formats.spreadsheets import write_rows

job = globals()["snakemake"]
studies = {Path(path).parent.name: Path(path).absolute() for path in job.input.studies}
figures = import_module(f"benchmarks.{job.wildcards.name}").measure(studies, job.threads)
write_rows(job.output[0], [Figure._fields, *figures])
