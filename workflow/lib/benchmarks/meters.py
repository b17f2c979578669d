"""Clocks and gauges."""

import os
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
import psutil
import xarray as xr

from ecguq.storage.netcdf import read


class Figure(NamedTuple):
    name: str
    value: float
    unit: str = ""
    target: str = ""


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The median of the times in seconds, and the result."""
    times = []
    for _ in range(repeats):
        started = perf_counter()
        result = work()
        times.append(perf_counter() - started)
    return float(np.median(times)), result


def whole_command(study: Path, threads: int, fresh: bool = True, **variables: str) -> float:
    """Seconds of `ecguq run`, with any further `variables` in its environment."""
    with _running(study, threads, fresh, variables) as process:
        return timed(process.wait)[0]


def of_release() -> dict[str, str]:
    """The variables by which `ecguq` is the earlier release's, on the same libraries."""
    return {"PYTHONPATH": str(Path("results/benchmarks/release/workflow/lib").absolute())}


def megabytes_written(study: Path) -> float:
    """Of all files of the last `ecguq run` of a benchmark's study."""
    files = (study.parent / "results" / study.stem).rglob("*")
    return sum(file.stat().st_size for file in files if file.is_file()) / 1e6


def stage(study: Path, name: str) -> xr.Dataset:
    """A file of the last `ecguq run` of a benchmark's study."""
    return read(study.parent / "results" / study.stem / f"{name}.nc")


def peak_memory(study: Path, threads: int) -> float:
    """Of all its processes in GB, with a page that forks share counted once. Watching slows it."""
    peak = 0
    with _running(study, threads, True, {}) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_full_info().pss for member in family))
                process.wait(0.05)
    return peak / 1e9


def costs(study: Path, threads: int) -> tuple[float, float, float]:
    """The median seconds, those that the machine's processors spend in programs, and the peak GB.

    The run for the memory comes first, and compiles the kernels.
    """
    memory, runs = peak_memory(study, threads), []
    for _ in range(3):
        before = psutil.cpu_times().user
        runs.append([whole_command(study, threads), psutil.cpu_times().user - before])
    seconds, computing = np.median(runs, axis=0).tolist()
    return seconds, computing, memory


@contextmanager
def _running(
    study: Path, threads: int, fresh: bool, variables: dict[str, str]
) -> Iterator[psutil.Popen]:
    for folder in ("results", ".snakemake") if fresh else ():
        shutil.rmtree(study.parent / folder, ignore_errors=True)
    program = str(Path(sys.executable).with_name("ecguq"))
    command = [program, "run", study.name, "--cores", str(threads)]
    with (study.parent / "run.log").open("w") as log:
        yield (
            process := psutil.Popen(
                command, cwd=study.parent, stderr=log, env=os.environ | variables
            )
        )
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)


def bandwidth(threads: int) -> float:
    """Bytes a second, read plus written, of copying arrays far larger than the cache."""
    pairs = [(np.ones(2**25), np.ones(2**25)) for _ in range(threads)]
    with ThreadPoolExecutor(threads) as pool:
        seconds, _ = timed(lambda: list(pool.map(lambda pair: np.copyto(*pair), pairs)), 5)
    return 2 * threads * pairs[0][0].nbytes / seconds


def first_touch(gigabytes: float) -> float:
    """Seconds a GB of writing to new memory, which a virtual machine's host may be slow to lend."""
    return timed(lambda: np.ones(int(gigabytes * 1e9 / 8)).size)[0] / gigabytes
