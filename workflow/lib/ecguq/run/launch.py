"""`ecguq run`: the project's Snakefile on one study, in the caller's folder."""

import os
import subprocess
import sys
from pathlib import Path
from time import time
from urllib.parse import quote

from ecguq.formats.atomic import DISK_FULL
from ecguq.paths import ROOT, WORKFLOW
from ecguq.run.lock import INHERITED, lock_folder
from ecguq.run.messages import PREFIX, say
from ecguq.run.plan import Plan, user_files
from ecguq.run.repair import read_logs, remake_lost, repair
from ecguq.run.slurm import refuse_unquotable

# `python -m snakemake`, less the time that it spends looking for garbage among its modules.
SNAKEMAKE = """
import gc, runpy
gc.set_threshold(500_000)
runpy.run_module("snakemake", run_name="__main__", alter_sys=True)
"""
DRY_RUN = {"-n", "--dry-run", "--dryrun"}


class Failed(Exception):
    """Snakemake ended with an error."""


def run_study(given: str, flags: list[str], slurm: bool = False) -> int:
    plan = Plan([given])
    [study] = plan.studies.values()
    folder, started = Path("results") / study.name, time()
    if slurm:
        paths = [path for settings in plan.cases.values() for path in user_files(settings)]
        refuse_unquotable(plan.cases, [str(Path.cwd()), str(ROOT), *paths])
        flags = ["--profile", str(WORKFLOW / "profiles" / "slurm"), *flags]
    # Percent-encoded, because the path passes through YAML and, on a cluster, two shells.
    options = ["--snakefile", str(ROOT / "Snakefile"), "--config", f"only={quote(str(study.path))}"]
    # A later --cores wins, and a profile brings its own.
    options += [] if any(flag.startswith("--profile") for flag in flags) else ["--cores", "all"]
    options += ["--rerun-incomplete", "--nocolor", *flags]
    lock = None if DRY_RUN & set(flags) else lock_folder()
    output: list[str] = []

    def make(targets: list[str]) -> None:
        status, messages = _snakemake([*targets, *options], lock, verbose=bool(flags))
        output.extend(messages)
        if status:
            raise Failed

    try:
        if lock is not None:
            repair(plan)
            remake_lost(plan, folder, make)
        make([])
    except Failed:
        _explain_failure(folder, started, output, shown=bool(flags))
        return 1
    if not flags:
        state = "ready" if any(line.startswith(PREFIX) for line in output) else "up to date"
        say(f"{folder / 'report.html'} and {folder / 'ecg.nc'} are {state}")
        logs = read_logs(folder)
        made = (
            Path(plan.file(case, "ecg")).parent / "logs/compute_ecg.json" for case in plan.cases
        )
        if count := len({text for log in made for text in logs.get(log, {}).get("warnings", [])}):
            say(f"the report opens with {count} warning{'s' * (count > 1)}")
    return 0


def _explain_failure(folder: Path, started: float, output: list[str], shown: bool) -> None:
    for code in DISK_FULL:
        if any(os.strerror(code) in line or "the disk is full" in line for line in output):
            raise OSError(code, os.strerror(code), str(Path.cwd()))
    errors = [
        record["error"]
        for log, record in read_logs(folder).items()
        if "error" in record and log.stat().st_mtime >= started - 1
    ]
    if not errors and not shown:
        sys.stderr.writelines(output[-30:])
    for error in dict.fromkeys(errors or ["a job did not finish. Run again to go on from there."]):
        say(f"error: {error}")


def _snakemake(arguments: list[str], lock: int | None, verbose: bool) -> tuple[int, list[str]]:
    """Its status and its messages. Unless `verbose`, only the jobs' progress is shown."""
    with subprocess.Popen(
        [sys.executable, "-c", SNAKEMAKE, *arguments],
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
        pass_fds=[] if lock is None else [lock],
        env=os.environ | {INHERITED: str(Path.cwd()), "PYTHONUTF8": "1"},
    ) as process:
        output = []
        for line in process.stderr or []:
            output.append(line)
            if verbose or (line.startswith(PREFIX) and not line.startswith(PREFIX + "error")):
                sys.stderr.write(line)
    return process.returncode, output
