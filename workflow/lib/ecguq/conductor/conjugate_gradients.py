"""Preconditioned conjugate gradients for many loads, in time and memory linear in the mesh.

The iteration runs in single precision, and is restarted on the residual in double precision until
that meets the tolerance. Each load has its own lane and stops on its own, so its solution depends
neither on the loads beside it nor on the number of threads.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.sparse import csr_array, issparse, sparray
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ecguq.compiled import kernel
from ecguq.conductor.blocks import LANES, in_blocks
from ecguq.conductor.lanes import block, load, spread, store
from ecguq.conductor.multigrid import Multigrid, Rows, row_times, rows
from ecguq.errors import ConvergenceError
from ecguq.types import Floats, Ints

SINGLE_REACH = 1e-4  # how far one run in single precision is trusted to shrink a residual
MOST_ITERATIONS = 300
MOST_RESTARTS = 8


class BlockCG:
    def __init__(self, matrix: csr_array, tolerance: float, threads: int, floating: bool) -> None:
        self.tolerance, self.threads, self.floating = tolerance, threads, floating
        # Neighbours in the mesh become neighbours in memory.
        order = reverse_cuthill_mckee(matrix, symmetric_mode=True)
        self._order = order[matrix.diagonal()[order] > 0]
        self._matrix = matrix[self._order][:, self._order]
        self._matrix.sort_indices()
        self._single = rows(self._matrix)
        self._multigrid = Multigrid(self._matrix, floating)

    def solve(self, loads: Floats | sparray) -> Floats:
        """The solutions, in single precision where the tolerance asks for no more."""
        ordered = csr_array(loads)[self._order].tocsc() if issparse(loads) else loads[self._order]
        solutions = np.zeros(loads.shape, "float32" if self.tolerance >= 1e-7 else "float64")

        def solve_block(columns: slice) -> None:
            b, width = np.zeros((len(self._order), LANES)), columns.stop - columns.start
            if issparse(ordered):
                entries = ordered[:, columns].tocoo()
                b[entries.coords] = entries.data
            else:
                b[:, :width] = ordered[:, columns]
            solutions[self._order, columns] = self._refine(b)[:, :width]

        in_blocks(solve_block, loads.shape[1], self.threads)
        return solutions

    def roughly(self, loads: Floats) -> Floats:
        """One V-cycle."""
        b, x = block(len(self._order)), block(len(self._order))
        loads.take(self._order, axis=0, out=b, mode="clip")
        self._multigrid.cycle(b, x, self._multigrid.workspace())
        solutions = np.zeros_like(loads)
        solutions[self._order] = x
        return solutions

    def _refine(self, b: Floats) -> Floats:
        if self.floating:
            b -= np.einsum("nl->l", b) / len(b)  # what rounding left of a sum of zero
        size = np.sqrt(np.einsum("nl,nl->l", b, b))
        b /= np.where(size > 0, size, 1)
        x, residual = np.zeros_like(b), block(len(b))
        matrix = self._matrix.indptr, self._matrix.indices, self._matrix.data
        residual[:], left = b, 1.0 * (size > 0)
        for _ in range(MOST_RESTARTS):
            goal = np.maximum(SINGLE_REACH * left, 0.8 * self.tolerance)
            x += self._iterate(residual, np.where(left > self.tolerance, goal, np.inf))
            left = np.sqrt(_residual(*matrix, b, x, residual))
            if (left <= self.tolerance).all():
                x *= size
                return x
        raise self._failure(left)

    def _iterate(self, r: Floats, goal: Floats) -> Floats:
        cycle = partial(self._multigrid.cycle, workspace=self._multigrid.workspace())
        x, left = iterate(partial(_multiply, self._single), cycle, r, goal, MOST_ITERATIONS)
        if (left > goal).any():
            raise self._failure(left)
        return x

    def _failure(self, left: Floats) -> ConvergenceError:
        return ConvergenceError(
            f"solver: the residual stopped at {left.max():.1e}, above the tolerance of "
            f"{self.tolerance:.1e}. Look for flat cells or extreme conductivities, raise "
            "solver.tolerance, or set solver.method to direct."
        )


def iterate(
    multiply: Callable[[Floats, Floats], Floats],
    precondition: Callable[[Floats, Floats], None],
    r: Floats,
    goal: Floats,
    most: int,
) -> tuple[Floats, Floats]:
    """The solution for the block r, which it uses up, and the size of the residual that is left.

    Both functions write to their second argument, and `multiply` gives its product with the first.
    """
    x, z, p = block(len(r)), block(len(r)), block(len(r))
    rz, active = np.ones(LANES, np.float32), np.isfinite(goal)
    for _ in range(most):
        precondition(r, z)
        previous, rz = rz, dot(r, z)
        _turn(p, z, _ratio(rz, previous, active))
        curvature = multiply(p, z)
        left = np.sqrt(_step(x, r, p, z, _ratio(rz, curvature, active)))
        active &= left > goal
        if not active.any():
            break
    return x, left


def _ratio(top: Floats, bottom: Floats, active: np.ndarray) -> Floats:
    return np.divide(top, bottom, out=np.zeros(LANES, np.float32), where=active)


@kernel(nogil=True)
def dot(a: Floats, b: Floats) -> Floats:
    total, result = spread(0), np.empty(LANES, np.float32)
    for i in range(len(a)):
        total = total + load(a, i) * load(b, i)
    store(result, 0, total)
    return result


@kernel(nogil=True)
def _turn(p: Floats, z: Floats, beta: Floats) -> None:
    """p = z + βp."""
    for i in range(len(p)):
        store(p, i, load(z, i) + load(beta, 0) * load(p, i))


@kernel(nogil=True)
def _multiply(matrix: Rows, p: Floats, q: Floats) -> Floats:
    """q = Ap; gives p·q."""
    total, result = spread(0), np.empty(LANES, np.float32)
    for i in range(len(p)):
        product = row_times(matrix, i, p)
        store(q, i, product)
        total = total + load(p, i) * product
    store(result, 0, total)
    return result


@kernel(nogil=True)
def _step(x: Floats, r: Floats, p: Floats, q: Floats, alpha: Floats) -> Floats:
    """x += αp and r −= αq; gives r·r."""
    total, result = spread(0), np.empty(LANES, np.float32)
    for i in range(len(x)):
        store(x, i, load(x, i) + load(alpha, 0) * load(p, i))
        rest = load(r, i) - load(alpha, 0) * load(q, i)
        store(r, i, rest)
        total = total + rest * rest
    store(result, 0, total)
    return result


@kernel(nogil=True, fastmath={"contract"})
def _residual(
    starts: Ints, columns: Ints, values: Floats, b: Floats, x: Floats, r: Floats
) -> Floats:
    """r = b − Ax, computed in double precision; gives r·r."""
    total, product = np.zeros(LANES), np.empty(LANES)
    for i in range(len(b)):
        product[:] = 0
        for k in range(starts[i], starts[i + 1]):
            j, value = np.uint32(columns[k]), values[k]
            for lane in range(x.shape[1]):
                product[lane] += value * x[j, lane]
        for lane in range(LANES):
            rest = b[i, lane] - product[lane]
            r[i, lane] = rest
            total[lane] += rest * rest
    return total
