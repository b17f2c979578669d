"""Clocks and gauges."""

import shutil
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
import psutil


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


def whole_command(study: Path, threads: int, fresh: bool = True) -> tuple[float, float]:
    """Seconds of `ecguq run`, and the peak of its processes' summed resident memory in GB."""
    for folder in ("results", ".snakemake") if fresh else ():
        shutil.rmtree(study.parent / folder, ignore_errors=True)
    command = [
        str(Path(sys.executable).with_name("ecguq")),
        "run",
        study.name,
        "--cores",
        str(threads),
    ]
    started, peak = perf_counter(), 0
    with (study.parent / "run.log").open("w") as log:
        process = psutil.Popen(command, cwd=study.parent, stderr=log)
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
                process.wait(0.1)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return perf_counter() - started, peak / 1e9


def bandwidth(threads: int) -> float:
    """Bytes a second, read plus written, of copying arrays far larger than the cache."""
    pairs = [(np.ones(2**25), np.ones(2**25)) for _ in range(threads)]
    with ThreadPoolExecutor(threads) as pool:
        seconds, _ = timed(lambda: list(pool.map(lambda pair: np.copyto(*pair), pairs)), 5)
    return 2 * threads * pairs[0][0].nbytes / seconds
