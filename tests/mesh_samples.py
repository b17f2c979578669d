"""Small meshes with known volumes, and writers for the formats that meshio lacks."""

from collections import Counter
from itertools import combinations, permutations

import numpy as np
from hypothesis import HealthCheck, settings

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)


def hexahedra(n=2):
    """A cube of n³ unit cubes, in VTK's node order."""
    points = np.indices((n + 1,) * 3).reshape(3, -1).T.astype(float)
    number = np.arange(len(points)).reshape((n + 1,) * 3)
    ring = [(0, 0), (1, 0), (1, 1), (0, 1)]
    corners = [number[i : n + i, j : n + j, k : n + k].ravel() for k in (0, 1) for i, j in ring]
    return points, np.column_stack(corners)


def tetrahedra(n=2):
    """The same cube cut Kuhn's way, with tag 1 where x < 1 and 2 beyond."""
    points, cubes = hexahedra(n)
    paths = [np.cumsum([0, *steps]) for steps in permutations([1, n + 1, (n + 1) ** 2])]
    cells = (cubes[:, :1, None] + np.array(paths)).reshape(-1, 4)
    return points, cells, np.where(points[cells, 0].mean(axis=1) < 1, 1, 2)


def faces_used(cells, times):
    """The facets that exactly that many of the cells have."""
    faces = Counter(
        face for cell in np.sort(cells).tolist() for face in combinations(cell, len(cell) - 1)
    )
    return np.array([face for face, count in faces.items() if count == times])


def rows(values):
    return "".join(" ".join(map(str, row)) + "\n" for row in np.asarray(values).tolist())


def write_opencarp(stem, points, elements, fibres=None):
    """`elements` are rows of a code, nodes and perhaps a tag."""
    lines = "".join(" ".join(map(str, row)) + "\n" for row in elements)
    stem.with_name(stem.name + ".pts").write_text(f"{len(points)}\n{rows(points)}")
    stem.with_name(stem.name + ".elem").write_text(f"{len(elements)}\n{lines}")
    if fibres is not None:
        stem.with_name(stem.name + ".lon").write_text(f"{len(fibres[0]) // 3}\n{rows(fibres)}")
    return stem


def write_tri(path, points, triangles):
    sections = (
        f"{len(part)}\n" + "".join(f"{k} {rows([row])}" for k, row in enumerate(part, 1))
        for part in (points, triangles + 1)
    )
    path.write_text("".join(sections))
    return path
