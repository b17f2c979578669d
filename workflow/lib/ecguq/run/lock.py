"""One run in a folder at a time.

Snakemake's own lock outlives a killed run. This one is the kernel's, and ends with its holder, so
it tells a live run from a dead one.
"""

import fcntl
import os
from contextlib import suppress
from pathlib import Path

from ecguq.errors import InputError
from ecguq.run.messages import say
from ecguq.run.slurm import cancel_leftovers

INHERITED = "ECGUQ_LOCKED"  # the folder whose lock a Snakemake shares with its `ecguq run`
SNAKEMAKE_LOCKS = Path(".snakemake/locks")


def inherited() -> bool:
    return os.environ.get(INHERITED) == str(Path.cwd())


def lock_folder() -> int:
    """Hold the lock until this process ends; gives the file descriptor that holds it."""
    Path(".snakemake").mkdir(exist_ok=True)
    descriptor = os.open(".snakemake/ecguq.lock", os.O_RDWR | os.O_CREAT, 0o666)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Some cluster file systems have no locks. Snakemake's is then the only sign of a run.
        unknown = not isinstance(error, BlockingIOError)
        if unknown and not _our_locks():
            return descriptor
        raise InputError(
            f"{Path.cwd()}: another run is at work in this folder. Wait for it to end, or use "
            "another folder." + f" If it was killed, remove {SNAKEMAKE_LOCKS}." * unknown
        ) from None
    if dead := _our_locks():
        say("the last run here was killed, so its lock is cleared")
        cancel_leftovers()
        for path in dead:
            path.unlink(missing_ok=True)
    return descriptor


def _our_locks() -> list[Path]:
    """Another workflow may be at work in the folder too. Ours has this package among its inputs."""
    ours = []
    for inputs in SNAKEMAKE_LOCKS.glob("*.input.lock"):
        pair = [inputs, inputs.with_name(inputs.name.replace("input", "output"))]
        with suppress(FileNotFoundError):  # its run has just ended
            if b"ecguq/run/job.py" in inputs.read_bytes():
                ours += pair
    return ours
