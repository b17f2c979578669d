"""A V-cycle of smoothed aggregation for eight loads at once, in single precision."""

from typing import Any, NamedTuple

import numpy as np
from pyamg.aggregation import standard_aggregation
from pyamg.strength import symmetric_strength_of_connection
from scipy.sparse import csr_array, diags_array, tril, triu

from ecguq.compiled import kernel
from ecguq.conductor.lanes import block, load, spread, store
from ecguq.types import Floats

COARSEST = 300  # unknowns that are solved for exactly
STRONG = 0.03  # a weaker connection, relative to the diagonal, does not join an aggregate

Rows = tuple[Any, Any, Floats]  # starts, columns and values of a sparse matrix


class Level(NamedTuple):
    lower: Rows
    upper: Rows
    inverse_diagonal: Floats
    prolong: Rows


class Multigrid:
    def __init__(self, matrix: csr_array, floating: bool) -> None:
        self.levels: list[Level] = []
        while matrix.shape[0] > COARSEST:
            prolong = _prolongation(matrix)
            lower, upper = rows(tril(matrix, -1, "csr")), rows(triu(matrix, 1, "csr"))
            inverse = (1 / matrix.diagonal()).astype(np.float32)
            self.levels.append(Level(lower, upper, inverse, rows(prolong)))
            matrix = csr_array(prolong.T) @ (matrix @ prolong)
        coarsest = matrix.toarray()
        if floating:
            coarsest += coarsest.diagonal().mean() / len(coarsest)
        self.inverse = rows(csr_array(np.linalg.pinv(coarsest, hermitian=True)))

    def workspace(self) -> list[tuple[Floats, Floats]]:
        """A load and a solution for each level below the finest."""
        sizes = [len(level.inverse_diagonal) for level in self.levels] + [len(self.inverse[0]) - 1]
        return [(block(size), block(size)) for size in sizes[1:]]

    def cycle(self, b: Floats, x: Floats, workspace: list[tuple[Floats, Floats]]) -> None:
        """x ≈ A⁻¹b, symmetric in b as conjugate gradients need."""
        if not workspace:
            multiply(self.inverse, b, x)
            return
        level, (coarse_b, coarse_x) = self.levels[-len(workspace)], workspace[0]
        _descend(*level, b, x, coarse_b)
        self.cycle(coarse_b, coarse_x, workspace[1:])
        _ascend(*level, b, x, coarse_x)


def rows(matrix: csr_array) -> Rows:
    # Unsigned indices spare numba its test for negative ones.
    indices = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32)
    return *indices, matrix.data.astype(np.float32)


def _prolongation(matrix: csr_array) -> csr_array:
    """Constants on aggregates of nodes, after one step of damped Jacobi."""
    aggregates, _ = standard_aggregation(symmetric_strength_of_connection(matrix, STRONG))
    constants = csr_array(aggregates, dtype=float)
    # Gershgorin's bound, row by row, stands in for the spectral radius.
    damping = diags_array(1.6 / abs(matrix).sum(axis=1))
    return csr_array(constants - damping @ (matrix @ constants))


@kernel(inline="always")
def row_times(matrix: Rows, i: int, x: Floats) -> Any:
    starts, columns, values = matrix
    total = spread(0)
    for k in range(starts[i], starts[i + 1]):
        total = total + values[k] * load(x, columns[k])
    return total


@kernel(nogil=True)
def multiply(matrix: Rows, x: Floats, product: Floats) -> None:
    for i in range(len(product)):
        store(product, i, row_times(matrix, i, x))


@kernel(nogil=True)
def _descend(
    lower: Rows, upper: Rows, inverse: Floats, prolong: Rows, b: Floats, x: Floats, coarse: Floats
) -> None:
    """Forward Gauss–Seidel from zero. Its residual is −Ux, which goes to the coarse level."""
    for i in range(len(x)):
        store(x, i, inverse[i] * (load(b, i) - row_times(lower, i, x)))
    coarse[:] = 0
    starts, columns, values = prolong
    for i in range(len(x)):
        excess = row_times(upper, i, x)
        for k in range(starts[i], starts[i + 1]):
            store(coarse, columns[k], load(coarse, columns[k]) - values[k] * excess)


@kernel(nogil=True)
def _ascend(
    lower: Rows, upper: Rows, inverse: Floats, prolong: Rows, b: Floats, x: Floats, coarse: Floats
) -> None:
    """Add the coarse correction, then backward Gauss–Seidel."""
    for i in range(len(x)):
        store(x, i, load(x, i) + row_times(prolong, i, coarse))
    for i in range(len(x) - 1, -1, -1):
        rest = load(b, i) - row_times(lower, i, x) - row_times(upper, i, x)
        store(x, i, inverse[i] * rest)
