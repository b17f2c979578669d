"""The tutorial's heart and electrodes, from the files to the report, beside release bf8c832."""

import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import yaml

from benchmarks.meters import Figure, of_release, timed, whole_command

# As that release's `init` and tutorial leave it, so without `uncertain`.
STUDY = """
anatomy: {unit: mm, surround: fitted}
tissues: {heart: {tags: [0], intracellular: [3, 0.3], extracellular: [3, 1.2]}}
leads: standard-12
placements:
  careful: {distribution: gaussian, std: 0.5}
  habit:
    distribution: gaussian
    std: 1.0
    groups: [{electrodes: [V1, V2], bias: [0, 2.0], shared_std: 1.0}]
accuracy: 0.02
source:
  sites: [{position: [60, -75, -70], time: 20}]
  velocity: [60, 30]
  action_potential: {upstroke: 2, duration: 280}
time: {start: 0, stop: 600, step: 1}
"""
CASES = {"first run": "≤ 0.5", "later run": "≤ 0.5", "after an edit of the source": "≤ 0.43"}


def measure(studies: dict[str, Path], threads: int) -> Iterator[Figure]:
    if not (data := Path(os.getenv("ECGUQ_DATA", ""), "crtdemo").absolute()).is_dir():
        yield Figure("ECGUQ_DATA names no folder with the tutorial's heart", np.nan)
        return
    # In turns, so that both meet the same host.
    rounds = [[_runs(data, threads, own) for own in ({}, of_release())] for _ in range(3)]
    ours, theirs = np.median(rounds, axis=0)
    for (case, target), now, then in zip(CASES.items(), ours, theirs):
        yield Figure(case, now, "s")
        yield Figure(f"{case}, bf8c832", then, "s")
        yield Figure(f"{case}, time over bf8c832's", now / then, "×", target)
    with TemporaryDirectory() as folder:
        command, cache = [str(Path(sys.executable).with_name("ecguq")), "compile"], _cache(folder)
        compiling, _ = timed(lambda: subprocess.run(command, env=os.environ | cache, check=True))
        first = whole_command(_study(data, folder, 280), threads, True, **cache)
    yield Figure("`ecguq compile`", compiling, "s")
    yield Figure("first run after it", first, "s")
    yield Figure("first run after it, time over bf8c832's first", first / theirs[0], "×", "≤ 0.5")


def _runs(data: Path, threads: int, variables: dict[str, str]) -> list[float]:
    """The seconds of the `CASES`, starting with no kernel compiled."""
    with TemporaryDirectory() as folder:
        return [
            whole_command(_study(data, folder, ms), threads, fresh, **variables, **_cache(folder))
            for ms, fresh in [(280, True), (280, True), (260, False)]
        ]


def _cache(folder: str) -> dict[str, str]:
    return {"NUMBA_CACHE_DIR": str(Path(folder, "kernels"))}


def _study(data: Path, folder: str, duration: float) -> Path:
    study = yaml.safe_load(STUDY) | {"electrodes": {"file": str(data / "electrodes.csv")}}
    for key, name in ("mesh", "mesh"), ("fibres", "f0"):
        study["anatomy"][key] = str(data / f"crtdemo_{name}_oriented.vtk")
    study["source"]["action_potential"]["duration"] = duration
    (path := Path(folder, "patient.yaml")).write_text(yaml.safe_dump(study, sort_keys=False))
    return path
