"""A temporal collection in XDMF. Each step has its mesh, which may differ from the last."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from ecguq.formats.limits import check_count
from ecguq.formats.meshes.xdmf import contents_of
from ecguq.formats.recordings.recording import Recording, Wanted, check_shape, stacked
from ecguq.formats.variables import VOLTAGE
from ecguq.formats.xdmf import Step, Xdmf
from ecguq.types import Floats


def open_xdmf(path: Path, wanted: Wanted) -> Recording:
    file = Xdmf(path)
    with file.reading():
        on_nodes, on_cells = _scalars(file, "Node"), _scalars(file, "Cell")
        name = VOLTAGE.choose_on_mesh(path, on_nodes, on_cells, wanted.variable, "time series")
        steps = (on_cells | on_nodes)[name]
        cells = None if name in on_nodes else contents_of(file, steps[0])

    def fetch(start: int, stop: int) -> np.ndarray:
        with file.reading():
            frames = [
                np.concatenate([file.values(piece, name).ravel() for piece in step.pieces])
                for step in steps[start:stop]
            ]
        return stacked(path, frames)

    last: dict[tuple[object, ...], Floats] = {}

    def points(frame: int) -> Floats:
        geometries = tuple(piece.geometry for piece in steps[frame].pieces)
        key = geometries + tuple(piece.topology for piece in steps[frame].pieces if cells)
        if key not in last:
            with file.reading():
                last.clear()
                last[key] = (
                    contents_of(file, steps[frame]).centres()
                    if cells
                    else np.concatenate([file.points(g) for g in geometries])
                )
        return last[key]

    nodes = fetch(0, 1).shape[1]
    fetch(len(steps) - 1, len(steps))  # which a file cut short would lack
    check_shape(path, len(steps), nodes)
    placed = all(piece.geometry is not None for step in steps for piece in step.pieces)
    if placed:
        check_count(path, f"nodes for '{name}'", len(points(0)), nodes)
    stamps = [step.time for step in steps]
    times = None if None in stamps else np.array(stamps)
    where = points if placed else None
    return Recording(path, nodes, len(steps), times, fetch, points=where, cells=cells)


def _scalars(file: Xdmf, centre: str) -> dict[str, list[Step]]:
    series = defaultdict(list)
    timed = (steps for steps in file.series() if len(steps) > 1 or steps[0].time is not None)
    for step in (step for steps in timed for step in steps):
        for name, attribute in step.pieces[0].attributes.items():
            scalar = attribute.get("AttributeType", attribute.get("Type", "Scalar")) == "Scalar"
            if scalar and file.centre(attribute) == centre:
                series[name].append(step)
    return series
