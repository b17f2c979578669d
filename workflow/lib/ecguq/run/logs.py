"""Each job's log says what it made, and from what. Unlike `.snakemake`, it travels with results."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from ecguq.version import refuse_newer

Log = dict[str, Any]


def read_log(path: Path) -> Log:
    with suppress(OSError, ValueError):
        return json.loads(path.read_text(encoding="utf-8"))
    return {}


class Logs:
    """Those of the jobs that ended well. Each folder of them is read once."""

    def __init__(self) -> None:
        self._folders: dict[Path, dict[str, Log]] = {}

    def of(self, file: str | Path) -> Log:
        """The log of the job that made a file; empty if there is none."""
        for case in Path(file).parents[:2]:
            if case not in self._folders:
                logs = map(read_log, case.glob("logs/*.json"))
                self._folders[case] = {name: log for log in logs for name in log.get("bytes", [])}
            if str(file) in self._folders[case]:
                return self._folders[case][str(file)]
        return {}


def logged_errors(results: Path) -> set[tuple[int, str]]:
    """When each was written, and its sentence."""
    logs = {path: read_log(path) for path in results.glob("**/logs/*.json")}
    return {(path.stat().st_mtime_ns, log["error"]) for path, log in logs.items() if "error" in log}


def is_whole(file: str, written: int) -> bool:
    """False only on proof: a sound file may fail to open for its permissions or a slow server."""
    try:
        with Path(file).open("rb") as opened:
            start, length = opened.read(4), opened.seek(0, 2)
    except OSError as error:
        return not isinstance(error, FileNotFoundError)
    return length >= written and (start == b"\x89HDF" or not file.endswith(".nc"))


def refuse_newer_results(folder: Path) -> None:
    """A run would overwrite them."""
    for path in folder.rglob("[!.]*.nc"):
        import netCDF4  # slow to import, and a first run has no files

        with suppress(OSError), netCDF4.Dataset(path) as file:
            refuse_newer(path, getattr(file, "format_version", 0))
