from ecguq.report.chapter import Chapter, draw_chapters
from ecguq.run.job import Job


def main(job: Job) -> None:
    draw_chapters(
        [Chapter(path, job.input, job.study) for path in job.output["chapters"]], job.threads
    )
