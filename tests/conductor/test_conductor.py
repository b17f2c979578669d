import numpy as np
import pytest
import skfem
from scipy.sparse import csr_array, eye_array, random_array, tril, triu
from scipy.sparse.linalg import spsolve_triangular
from skfem.helpers import dot, grad

from ecguq import ConvergenceError
from ecguq.anatomy.tissues import Tensors
from ecguq.conductor import conjugate_gradients
from ecguq.conductor.assembly import stiffness
from ecguq.conductor.conjugate_gradients import BlockCG
from ecguq.conductor.direct import Direct
from ecguq.conductor.lanes import block, in_lanes
from ecguq.conductor.rows import multiply, rows, sweep
from ecguq.geometry.mesh import unit
from models import gap, small_torso


@pytest.mark.parametrize("mesh", [skfem.MeshTri.init_circle(3), skfem.MeshTet.init_ball(2)])
def test_tuned_assembly_is_the_weak_form(mesh):
    random, count = np.random.default_rng(0), mesh.nelements
    along, across = random.uniform(1, 5, (2, count))
    fibres = unit(random.normal(size=(count, mesh.dim())))

    @skfem.BilinearForm
    def conduction(u, v, _):
        f, extra = fibres.T[..., None], (along - across)[:, None]
        return across[:, None] * dot(grad(u), grad(v)) + extra * dot(f, grad(u)) * dot(f, grad(v))

    plain = conduction.assemble(skfem.Basis(mesh, mesh.elem()))
    assert gap(stiffness(mesh.p.T, mesh.t.T, Tensors(along, across, fibres), 2), plain) < 1e-12


@pytest.mark.parametrize("dtype", [np.float32, float])
def test_tuned_products_are_the_plain_ones(dtype):
    random = np.random.default_rng(0)
    matrix = csr_array(random_array((90, 60), density=0.07, rng=random))
    assert {0, 4, 5, 8} <= set(np.diff(matrix.indptr))  # no run, whole runs and padded ones
    x, product = in_lanes(random.normal(size=(60, 8)), dtype), block(90, dtype=dtype) + 1
    for part, plain in {"LDU": matrix, "L": tril(matrix, -1), "U": triu(matrix, 1)}.items():
        multiply(rows(matrix, part, dtype=dtype), x, product)
        assert gap(product, plain @ x) < 50 * np.finfo(dtype).eps


def test_tuned_sweeps_are_gauss_seidel(system):
    matrix, b, x = system[0], in_lanes(system[1][:, :8], float), block(len(system[1]), dtype=float)
    sweep(rows(matrix, "L", dtype=float), 1 / matrix.diagonal(), b, x)
    assert gap(tril(matrix) @ x, b) < 1e-12
    plain = x + spsolve_triangular(triu(matrix, format="csr"), b - matrix @ x, lower=False)
    sweep(rows(matrix, "LU", -1, float), 1 / matrix.diagonal(), b, x)
    assert gap(x, plain) < 1e-10 * abs(plain).max()


@pytest.fixture(scope="module")
def system():
    matrix = small_torso().conductor.bulk
    loads = np.random.default_rng(0).normal(size=(matrix.shape[0], 19))
    loads[:, 3] = 0
    return matrix, loads - loads.mean(axis=0)


@pytest.mark.parametrize("tolerance", [1e-6, 1e-11])
def test_multigrid_meets_its_tolerance_and_the_direct_solver(system, tolerance):
    matrix, loads = system
    solved = BlockCG(matrix, tolerance, 2, floating=True).solve(loads)
    exact = Direct(matrix, ground=0).solve(loads)
    assert gap(solved - solved[0], exact) < 10 * tolerance * abs(exact).max()
    if solved.dtype == np.float64:
        residuals = np.linalg.norm(matrix @ solved - loads, axis=0)
        assert (residuals <= tolerance * np.linalg.norm(loads, axis=0)).all()


def test_a_load_below_the_scale_is_solved_less_exactly_within_limits(system):
    matrix, sizes = system[0], np.array([10, 0.1, 1e-6])
    loads = sizes * unit(system[1][:, :3].T).T
    solved = BlockCG(matrix, 1e-8, 1, floating=True, scale=1).solve(loads)
    left, allowed = np.linalg.norm(matrix @ solved - loads, axis=0), 1e-8 * np.array([10, 1, 1e-4])
    assert (left <= allowed).all() and (left[1:] > 1e-8 * sizes[1:]).all()


def test_one_load_alone_is_solved_as_it_is_among_many(system):
    matrix, loads = system
    solver = Direct(matrix, ground=0)
    assert solver.solve(loads[:, 0]) == pytest.approx(solver.solve(loads)[:, 0], abs=1e-9)


def test_multigrid_solves_a_definite_system(system):
    matrix, loads = csr_array(system[0] + eye_array(len(system[1]))), system[1][:, :2] + 1
    assert gap(matrix @ BlockCG(matrix, 1e-10, 1, floating=False).solve(loads), loads) < 1e-7


def test_a_solution_depends_on_neither_its_neighbours_nor_the_threads(system):
    matrix, loads = system
    together = BlockCG(matrix, 1e-6, 2, floating=True).solve(loads)
    alone = BlockCG(matrix, 1e-6, 1, floating=True).solve(csr_array(loads[:, [17]]))
    assert np.array_equal(together[:, [17]], alone)


def test_a_solver_that_does_not_converge_says_so(system, monkeypatch):
    monkeypatch.setattr(conjugate_gradients, "MOST_ITERATIONS", 2)
    with pytest.raises(ConvergenceError, match=r"residual stopped at .* solver\.method"):
        BlockCG(system[0], 1e-6, 1, floating=True).solve(system[1])


def test_the_grounded_node_does_not_matter():
    mesh = skfem.MeshTri.init_circle(3)
    ones = np.ones(mesh.nelements)
    matrix = stiffness(mesh.p.T, mesh.t.T, Tensors(ones, ones, np.zeros((len(ones), 2))))
    load = mesh.p[0] - mesh.p[0].mean()
    first, second = (Direct(matrix, ground).solve(load) for ground in (0, 77))
    assert np.ptp(first - second) < 1e-10 < np.ptp(first)
