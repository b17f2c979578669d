"""What Snakemake's Slurm plugin leaves to its caller."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from time import monotonic, sleep

from ecguq.errors import InputError
from ecguq.paths import ROOT
from ecguq.run.messages import say

ENDED = re.compile("CANCELLED|COMPLETED|FAIL|TIMEOUT|DEADLINE|OUT_OF_MEMORY|PREEMPTED")


def refuse_unquotable(cases: Iterable[str]) -> None:
    """Snakemake quotes a job's arguments as Python would, and its interpreter not at all."""
    patterns = dict.fromkeys(cases, r"""['"\\,]""") | dict.fromkeys([Path.cwd(), ROOT], r"['\\]")
    for text, pattern in (patterns | {sys.executable: r"""[\s'"\\$`&;|<>()]"""}).items():
        if found := re.search(pattern, str(text)):
            raise InputError(
                f"{text}: Snakemake cannot pass a name with {found[0]!r} in it to a "
                "Slurm job. Rename it, or run without Slurm."
            )


def cancel_jobs(run: int, seconds: float = 120) -> bool:
    """Whether Slurm has confirmed the end of the jobs of the run with this process id."""
    if not (Path(".snakemake/slurm_logs").is_dir() and shutil.which("squeue")):
        return True
    deadline = monotonic() + seconds
    while monotonic() < deadline:
        queue = _queue()
        if jobs := [job for job, name, state, _ in queue or [] if _is_of(run, name, state)]:
            _ask("scancel", *jobs)
        elif queue is not None:
            return True
        sleep(2)
    say(f"Slurm has not confirmed in {seconds:g} s that the run's jobs have ended")
    return False


def watch_queue(minutes: float) -> str:
    """Returns why, if this run would wait for ever, as the plugin does for a job that it loses."""
    last, changed = None, monotonic()
    while monotonic() - changed < 60 * minutes:
        sleep(min(20, 6 * minutes))
        queue = _queue() or []
        for job, name, state, reason in queue:
            if _is_of(os.getpid(), name, state) and re.search("PartitionTimeLimit|MaxWall", reason):
                return f"job {job} is over Slurm's limit of time. Give it: --config max_minutes=N"
        if queue and (queue != last or not all(ENDED.search(state) for _, _, state, _ in queue)):
            last, changed = queue, monotonic()
    return f"Slurm has shown no job for {minutes:g} minutes. Run again to go on from there."


def _is_of(run: int, name: str, state: str) -> bool:
    return name.startswith(f"ecguq-{run}_") and not ENDED.search(state)  # named by the profile


def _queue() -> list[list[str]] | None:
    """The id, name, state and reason of the user's jobs from this folder."""
    listing = _ask("squeue", "-h", "-u", str(os.getuid()), "-t", "all", "-o", "%i|%j|%T|%r|%Z")
    rows = [line.split("|", 4) for line in (listing or "").splitlines()]
    return None if listing is None else [row[:4] for row in rows if row[4:] == [str(Path.cwd())]]


def _ask(*command: str) -> str | None:
    """None if Slurm gives no answer."""
    with suppress(subprocess.SubprocessError):
        return os.fsdecode(subprocess.check_output(command, stderr=subprocess.DEVNULL, timeout=30))
    return None
