import json

from ecguq.formats.atomic import write_text
from ecguq.paths import portable
from ecguq.report.page import write_page
from ecguq.run.job import Job


def main(job: Job) -> None:
    write_text(job.output["settings"], json.dumps(portable(job.study, job.folder), indent=1))
    write_page(job.input["chapters"], job.wildcards["case"], job.study, job.output["page"])
