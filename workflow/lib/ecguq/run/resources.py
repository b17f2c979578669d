"""What a job asks of a cluster: more for a larger task, and more again on a retry."""

from collections.abc import Callable, Iterable
from math import ceil, pi, prod
from pathlib import Path
from typing import Any

from ecguq.formats.companions import files_of
from ecguq.types import Settings

Resource = Callable[..., int]
SMALL = 20  # MB


def scaled(
    base: float, per_mb: float, more: Callable[[Any, float], float] | None = None
) -> Resource:
    """`base`, plus `per_mb` for each MB of input, doubled at each retry.

    `more` adds the work that the settings ask for, given the wildcards and the input's MB. The
    input `recording` does not count: it passes through in blocks, and most jobs read little of it.
    """

    def resource(wildcards: Any, input: Any, attempt: int) -> int:
        size = _megabytes(set(input) - set(input.get("recording", [])))
        size += more(wildcards, size) if more else 0
        return ceil((base + per_mb * size) * 2 ** (attempt - 1))

    return resource


def up_to(threads: int) -> Resource:
    """One thread for a small input, which leaves the other cores to other jobs."""
    return lambda wildcards, input: threads if _megabytes(input) > SMALL else 1


def _megabytes(paths: Iterable[str]) -> float:
    """Snakemake's `input.size_mb` is no number in a dry run, and threads must be one."""
    return sum(path.stat().st_size for path in map(Path, paths) if path.exists()) / 1e6


# Work that no input file shows, each in the MB of input that would take as long.


def meshing(study: Settings, _: float) -> float:
    """About the size of a mesh that is made here. The factors fit the shipped studies."""
    anatomy = study["anatomy"]
    if ring := anatomy.get("ring"):
        edge = ring["heart_size"]
        wall = pi * (ring["outer_radius"] ** 2 - ring["inner_radius"] ** 2)
        cell = prod(edge) if isinstance(edge, list) else edge**2
        return 2.5e-4 * (wall / cell + pi * prod(ring["torso_axes"]) / ring["chest_size"] ** 2)
    if torso := anatomy.get("torso"):
        chest = prod(torso["torso_size"]) / torso["chest_size"] ** 3
        return 0.1 / torso["heart_size"] ** 3 + 2e-4 * chest
    if "surfaces" in anatomy:  # taken to be an adult's torso
        finest = min([anatomy["size"], *anatomy.get("sizes", {}).values()])
        return 0.1 / finest**3 + 8 / anatomy["size"] ** 3
    return 0


def preparing(study: Settings, size: float) -> float:
    """A simulation goes over the mesh at every step, and a recording in text is scanned once."""
    if "model" not in study["source"]:
        return reading(study, size) / 250
    return size * study["time"]["stop"] / study["source"]["step"] / 1000


def reading(study: Settings, _: float) -> float:
    path = study["source"].get("voltage")
    return _megabytes(map(str, files_of(path))) if path else 0


def solving_frames(study: Settings, size: float) -> float:
    return reading(study, size) / study["checks"]["every"] / 5


def drawing(study: Settings, _: float) -> float:
    settings = study["checks"]["monte_carlo"]
    return settings["draws"] / settings["batches"] / 1000
