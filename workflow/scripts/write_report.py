import json

from ecguq.run.job import Job
from ecguq.formats.atomic import write_text
from ecguq.report.page import write_page

with Job(globals()["snakemake"]) as job:
    write_text(job.output.settings, json.dumps(job.study, indent=1))
    write_page(job.input.chapters, job.wildcards.case, job.study, job.output[0])
