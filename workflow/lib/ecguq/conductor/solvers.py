"""The choice between a direct and an iterative solver, and the direct one."""

from typing import Protocol

import numpy as np
from scipy.sparse import csr_array, diags_array, issparse, sparray
from scipy.sparse.linalg import splu

from ecguq.types import Floats, Settings

# Beyond these sizes a factorisation costs more than multigrid does for a hundred loads.
DIRECT_UP_TO = {2: 1_000_000, 3: 8_000}


class Solver(Protocol):
    def solve(self, loads: Floats | sparray) -> Floats:
        """The solutions for the columns of `loads`."""


def make_solver(
    matrix: csr_array, dimension: int, settings: Settings, threads: int = 1, floating: bool = True
) -> Solver:
    """A solver for a symmetric positive matrix. Empty rows, of unused nodes, give zero.

    A `floating` matrix annihilates constants: its loads must sum to zero, and its solutions are
    fixed only up to a constant.
    """
    small = matrix.shape[0] <= DIRECT_UP_TO[dimension]
    if settings["method"] == "direct" or (settings["method"] == "auto" and small):
        return Direct(matrix, int(matrix.diagonal().argmax()) if floating else None)
    # Imported on demand: numba and pyamg take longer to load than a small system to solve.
    from ecguq.conductor.conjugate_gradients import BlockCG

    return BlockCG(matrix, settings["tolerance"], threads, floating)


class Direct:
    def __init__(self, matrix: csr_array, ground: int | None) -> None:
        diagonal = matrix.diagonal()
        extra = np.where(diagonal == 0, 1.0, 0.0)
        if ground is not None:
            # A resistor to earth carries no current when the load sums to zero.
            extra[ground] = diagonal[ground]
        self._factor = splu(
            (matrix + diags_array(extra)).tocsc(),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )

    def solve(self, loads: Floats | sparray) -> Floats:
        return self._factor.solve(dense(loads))


def dense(matrix: Floats | sparray) -> Floats:
    return matrix.toarray() if issparse(matrix) else matrix  # type: ignore[union-attr]
