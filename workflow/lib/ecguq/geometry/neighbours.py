"""How well values agree with their neighbours', which tells if they are in the mesh's order."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array, diags_array

from ecguq.geometry.mesh import nodes_of
from ecguq.types import Bools, Floats, Ints

Edges = Callable[[Ints], tuple[Ints, Ints]]  # from these nodes to their neighbours, as two ends
SAMPLE = 512  # items, which give the roughness to about 4 %
# Shuffled values give 1. The roughest real map that we have, ECGSIM's on 257 nodes, gives 0.5.
ROUGH = 0.7


def edges_in_cells(cells: Ints) -> Edges:
    def edges(nodes: Ints) -> tuple[Ints, Ints]:
        chosen = np.zeros(cells.max() + 1, bool)
        chosen[nodes] = True
        row, corner = np.nonzero(chosen[cells])
        start, end = np.repeat(cells[row, corner], cells.shape[1]), cells[row].ravel()
        keys = np.unique((start.astype(np.int64) << 32 | end)[start != end])
        return keys >> 32, keys & (2**32 - 1)

    return edges


def edges_in_matrix(matrix: csr_array) -> Edges:
    def edges(nodes: Ints) -> tuple[Ints, Ints]:
        rows = matrix[nodes]
        start = np.repeat(nodes, np.diff(rows.indptr))
        return start[start != rows.indices], rows.indices[start != rows.indices]

    return edges


def sample(count: int) -> Ints:
    return np.sort(np.random.default_rng(0).choice(count, min(count, SAMPLE), replace=False))


def stencil(start: Ints, end: Ints, count: int) -> csr_array:
    """A row for each item that has neighbours: its value less the mean of theirs."""
    own, row = np.unique(start, return_inverse=True)
    shape, ones = (len(own), count), np.ones(len(own))
    others = diags_array(ones / np.bincount(row)) @ csr_array(
        (np.ones(len(row)), (row, end)), shape
    )
    return csr_array(csr_array((ones, (np.arange(len(own)), own)), shape) - others)


def among(whole: csr_array, kept: Bools) -> csr_array:
    """A stencil for the kept items alone."""
    entries = whole.tocoo()
    start, end = whole.indices[whole.data == 1][entries.row], entries.col
    pairs = kept[start] & kept[end] & (start != end)
    return stencil(start[pairs], end[pairs], len(kept))


class Roughness:
    """The values' distance from their neighbours' mean, over that from the mean of all."""

    def __init__(self, stencil: csr_array) -> None:
        self._used = nodes_of(stencil.indices)
        self._stencil = stencil[:, self._used]
        self._own = self._stencil.indices[self._stencil.data == 1]
        self._near = self._far = 0.0

    def add(self, values: Floats, noise: float = 0) -> "Roughness":
        """Values as (field, item). Fields that spread by no more than `noise` do not count."""
        values = values.take(self._used, axis=1).astype(float).T
        if len(self._own):
            far = abs(values[self._own] - values[self._own].mean(axis=0))
            telling = far.max(axis=0) > max(noise, 1e-6 * abs(values).max())
            self._near += abs(self._stencil @ values)[:, telling].sum()
            self._far += far[:, telling].sum()
        return self

    @property
    def value(self) -> float:
        """Zero where there is too little to tell."""
        return self._near / self._far if self._far and len(self._own) >= 24 else 0.0
