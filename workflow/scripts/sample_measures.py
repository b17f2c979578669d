from ecguq.run.job import Job
from ecguq.ecg.measures import clinical_measures

with Job(globals()["snakemake"]) as job:
    job.write(clinical_measures(job.read("ecg"), job.study.get("qrs")))
