"""What a person reads in the terminal."""

import sys

from ecguq.errors import ConvergenceError, InputError
from ecguq.formats.atomic import DISK_FULL

PREFIX = "ecguq: "


def say(message: str) -> None:
    print(PREFIX + " ".join(message.splitlines()), file=sys.stderr, flush=True)


def explain(error: BaseException, origin: str = "") -> str | None:
    """The sentence for an error that is no fault of the program's, and otherwise None."""
    if isinstance(error, InputError | ConvergenceError):
        return f"{origin}: {error}" if origin else str(error)
    if isinstance(error, OSError) and error.errno in DISK_FULL:
        where = f" at {error.filename}" if error.filename else ""
        return f"the disk is full{where}. Free some space and run again; finished work is kept."
    if isinstance(error, PermissionError):
        return f"{error.filename}: permission is denied. Work in a folder that you may write to."
    if isinstance(error, MemoryError):
        return "the memory ran out. Use a coarser mesh, fewer cores, or a larger machine."
    return None
