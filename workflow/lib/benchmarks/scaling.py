"""Ten times the nodes, and ten times the frames."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.meters import Figure, costs, first_touch, stage

COSTS = ("time", "s"), ("processor time in the program", "s"), ("memory", "GB")
GROWTH = 1.15  # the target for the time per node, over that of a tenth of the nodes


def measure(studies: dict[str, Path], threads: int) -> Iterator[Figure]:
    """What a tiny mesh costs is taken for the fixed cost."""
    cost = {name: np.array(costs(path, threads)) for name, path in studies.items()}
    nodes = {name: stage(path, "anatomy").sizes["node"] for name, path in studies.items()}
    for name, path in studies.items():
        case = f"{nodes[name]:,} nodes and {stage(path, 'ecg').sizes['time']:,} frames"
        for (what, unit), value in zip(COSTS, cost[name]):
            yield Figure(f"{case}, {what}", value, unit)
    more = (nodes["tenfold"] - nodes["tiny"]) / (nodes["standard"] - nodes["tiny"])
    growth = (cost["tenfold"] - cost["tiny"]) / (cost["standard"] - cost["tiny"])
    for (what, _), ratio, target in zip(COSTS, growth, (f"≤ {GROWTH * more:.1f}", "", "≤ 11")):
        yield Figure(f"{more:.1f} times the nodes, {what} less the fixed cost", ratio, "×", target)
    for (what, _), ratio, target in zip(COSTS, cost["long"] / cost["short"], ("≤ 10", "", "≤ 1.3")):
        yield Figure(f"10 times the frames, {what}", ratio, "×", target)
    for memory in "that has lain idle", "that was just freed":
        yield Figure(f"writing to 8 GB of memory {memory}", first_touch(8), "s/GB")
