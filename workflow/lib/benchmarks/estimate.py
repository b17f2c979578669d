"""What the estimate of the mesh's error adds to a run."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.meters import Figure, peak_memory, whole_command


def measure(studies: dict[str, Path], threads: int) -> Iterator[Figure]:
    plain = (study := studies["standard"]).with_name("plain.yaml")
    plain.write_text(study.read_text() + "mesh_error: false\n")
    less, memory = (peak_memory(path, threads) for path in (plain, study))
    # In turns, so that both meet the same host.
    runs = [[whole_command(path, threads) for path in (plain, study)] for _ in range(5)]
    without, seconds = np.median(runs, axis=0)
    yield Figure("whole command without the estimate", without, "s")
    yield Figure("time that the estimate adds", 100 * (seconds / without - 1), "%", "≤ 25")
    yield Figure("peak memory that the estimate adds", memory - less, "GB")
