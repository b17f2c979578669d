"""Preconditioned conjugate gradients for many loads, in time and memory linear in the mesh.

The iteration runs in single precision, and is restarted on the residual in double precision until
that meets the tolerance. Each load has its own lane and stops on its own, so its solution depends
neither on the loads beside it nor on the number of threads.
"""

from copy import copy
from functools import partial

import numpy as np
from scipy.sparse import csr_array, sparray
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ecguq.compiled import kernel
from ecguq.conductor.blocks import LANES, Operator, in_blocks
from ecguq.conductor.lanes import block, block_of, load, store
from ecguq.conductor.multigrid import Multigrid
from ecguq.conductor.rows import multiply, rows
from ecguq.errors import ConvergenceError
from ecguq.types import Floats

SINGLE_REACH = 5e-6  # how far one run in single precision is trusted to shrink a residual
LOOSEST = 100  # the most by which `scale` loosens the tolerance of a small load
MOST_ITERATIONS = 300
MOST_RESTARTS = 8


class BlockCG:
    """Conjugate gradients with an algebraic multigrid preconditioner, for blocks of loads."""

    def __init__(
        self, matrix: csr_array, tolerance: float, threads: int, floating: bool, scale: float = 0
    ) -> None:
        """The tolerance is relative to each load's norm, or to `scale` if that is larger."""
        self.tolerance, self.threads = tolerance, threads
        self.floating, self.scale = floating, scale
        # Neighbours in the mesh become neighbours in memory.
        order = reverse_cuthill_mckee(matrix, symmetric_mode=True)
        self._order = order[matrix.diagonal()[order] > 0].astype(np.intp)
        self._place = np.full(len(order), len(self._order))  # an unused node's is a row of zeros
        self._place[self._order] = np.arange(len(self._order))
        matrix = matrix[self._order][:, self._order]
        self._double = rows(matrix, dtype=float)
        self._single = self._double._replace(values=self._double.values.astype(np.float32))
        self._multigrid = Multigrid(matrix, floating, threads)

    def solve(self, loads: Floats | sparray) -> Floats:
        """Return the solutions, in single precision if the tolerance asks for no more."""
        solutions = np.empty(loads.shape, "float32" if self.tolerance >= 1e-7 else "float64")

        def solve_block(columns: slice) -> None:
            b = block_of(loads, columns, self._place)[: len(self._order)]
            width = columns.stop - columns.start
            x = block(len(b) + 1, dtype=solutions.dtype)
            x[:-1] = self._refine(b)
            solutions[:, columns] = x.take(self._place, axis=0)[:, :width]

        in_blocks(solve_block, loads.shape[1], self.threads)
        return solutions

    def loosened(self, tolerance: float) -> "BlockCG":
        """Return a solver with the same hierarchy, and a tolerance relative to each load alone."""
        loose = copy(self)
        loose.tolerance, loose.scale = tolerance, 0
        return loose

    def preconditioner(self) -> Operator:
        """Return an operator that applies one V-cycle."""
        b, x = block(len(self._order)), block(len(self._order) + 1)
        workspace = self._multigrid.workspace()

        def cycle(loads: Floats, solutions: Floats) -> None:
            loads.take(self._order, axis=0, out=b, mode="clip")
            self._multigrid.cycle(b, x[:-1], workspace)
            x.take(self._place, axis=0, out=solutions, mode="clip")

        return cycle

    def _refine(self, b: Floats) -> Floats:
        if self.floating:
            b -= np.einsum("nl->l", b) / len(b)  # what rounding left of a sum of zero
        left = np.sqrt(dot(b, b))
        size = np.where(left > 0, np.clip(self.scale, left, LOOSEST * left), 1)
        x, residual, single = block(len(b), dtype=float), block(len(b), dtype=float), block(len(b))
        b /= size
        single[:], left = b, left / size
        for _ in range(MOST_RESTARTS):
            goal = np.maximum(SINGLE_REACH * left, 0.8 * self.tolerance)
            x += self._iterate(single, np.where(left > self.tolerance, goal, np.inf))
            multiply(self._double, x, residual)
            np.subtract(b, residual, out=residual)
            left = np.sqrt(dot(residual, residual))
            if (left <= self.tolerance).all():
                x *= size
                return x
            single[:] = residual
        raise self._failure(left)

    def _iterate(self, r: Floats, goal: Floats) -> Floats:
        cycle = partial(self._multigrid.cycle, workspace=self._multigrid.workspace())
        x, left = iterate(partial(multiply, self._single), cycle, r, goal, MOST_ITERATIONS)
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
    matrix: Operator, precondition: Operator, r: Floats, goal: Floats, most: int
) -> tuple[Floats, Floats]:
    """Run CG on the block r, which is overwritten; return the solution and the residual's norms."""
    x, z, p = block(len(r)), block(len(r)), block(len(r))
    rz, active = np.ones(LANES, np.float32), np.isfinite(goal)
    for _ in range(most):
        precondition(r, z)
        previous, rz = rz, dot(r, z)
        _turn(p, z, _ratio(rz, previous, active))
        matrix(p, z)
        left = np.sqrt(_step(x, r, p, z, _ratio(rz, dot(p, z), active)))
        active &= left > goal
        if not active.any():
            break
    return x, left


def _ratio(top: Floats, bottom: Floats, active: np.ndarray) -> Floats:
    return np.divide(top, bottom, out=np.zeros(LANES, np.float32), where=active)


@kernel(nogil=True)
def dot(a: Floats, b: Floats) -> Floats:
    result = np.zeros(LANES, a.dtype)
    total = load(result, 0)
    for i in range(len(a)):
        total = total + load(a, i) * load(b, i)
    store(result, 0, total)
    return result


@kernel(nogil=True)
def _turn(p: Floats, z: Floats, beta: Floats) -> None:
    """Update the search direction: p = z + βp."""
    for i in range(len(p)):
        store(p, i, load(z, i) + load(beta, 0) * load(p, i))


@kernel(nogil=True)
def _step(x: Floats, r: Floats, p: Floats, q: Floats, alpha: Floats) -> Floats:
    """Update x += αp and r −= αq, and return r·r."""
    result = np.zeros(LANES, r.dtype)
    total = load(result, 0)
    for i in range(len(x)):
        store(x, i, load(x, i) + load(alpha, 0) * load(p, i))
        rest = load(r, i) - load(alpha, 0) * load(q, i)
        store(r, i, rest)
        total = total + rest * rest
    store(result, 0, total)
    return result
