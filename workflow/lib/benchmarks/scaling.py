"""Ten times the nodes, and ten times the frames."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.baseline import stage
from benchmarks.meters import Figure, whole_command

PAIRS = {
    "nodes": ("standard", "tenfold", "anatomy", "node", "≤ 13", "≤ 11"),
    "frames": ("short", "long", "ecg", "time", "≤ 10", "≤ 1.3"),
}


def measure(studies: dict[str, Path], threads: int) -> Iterator[Figure]:
    whole_command(studies["short"], threads)  # compiles the kernels
    for what, (small, large, file, dim, time_target, memory_target) in PAIRS.items():
        (seconds, memory), (more_seconds, more_memory) = (
            whole_command(studies[name], threads) for name in (small, large)
        )
        few, many = (stage(studies[name], file).sizes[dim] for name in (small, large))
        case = f"{many:,} {what}"
        yield Figure(f"{case}, whole command", more_seconds, "s")
        yield Figure(f"{case}, peak memory", more_memory, "GB")
        yield Figure(f"{case}, time over that of {few:,}", more_seconds / seconds, "×", time_target)
        yield Figure(
            f"{case}, memory over that of {few:,}", more_memory / memory, "×", memory_target
        )
