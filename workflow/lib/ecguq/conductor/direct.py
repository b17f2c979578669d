"""A sparse factorisation L D Lᵀ.

SuperLU finds it. The substitutions are ours: they read one triangle where SuperLU reads two, take
many loads in one pass, and skip the zeros of a load that sits on a few nodes or on a front.
"""

import numpy as np
from scipy.sparse import csr_array, diags_array, issparse, sparray
from scipy.sparse.linalg import SuperLU, splu

from ecguq.compiled import kernel
from ecguq.conductor.blocks import Operator, in_blocks
from ecguq.conductor.lanes import add, block_of, load, store
from ecguq.types import Floats, Ints

WIDE = 4  # from this many columns on, it pays to gather a supernode's unknowns


def factorise(matrix: csr_array) -> SuperLU:
    """Factorise a symmetric matrix, unpivoted. Narrow panels suit a small mesh's supernodes."""
    panel, options = (2 if matrix.shape[0] < 100_000 else 12), {"SymmetricMode": True}
    return splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0, relax=1, panel_size=panel, options=options)


class Direct:
    """A direct solver. For a singular matrix, `ground` is the node that is tied to earth."""

    def __init__(
        self, matrix: csr_array, ground: int | None, threads: int = 1, negligible: float = 0
    ) -> None:
        """Factorise. Values under `negligible` times a load's largest entry may be skipped."""
        diagonal, self.threads, self.negligible = matrix.diagonal(), threads, float(negligible)
        extra = np.where(diagonal == 0, 1.0, 0.0)
        if ground is not None:
            # A resistor to earth carries no current when the load sums to zero.
            extra[ground] = diagonal[ground]
        factor = factorise(matrix + diags_array(extra))
        lower = factor.L
        lower.setdiag(0)
        # A time step's fill decays with distance, soon to far below rounding.
        lower.data[abs(lower.data) < negligible / 1000] = 0
        lower.eliminate_zeros()
        lower.sort_indices()
        self._place, self._order = factor.perm_c, np.argsort(factor.perm_c)
        self._factor = lower.indptr, lower.indices.view(np.uint32), lower.data, factor.U.diagonal()
        self._supernodes = _supernodes(*self._factor[:2])

    def solve(self, loads: Floats | sparray) -> Floats:
        if loads.shape[1:] in ((), (1,)):
            dense = csr_array(loads).toarray() if issparse(loads) else loads
            x = dense[self._order].astype(float, copy=False)
            noise = self.negligible * abs(x).max()
            _substitute_one(*self._factor, self._supernodes, x.reshape(-1), noise)
            return x.take(self._place, axis=0)
        solutions = np.empty(loads.shape)

        def solve_block(columns: slice) -> None:
            x = block_of(loads, columns, self._place)
            _substitute_many(*self._factor, x)
            solutions[:, columns] = x.take(self._place, axis=0)[:, : columns.stop - columns.start]

        in_blocks(solve_block, loads.shape[1], self.threads)
        return solutions

    def loosened(self, tolerance: float) -> "Direct":
        return self

    def preconditioner(self) -> Operator:
        return lambda loads, solutions: np.copyto(solutions, self.solve(loads))


@kernel()
def _supernodes(starts: Ints, rows: Ints) -> Ints:
    """Return the supernodes' bounds: runs in which a column has the last one's rows but its own."""
    first = np.ones(len(starts), np.bool_)
    for j in range(1, len(starts) - 1):
        before, own = rows[starts[j - 1] : starts[j]], rows[starts[j] : starts[j + 1]]
        first[j] = not (len(before) and before[0] == j and np.array_equal(before[1:], own))
    return np.flatnonzero(first)


@kernel(nogil=True, fastmath={"contract", "reassoc"})
def _substitute_one(
    starts: Ints, rows: Ints, lower: Floats, pivots: Floats, bounds: Ints, x: Floats, noise: float
) -> None:
    """Solve in place for one load. Gathering a wide supernode once spares its columns' indices."""
    near, u = np.empty(len(x)), np.uint64  # unsigned indices are not tested for a wrap
    for s in range(len(bounds) - 1):
        first, last = bounds[s], bounds[s + 1]
        top, count = u(starts[first]), u(starts[first + 1] - starts[first])
        if last - first < WIDE:
            for j in range(first, last):
                known = x[j]
                if abs(known) > noise:
                    for k in range(u(starts[j]), u(starts[j + 1])):
                        x[rows[k]] -= lower[k] * known
            continue
        near[0] = x[first]
        for k in range(count):
            near[k + u(1)] = x[rows[top + k]]
        for j in range(first, last):
            known = near[j - first]
            if abs(known) > noise:
                at, below = u(starts[j]), u(j - first + 1)
                for k in range(u(starts[j + 1]) - at):
                    near[below + k] -= lower[at + k] * known
        for k in range(count):
            x[rows[top + k]] = near[k + u(1)]
    for s in range(len(bounds) - 2, -1, -1):
        first, last = bounds[s], bounds[s + 1]
        top, count = u(starts[first]), u(starts[first + 1] - starts[first])
        wide = last - first >= WIDE
        if wide:
            for k in range(count):
                near[k + u(1)] = x[rows[top + k]]
        for j in range(last - 1, first - 1, -1):
            at, below, total = u(starts[j]), u(j - first + 1), 0.0
            if wide:
                for k in range(u(starts[j + 1]) - at):
                    total += lower[at + k] * near[below + k]
            else:
                for k in range(at, u(starts[j + 1])):
                    total += lower[k] * x[rows[k]]
            near[j - first] = x[j] = x[j] / pivots[j] - total


@kernel(nogil=True)
def _substitute_many(starts: Ints, rows: Ints, lower: Floats, pivots: Floats, x: Floats) -> None:
    """Solve in place for a block of loads."""
    u = np.uint64
    for j in range(len(x)):
        if x[j].any():
            known = load(x, j)
            for k in range(u(starts[j]), u(starts[j + 1])):
                add(x, rows[k], -lower[k] * known)
    for j in range(len(x) - 1, -1, -1):
        own = (1 / pivots[j]) * load(x, j)
        for k in range(u(starts[j + 1] - starts[j])):  # the rows just solved come last
            at = u(starts[j + 1] - 1) - k
            own = own - lower[at] * load(x, rows[at])
        store(x, j, own)
