"""Clearing away what a broken run or a careless copy left, and making it again."""

import json
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ecguq.formats.atomic import PARTIAL
from ecguq.formats.hdf5 import stated_length
from ecguq.run.messages import say
from ecguq.run.plan import Plan
from ecguq.study.stages import seen_by
from ecguq.types import Settings
from ecguq.version import refuse_newer


def repair(plan: Plan) -> None:
    for study in plan.studies:
        _remove_damaged(Path("results") / study)
    for case, settings in plan.cases.items():
        _outdate_changed(Path("results") / case, settings)


def _outdate_changed(folder: Path, settings: Settings) -> None:
    """Snakemake misses a change of settings where it has no record of a job.

    That is so for a Slurm job that outlived its run, and for results copied without .snakemake.
    """
    for record in map(_read_log, folder.glob("logs/*.json")):
        if "settings" in record:
            first = Path(next(iter(record["bytes"])))
            stage = first.name.split(".")[0] if first.suffix in (".nc", ".vtu") else "report"
            changed = record["settings"] != json.dumps(seen_by(stage, settings))
            if changed and first.is_relative_to(folder):
                outdate(first)


def _remove_damaged(folder: Path) -> None:
    """Remove the stages' files that are damaged. Files that no job recorded are left alone."""
    broken = [path for path in sorted(folder.rglob("[!.]*.nc")) if _is_damaged(path)]
    for path in folder.rglob(f"{PARTIAL}*"):
        path.unlink()
    for record in read_logs(folder).values():
        for name, size in record.get("bytes", {}).items():
            path = Path(name)
            if (
                path.is_relative_to(folder)
                and path.is_file()
                and (path in broken or path.stat().st_size < size)
            ):
                say(f"{path} is cut short or damaged, so it will be made again")
                path.unlink()


def _is_damaged(path: Path) -> bool:
    """Only on proof: a sound file may fail to open for a lock, its permissions or a slow server.

    Refuses a newer format, which a run would otherwise overwrite.
    """
    import netCDF4  # slow to import, and a first run has no files

    with suppress(OSError), netCDF4.Dataset(path) as file:
        refuse_newer(path, getattr(file, "format_version", 0))
        return False
    with suppress(OSError):
        length = stated_length(path)
        return length is None or path.stat().st_size < length
    return False


def remake_lost(plan: Plan, folder: Path, make: Callable[[list[str]], None]) -> None:
    """Make lost files again, one stage at a time, and spare the stages that follow them.

    Snakemake reruns whatever follows a newer file. So one whose content comes out as it was gets
    its old date back, which leaves the folder as it was before the loss.
    """
    logs = {
        next(iter(record["bytes"])): (log, record)
        for log, record in read_logs(folder).items()
        if "digest" in record
    }
    for files in plan.files_by_stage():
        lost = {
            file: logs[file]
            for file in files & logs.keys()
            if not all(Path(name).exists() for name in logs[file][1]["bytes"])
        }
        if not lost:
            continue
        dates = {file: log.stat().st_mtime_ns for file, (log, _) in lost.items()}
        make([name for _, record in lost.values() for name in record["bytes"]])
        for file, (log, record) in lost.items():
            if not Path(file).exists() or _read_log(log).get("digest") != record["digest"]:
                return
            for path in (file, log):
                os.utime(path, ns=(dates[file], dates[file]))


def outdate(path: Path) -> bool:
    """Date a file back to 1970, so that it stays readable but is made again. False if missing."""
    if path.exists():
        os.utime(path, (1, 1))
    return path.exists()


def read_logs(folder: Path) -> dict[Path, Settings]:
    return {log: _read_log(log) for log in sorted(folder.glob("**/logs/*.json"))}


def _read_log(path: Path) -> Settings:
    try:
        return json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
