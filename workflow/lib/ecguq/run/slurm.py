"""What Snakemake's Slurm plugin leaves to its caller."""

import os
import re
import subprocess
from collections.abc import Iterable
from pathlib import Path
from time import sleep

from ecguq.errors import InputError
from ecguq.run.messages import say

JOB_PREFIX = "ecguq_"  # as in the profile


def refuse_unquotable(cases: Iterable[str], paths: Iterable[str]) -> None:
    """Snakemake quotes a job's arguments as Python would, and splits its wildcards at commas."""
    for text, pattern in [*((c, r"""['"\\,]""") for c in cases), *((p, r"['\\]") for p in paths)]:
        if found := re.search(pattern, text):
            raise InputError(
                f"{text}: Snakemake cannot pass a name with {found[0]} in it to a Slurm job. "
                "Rename it, or run without --slurm."
            )


def cancel_leftovers() -> None:
    """The jobs of a killed run live on, and would write beside those of the next."""
    if jobs := _queued_here():
        say(f"cancelling the Slurm jobs that it left: {', '.join(jobs)}")
        subprocess.run(["scancel", *jobs], check=True)
        while _queued_here():
            sleep(2)


def _queued_here() -> list[str]:
    if not Path(".snakemake/slurm_logs").is_dir():
        return []
    command = ["squeue", "--noheader", f"--user={os.getuid()}", "--format=%i|%j|%Z"]
    try:
        listing = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    except FileNotFoundError:  # the folder has left the cluster
        return []
    jobs = (line.split("|", 2) for line in listing.splitlines())
    here = str(Path.cwd())
    return [job for job, name, folder in jobs if name.startswith(JOB_PREFIX) and folder == here]
