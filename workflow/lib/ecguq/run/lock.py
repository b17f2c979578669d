"""One run in a folder at a time.

Snakemake's own lock outlives a killed run. This one is the kernel's, and ends with its holder, so
it tells a live run from a dead one.
"""

import fcntl
import os
from functools import cache
from pathlib import Path

from ecguq.errors import InputError

INHERITED = "ECGUQ_LOCKED"  # set for a Snakemake that shares the lock of `ecguq run`


@cache
def lock_folder() -> int | None:
    """Hold the lock until this process ends; gives the file descriptor that holds it."""
    if os.environ.get(INHERITED):
        return None
    Path(".snakemake").mkdir(exist_ok=True)
    descriptor = os.open(".snakemake/ecguq.lock", os.O_RDWR | os.O_CREAT, 0o666)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(
            f"{Path.cwd()}: another run is at work in this folder. Wait for it to end, or use "
            "another folder."
        ) from None
    return descriptor
