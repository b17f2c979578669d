"""Closed surfaces from a segmentation: STL, PLY, OBJ, VTK and ECGSIM's .tri."""

from pathlib import Path

import numpy as np

from ecguq.anatomy.from_file import read_geometry
from ecguq.errors import InputError
from ecguq.geometry.mesh import Mesh
from ecguq.geometry.shells import edges_of, weld


def read_surface(path: str | Path, unit: str) -> Mesh:
    """A closed surface in cm, of any orientation, with nodes that coincide made one."""
    mesh = read_geometry(path, unit)
    if mesh.dimension != 3 or mesh.cells.shape[1] != 3:
        cause = "flat" if mesh.dimension == 2 else "a volume mesh"
        raise InputError(
            f"{path}: it is {cause}, not a closed surface. Give it as anatomy.mesh, or export the "
            "region's boundary."
        )
    points, triangles = weld(mesh.points, mesh.cells)
    triangles = np.unique(np.sort(triangles), axis=0)
    triangles = triangles[np.diff(triangles).all(axis=1)]  # welding collapses specks
    edges, sides = edges_of(triangles)
    loose = edges[np.bincount(sides.ravel()) % 2 == 1]
    if len(loose) or not len(triangles):
        place = points[loose[0]].mean(axis=0) if len(loose) else points[0]
        raise InputError(
            f"{path}: the surface is open, with {len(loose):,} edges on the rim of a hole, one at "
            f"{place.round(2).tolist()} cm. Close its holes, for example in MeshLab."
        )
    return Mesh(points, triangles, np.zeros(len(triangles), np.int32), numbered=mesh.points)
