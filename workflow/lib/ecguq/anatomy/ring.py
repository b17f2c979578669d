"""The paper's anatomy: a ring of muscle around a blood pool, in an elliptic torso."""

from itertools import pairwise
from typing import Any

import gmsh
import numpy as np
import pygmsh

from ecguq.anatomy.meshing import generate
from ecguq.geometry.mesh import Mesh, unit
from ecguq.study.sections import RingSettings
from ecguq.types import Floats

TAGS = {"torso": 1, "heart": 2, "blood": 3}
DELAUNAY = 5


def ring(sizes: RingSettings) -> Mesh:
    """The mesh, with a node at each electrode and at the paper's source."""
    centre, axes = np.array(sizes["heart_centre"], float), np.array(sizes["torso_axes"], float)
    along, across = np.broadcast_to(sizes["heart_size"], 2)
    radii = sizes["inner_radius"], sizes["outer_radius"]

    def on_chest(degrees: float) -> Floats:
        return axes * [np.cos(np.radians(degrees)), np.sin(np.radians(degrees))]

    with pygmsh.geo.Geometry() as geometry:
        middle = geometry.add_point(centre, sizes["chest_size"])
        angles = sorted({0, 90, 180, 270, *(angle % 360 for angle in sizes["landmarks"].values())})
        stops = [geometry.add_point(on_chest(angle), sizes["chest_size"]) for angle in angles]
        origin, major = geometry.add_point([0, 0]), stops[angles.index(90 * int(axes.argmax()))]
        chest = [geometry.add_ellipse_arc(a, origin, major, b) for a, b in _around(stops)]
        inner, outer = (_circle(geometry, middle, centre, radius, along) for radius in radii)

        endocardium, epicardium = geometry.add_curve_loop(inner), geometry.add_curve_loop(outer)
        torso = geometry.add_plane_surface(geometry.add_curve_loop(chest), [epicardium])
        blood = geometry.add_plane_surface(endocardium)
        geometry.in_surface(middle, blood)
        if np.ndim(sizes["heart_size"]):
            layers, steps = (radii[1] - radii[0]) / across, np.pi / 2 * radii[1] / along
            wall = _layered_wall(geometry, inner, outer, int(np.ceil(layers)), int(np.ceil(steps)))
            geometry.synchronize()
            _grade_away_from(inner + outer, along, sizes["chest_size"])
        else:
            wall = [geometry.add_plane_surface(epicardium, [endocardium])]
        regions = [[torso._id], [piece._id for piece in wall], [blood._id]]
        points, cells, tags = generate(geometry, dict(zip(TAGS.values(), regions)), 2, DELAUNAY)

    radial = points[cells].mean(axis=1) - centre
    fibres = unit(radial @ [[0, 1], [-1, 0]]) * (tags == TAGS["heart"])[:, None]
    depth = (np.linalg.norm(points - centre, axis=1) - radii[0]) / (radii[1] - radii[0])
    landmarks = {name: on_chest(angle) for name, angle in sizes["landmarks"].items()}
    return Mesh(points, cells, tags, fibres, TAGS, {"depth": depth.round(9).clip(0, 1)}, landmarks)


def _around(points: list[Any]) -> Any:
    return pairwise([*points, points[0]])


def _circle(geometry: Any, middle: Any, centre: Floats, radius: float, size: float) -> list[Any]:
    quarters = centre + radius * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])
    stops = [geometry.add_point(point, size) for point in quarters]
    return [geometry.add_circle_arc(a, middle, b) for a, b in _around(stops)]


def _layered_wall(
    geometry: Any, inner: list[Any], outer: list[Any], layers: int, steps: int
) -> list[Any]:
    """A wall whose cells are thin across the fibres, where a front is thin."""
    spokes = [geometry.add_line(a.points[0], b.points[0]) for a, b in zip(inner, outer)]
    for curves, intervals in ((spokes, layers), (inner + outer, steps)):
        for curve in curves:
            geometry.set_transfinite_curve(curve, intervals + 1, "Progression", 1)
    quarters = [
        geometry.add_plane_surface(geometry.add_curve_loop([start, top, -end, -bottom]))
        for (start, end), bottom, top in zip(_around(spokes), inner, outer)
    ]
    for quarter in quarters:
        geometry.set_transfinite_surface(quarter, "Left", [])
    return quarters


def _grade_away_from(curves: list[Any], fine: float, coarse: float) -> None:
    """Let cells grow quickly away from the wall: the bath's potential is smooth."""
    field = gmsh.model.mesh.field
    distance, size = field.add("Distance"), field.add("MathEval")
    field.setNumbers(distance, "CurvesList", [curve._id for curve in curves])
    field.setNumber(distance, "Sampling", 1000)
    field.setString(size, "F", f"Min({coarse}, {fine} + 0.2 * F{distance})")
    field.setAsBackgroundMesh(size)
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
