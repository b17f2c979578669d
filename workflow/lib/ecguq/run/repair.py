"""Clearing away what a broken run or a careless copy left, so that the next run remakes it."""

import json
from pathlib import Path

from ecguq.formats.atomic import PARTIAL
from ecguq.run.messages import say
from ecguq.version import refuse_newer


def refuse_newer_files(folder: Path) -> list[Path]:
    """Gives the NetCDF files that do not open."""
    broken = []
    for path in sorted(folder.rglob("[!.]*.nc")):
        import netCDF4  # slow to import, and a first run has no files

        try:
            with netCDF4.Dataset(path) as file:
                refuse_newer(path, getattr(file, "format_version", 0))
        except OSError:
            broken.append(path)
    return broken


def repair(folder: Path) -> None:
    """Remove the stages' files that are damaged. Files that no job recorded are left alone."""
    broken = refuse_newer_files(folder)
    for path in folder.rglob(f"{PARTIAL}*"):
        path.unlink()
    for log in folder.glob("**/logs/*.json"):
        for name, size in read_log(log).get("bytes", {}).items():
            path = Path(name)
            if (
                path.is_relative_to(folder)
                and path.is_file()
                and (path in broken or path.stat().st_size < size)
            ):
                say(f"{path} is cut short or damaged, so it will be made again")
                path.unlink()


def read_log(path: Path) -> dict:
    try:
        return json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
