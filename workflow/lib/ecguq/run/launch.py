"""`ecguq run`: the project's Snakefile on one study, in the caller's folder."""

import errno
import json
import os
import subprocess
import sys
from pathlib import Path
from time import time

from ecguq.paths import ROOT, WORKFLOW
from ecguq.run.lock import INHERITED, lock_folder
from ecguq.run.messages import PREFIX, say
from ecguq.run.plan import Plan
from ecguq.run.repair import read_log, repair


def run_study(given: str, flags: list[str], slurm: bool = False) -> int:
    [study] = Plan([given]).studies.values()
    folder, started, lock = Path("results") / study.name, time(), lock_folder()
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]
    command += ["--config", f"studies={json.dumps([str(study.path)])}", "alone=True"]
    command += ["--rerun-incomplete"]
    if not {"-n", "--dry-run", "--dryrun"} & set(flags):
        repair(folder)
        if any(Path(".snakemake/locks").glob("*")):
            say("the last run here was killed, so its lock is cleared")
            _snakemake([*command, "--unlock"], lock, verbose=False)
    if slurm:
        flags = ["--profile", str(WORKFLOW / "profiles" / "slurm"), *flags]
    # A later --cores wins, and a profile brings its own.
    cores = [] if any(flag.startswith("--profile") for flag in flags) else ["--cores", "all"]
    status, output = _snakemake([*command, *cores, "--nocolor", *flags], lock, verbose=bool(flags))
    if status == 0:
        if not flags:
            idle = any(line.startswith("Nothing to be done") for line in output)
            state = "up to date" if idle else "ready"
            say(f"{folder / 'report.html'} and {folder / 'ecg.nc'} are {state}")
        return 0

    logs = (log for log in folder.glob("**/logs/*.json") if log.stat().st_mtime >= started - 1)
    errors = [error for log in logs if (error := read_log(log).get("error"))]
    for code in (errno.ENOSPC, errno.EDQUOT):
        if any(os.strerror(code) in line or "the disk is full" in line for line in output):
            raise OSError(code, os.strerror(code), str(Path.cwd()))
    if not errors and not flags:
        sys.stderr.writelines(output[-30:])
    for error in dict.fromkeys(errors or ["a job did not finish. Run again to go on from there."]):
        say(f"error: {error}")
    return 1


def _snakemake(command: list[str], lock: int | None, verbose: bool) -> tuple[int, list[str]]:
    """Its status and its messages. Unless `verbose`, only the jobs' progress is shown."""
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
        pass_fds=[] if lock is None else [lock],
        env=os.environ | {INHERITED: "1", "PYTHONUTF8": "1"},
    ) as process:
        output = []
        for line in process.stderr or []:
            output.append(line)
            if verbose or (line.startswith(PREFIX) and not line.startswith(PREFIX + "error")):
                sys.stderr.write(line)
    return process.returncode, output
