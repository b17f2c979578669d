from ecguq.run.job import Job
from ecguq.report.chapter import Chapter, draw_chapters
from ecguq.study.stages import stages_of

with Job(globals()["snakemake"]) as job:
    files = {stage: str(job.input[stage]) for stage in stages_of(job.study)}
    draw_chapters(
        [Chapter(str(path), files, job.study) for path in job.output.chapters], job.threads
    )
