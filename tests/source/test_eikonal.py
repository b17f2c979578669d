import numpy as np
import pytest
import skfem

from ecguq.anatomy.tissues import Tensors, Tissues
from ecguq.checks.exact import ring_activation
from ecguq.geometry.locate import Locator
from ecguq.geometry.mesh import unit
from ecguq.source.eikonal import Eikonal
from models import Run, gap
from studies import small_ring


def ring_maps(size, method):
    run = Run(small_ring({"anatomy.ring.heart_size": size, "source.eikonal": method}))
    points = Tissues(run.body.mesh, run.study["tissues"]).heart.points
    return run.source.activation.values, ring_activation(points, run.study)


def test_marching_converges_to_the_exact_map_of_the_ring():
    maps = [ring_maps(size, "marching") for size in (0.16, 0.08, 0.04)]
    errors = np.array([gap(*pair) for pair in maps])
    assert maps[-1][1].max() - 1 == pytest.approx(117.97, abs=0.01)
    assert errors[-1] < 1 and (errors[1:] < 0.7 * errors[:-1]).all()


def test_the_heat_method_is_as_late_as_the_authors():
    assert ring_maps(0.04, "heat")[0].max() - 1 == pytest.approx(120.9, abs=0.1)


def test_several_sites_in_an_anisotropic_block_converge():
    sites, times = (
        np.array([[0.21, 0.33, 0.4], [0.9, 0.8, 0.75], [0.3, 0.3, 0.4]]),
        np.array([0, 4.0, 30]),
    )
    fibre, errors = unit(np.array([1.0, 2, 0.5])), []
    for count in (9, 17, 33):
        mesh = skfem.MeshTet.init_tensor(*[np.linspace(0, 1, count)] * 3)
        points, cells, ones = mesh.p.T, mesh.t.T, np.ones(mesh.nelements)
        solve = Eikonal(points, cells, Tensors(0.06 * ones, 0.03 * ones, ones[:, None] * fibre))
        ways = points[:, None] - sites
        along = ways @ fibre
        exact = times + np.sqrt(along**2 / 0.06**2 + (np.sum(ways**2, axis=2) - along**2) / 0.03**2)
        solved = solve(Locator(points, cells)(sites).simplex, sites, times)
        errors.append(np.mean(abs(solved - exact.min(axis=1))))
    # From point sources the error is of the order h·log(1/h), which here falls by 0.75 and 0.67.
    assert errors[1] < 0.8 * errors[0] and errors[2] < 0.7 * errors[1]
    assert errors[2] < 0.03 * exact.min(axis=1).max()
