from itertools import combinations

import numpy as np
import pytest
import skfem

from ecguq.geometry.bisect import Bisection
from ecguq.geometry.boundary import area_normals, boundary
from ecguq.geometry.edges import edges_of
from ecguq.geometry.mesh import corner_pairs, sizes


def quality(points, cells):
    first, second = corner_pairs(cells.shape[1])
    longest = np.linalg.norm(points[cells[:, first]] - points[cells[:, second]], axis=2).max(axis=1)
    return (sizes(points, cells) / longest ** points.shape[1]).min()


@pytest.mark.parametrize("mesh", [skfem.MeshTri.init_circle(1), skfem.MeshTet.init_ball(1)])
def test_cells_stay_conforming_and_well_shaped_under_repeated_refinement(mesh):
    points, cells, random = mesh.p.T, mesh.t.T, np.random.default_rng(0)
    skin, first_quality = boundary(points, cells), quality(points, cells)
    for _ in range(10):
        ends, of_cell = edges_of(cells)
        assert len(ends) == len(np.unique(ends, axis=0))
        near = np.argsort(np.linalg.norm(points[ends].mean(axis=1) - mesh.p[:, -1], axis=1))[:30]
        wanted = np.isin(np.arange(len(ends)), near) & (random.random(len(ends)) < 0.5)
        bisection = Bisection(points, ends, of_cell, wanted)
        finer, (pieces, parent) = bisection.interpolation @ points, bisection(cells)
        assert np.array_equal(finer[: len(points)], points)
        assert not set(map(tuple, ends[wanted])) & set(map(tuple, edges_of(pieces)[0]))
        assert np.bincount(parent, sizes(finer, pieces)) == pytest.approx(sizes(points, cells))
        points, cells, skin = finer, pieces, bisection(skin)[0]
        # A hanging node would leave faces inside that only one cell has.
        assert set(map(frozenset, boundary(points, cells))) == set(map(frozenset, skin))
        assert (np.sum(area_normals(points, skin) * points[skin[:, 0]], axis=1) > 0).all()
    assert quality(points, cells) > 0.2 * first_quality


def test_only_the_edges_are_halved_that_the_rule_of_the_longest_asks_for():
    mesh, random = skfem.MeshTet.init_ball(2), np.random.default_rng(0)
    points, cells = mesh.p.T + random.normal(0, 0.01, mesh.p.T.shape), mesh.t.T
    ends, of_cell = edges_of(cells)
    wanted = random.random(len(ends)) < 0.03
    faces = [set(combinations(face, 2)) for c in np.sort(cells) for face in combinations(c, 3)]
    halved, count = set(map(tuple, ends[wanted])), 0
    while count < (count := len(halved)):
        for sides in (sides for sides in faces if sides & halved):
            halved.add(
                max(sides, key=lambda edge: np.linalg.norm(points[edge[0]] - points[edge[1]]))
            )
    new = Bisection(points, ends, of_cell, wanted).interpolation[len(points) :]
    assert set(map(tuple, np.sort(new.indices.reshape(-1, 2)))) == halved
    assert wanted.sum() < len(halved) < len(ends) / 2
