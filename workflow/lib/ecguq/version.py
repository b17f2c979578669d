"""The version of the package, and of the files that it writes."""

from pathlib import Path

from ecguq.errors import InputError

__version__ = "0.1.0"
FORMAT_VERSION = 2


def refuse_newer(path: str | Path, format_version: int) -> None:
    if format_version > FORMAT_VERSION:
        raise InputError(
            f"{path}: its format version is {format_version}, and this ecguq reads up to version "
            f"{FORMAT_VERSION}. Upgrade ecguq, or move the file away."
        )
