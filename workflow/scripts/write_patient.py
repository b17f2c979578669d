from pathlib import Path

from benchmarks.patients import write_patient

job = globals()["snakemake"]
write_patient(job.wildcards.patient, Path(job.output[0]))
