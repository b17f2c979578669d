import os
import subprocess
import sys

import numpy as np
import pytest
import skfem
from scipy.optimize import nnls

from ecguq.geometry.boundary import area_normals, boundary, outer_part
from ecguq.geometry.locate import Locator


@pytest.mark.parametrize("corners", [2, 3, 4])
def test_nearest_point_is_that_of_constrained_least_squares(corners):
    random = np.random.default_rng(corners)
    points, queries = random.normal(size=(12 * corners, 3)), random.normal(size=(25, 3)) * 1.5
    simplices = np.arange(len(points)).reshape(-1, corners)
    located = Locator(points, simplices)(queries)

    def distance(query, simplex):  # a heavy row holds the weights' sum at one
        return nnls(np.r_[points[simplex].T, [[1e5] * corners]], np.r_[query, 1e5])[1]

    expected = [min(distance(query, simplex) for simplex in simplices) for query in queries]
    assert located.distance == pytest.approx(expected, abs=1e-6)
    assert np.linalg.norm(located.basis @ points - queries, axis=1) == pytest.approx(
        expected, abs=1e-6
    )


def test_outer_boundary_faces_outward_and_leaves_out_a_cavity():
    grid = skfem.MeshTet.init_tensor(*[np.arange(4.0)] * 3)
    points, cells = grid.p.T, grid.t.T
    hollow = cells[abs(points[cells].mean(axis=1) - 1.5).max(axis=1) > 0.5]

    def volume(facets):
        return np.sum(area_normals(points, facets) * points[facets[:, 0]]) / 3

    assert volume(boundary(points, hollow)) == pytest.approx(26)
    assert volume(outer_part(points, boundary(points, hollow))) == pytest.approx(27)


def test_kernels_compile_where_numba_has_no_place_for_its_cache():
    code = "from ecguq.geometry.vectors import dot; assert dot((1., 2., 3.), (1., 1., 1.)) == 6"
    nowhere = os.environ | {"NUMBA_CACHE_LOCATOR_CLASSES": "IPythonCacheLocator"}
    subprocess.run([sys.executable, "-c", code], env=nowhere, check=True)
