"""What a study will cost on two cores, from its settings. It is good to a factor of about 3."""

import json
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from math import prod
from pathlib import Path

from ecguq.formats.companions import files_of
from ecguq.ledger import Ledger, warn
from ecguq.study.cells import cells_to_make
from ecguq.study.stages import seen_by, stages_of
from ecguq.types import Settings
from ecguq.units import CM_PER

LONG = 3600  # s
# Seconds, and bytes, fitted to the shipped studies and the benchmarks.
JOB, MESHING, READING = 0.5, 5e-5, 6e-6  # for a job, and for a cell
SOLVE, FRAME, DRAW = 3e-7, 2e-9, 3e-8  # for a cell, a cell of the heart, an electrode's sample
STEP = {"monodomain": 1.6e-7, "bidomain": 1.2e-6}  # for a cell of the heart
MEMORY, IN_FILE = 500, 40  # for a cell


@dataclass(frozen=True)
class Cost:
    seconds: dict[str, float]  # by the key that governs them
    cells: float  # of the largest mesh

    @property
    def total(self) -> float:
        return sum(self.seconds.values())

    @property
    def preparing(self) -> float:
        """Those of the meshes and variations, a good part of which `ecguq check` takes too."""
        return sum(
            time for key, time in self.seconds.items() if key.startswith(("anatomy", "sweep"))
        )

    def __str__(self) -> str:
        return (
            f"roughly {_spelt(self.total)} on two cores, in {1 + MEMORY * self.cells / 1e9:.0f} GB"
        )


def estimate_cost(cases: list[Settings]) -> Cost:
    """For a study and its variations, which share the stages that they agree in."""
    seconds, done, largest = defaultdict[str, float](float), set(), 0.0
    counted: dict[str, tuple[float, float, str]] = {}
    for number, settings in enumerate(cases):
        if (anatomy := json.dumps(settings["anatomy"])) not in counted:
            counted[anatomy] = _cells(settings["anatomy"])
        largest = max(largest, counted[anatomy][0])
        work = _work(settings, *counted[anatomy])
        for stage in stages_of(settings):
            if (made := (stage, json.dumps(seen_by(stage, settings)))) not in done:
                done.add(made)
                key, time = work.get(stage, (counted[anatomy][2], 0))
                many = number and len(cases) > 20
                seconds["sweep.variations" if many else key] += JOB + time
    return Cost(dict(seconds), largest)


def warn_if_costly(cost: Cost, accept: Collection[str]) -> bool:
    """Whether it did. The cost says nothing of a result, so it has a ledger of its own."""
    key = max(cost.seconds, key=cost.seconds.__getitem__)
    with Ledger(accept).opened() as ledger:
        if cost.total > LONG:
            warn(
                "cost",
                f"{key}: the study will take {cost}, and this key governs "
                f"{cost.seconds[key] / cost.total:.0%} of that. Try it coarser or smaller first.",
            )
    return bool(ledger.standing)


def _cells(anatomy: Settings) -> tuple[float, float, str]:
    """Of the body and of the heart, and the key that sets them."""
    if "mesh" in anatomy:
        cells = sum(path.stat().st_size for path in files_of(anatomy["mesh"])) / IN_FILE
        return cells, cells / 2, "anatomy.mesh"
    parts = _filled(anatomy) if "surfaces" in anatomy else cells_to_make(anatomy)
    heart = sum(cells for key, cells in parts.items() if "heart" in key) or sum(parts.values()) / 2
    return sum(parts.values()), heart, max(parts, key=parts.__getitem__)


def _filled(anatomy: Settings) -> dict[str, float]:
    from ecguq.formats.meshes import read_mesh_file  # needs NumPy, which is slow to load

    parts = defaultdict[str, float](float)
    for name, path in anatomy["surfaces"].items():
        points, own = read_mesh_file(Path(path)).points, anatomy.get("sizes", {}).get(name)
        sides = (points.max(axis=0) - points.min(axis=0)) * CM_PER[anatomy["unit"]]
        parts["anatomy.sizes" if own else "anatomy.size"] += 4 * prod(
            sides / (own or anatomy["size"])
        )
    return dict(parts)


def _work(study: Settings, cells: float, heart: float, size: str) -> dict[str, tuple[str, float]]:
    """For the stages that can take long, the key that governs each and its seconds."""
    source, checks, time = study["source"], study["checks"], study.get("time")
    samples = (time["stop"] - time["start"]) / time["step"] + 1 if time else 500
    electrodes = len(seen_by("marginals", study).get("wired", []))
    steps = time["stop"] / min(source["step"], time["step"]) if time and "model" in source else 0
    draws = checks.get("monte_carlo", {}).get("draws", 0) * len(study["placements"])
    trials = study.get("localise", {}).get("trials", 0)
    return {
        "anatomy": (size, cells * (READING if size == "anatomy.mesh" else MESHING)),
        "lead_fields": (size, SOLVE * cells * 10 * electrodes * len(study["placements"])),
        "source": ("source.step", STEP.get(source.get("model"), 0) * heart * steps),
        "ecg": ("time.step", (FRAME * heart + 2e-3) * samples),
        "forward": ("checks.every", SOLVE * cells * samples / checks["every"]),
        "monte_carlo": (
            "checks.monte_carlo.draws",
            DRAW * draws * electrodes * samples / checks["every"],
        ),
        "measurements": ("localise.trials", SOLVE * cells * samples * trials),
    }


def _spelt(seconds: float) -> str:
    unit, size = next(
        (unit, size)
        for unit, size in {"days": 86400, "hours": 3600, "min": 60, "s": 1}.items()
        if seconds >= 2 * size or size == 1
    )
    return f"{float(f'{seconds / size:.2g}'):,.0f} {unit}"
