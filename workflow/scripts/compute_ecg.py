from ecguq.run.job import Job
from ecguq.ecg.export import write_csv
from ecguq.ecg.moments import study_moments
from ecguq.formats.netcdf import read

with Job(globals()["snakemake"]) as job:
    job.write(study_moments(job.read("lead_fields"), job.read("source")))
    write_csv(read(job.output[0]), job.output.csv)
