"""An array of a mesh, or of a cloud of points."""

from pathlib import Path

from ecguq.formats.fields.field import FIBRE_WIDTHS, Field, Wanted
from ecguq.formats.meshes import read_contents
from ecguq.formats.meshes.simplices import checked_points, lined_up


def read_from_mesh(path: Path, wanted: Wanted) -> Field:
    contents = read_contents(path)
    points = checked_points(path, contents.points)
    arrays = lined_up(path, contents.node_arrays, len(points), "nodes")
    if not wanted.vectors:
        names = [
            name
            for name, a in arrays.items()
            if a.ndim == 1 and not name.startswith(("vtk", "gmsh:"))
        ]
        name = wanted.quantity.choose(path, names, wanted.variable, "array on nodes")
        return Field(arrays[name].astype(float), points)
    count = sum(map(len, contents.numbers()))
    arrays |= lined_up(path, contents.cell_arrays, count, "cells")
    names = [name for name, a in arrays.items() if a.ndim == 2 and a.shape[1] in FIBRE_WIDTHS]
    name = wanted.quantity.choose(path, names, wanted.variable, "array of vectors")
    on_cells = name in contents.cell_arrays
    return Field(arrays[name].astype(float), contents.centres() if on_cells else points)
