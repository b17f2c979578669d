"""A temporal collection in XDMF. Each step has its mesh, which may differ from the last."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from ecguq.errors import InputError
from ecguq.formats.limits import check_count
from ecguq.formats.recordings.recording import Recording, Wanted, check_shape
from ecguq.formats.variables import VOLTAGE
from ecguq.formats.xdmf import Step, Xdmf
from ecguq.types import Floats


def open_xdmf(path: Path, wanted: Wanted) -> Recording:
    file = Xdmf(path)
    with file.reading():
        series = _scalars_on_nodes(file)
        name = VOLTAGE.choose(path, series, wanted.variable, "time series on nodes")
    steps = series[name]

    def fetch(start: int, stop: int) -> np.ndarray:
        with file.reading():
            frames = [
                np.concatenate([file.values(piece, name).ravel() for piece in step.pieces])
                for step in steps[start:stop]
            ]
        if len(set(map(len, frames))) > 1:
            raise InputError(f"{path}: its steps differ in their nodes. Save each with its mesh.")
        return np.array(frames) if frames else np.empty((0, nodes), np.float32)

    last: dict[tuple[object, ...], Floats] = {}

    def points(frame: int) -> Floats:
        geometries = tuple(piece.geometry for piece in steps[frame].pieces)
        if geometries not in last:
            with file.reading():
                last.clear()
                last[geometries] = np.concatenate([file.points(g) for g in geometries])
        return last[geometries]

    nodes = fetch(0, 1).shape[1]
    fetch(len(steps) - 1, len(steps))  # which a file cut short would lack
    check_shape(path, len(steps), nodes)
    placed = all(piece.geometry is not None for step in steps for piece in step.pieces)
    if placed:
        check_count(path, f"nodes for '{name}'", len(points(0)), nodes)
    stamps = [step.time for step in steps]
    times = None if None in stamps else np.array(stamps)
    return Recording(path, nodes, len(steps), times, fetch, points=points if placed else None)


def _scalars_on_nodes(file: Xdmf) -> dict[str, list[Step]]:
    series = defaultdict(list)
    timed = (steps for steps in file.series() if len(steps) > 1 or steps[0].time is not None)
    for step in (step for steps in timed for step in steps):
        for name, attribute in step.pieces[0].attributes.items():
            scalar = attribute.get("AttributeType", attribute.get("Type", "Scalar")) == "Scalar"
            if scalar and file.centre(attribute) == "Node":
                series[name].append(step)
    return series
