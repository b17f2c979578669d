"""Refining a mesh by halving edges, after Plaza and Carey (2000).

Every simplex halves its marked edges from the longest to the shortest. Two that share a face cut it
in the same order, so the mesh stays conforming, and its shape and its old nodes stay as they are.
"""

from itertools import combinations

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from ecguq.geometry.locate import interpolation
from ecguq.geometry.mesh import corner_pairs
from ecguq.types import Bools, Floats, Ints


class Bisection:
    """One round of refinement: the edges to halve, and the prolongation to the new nodes."""

    def __init__(self, points: Floats, ends: Ints, of_cell: Ints, wanted: Bools) -> None:
        """Mark the `wanted` edges, and the longest edge of each triangle with a marked edge.

        That rule keeps the cells' angles from closing, however often they are refined.
        """
        by_length = np.argsort(np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1))
        marked = _closed(wanted[by_length], np.argsort(by_length).astype(np.int32)[of_cell])
        self._ends, self._old = ends[by_length[marked]], len(points)  # the longest is the last
        halves = interpolation(self._ends, np.full(self._ends.shape, 0.5), self._old)
        self.interpolation = csr_array(vstack([eye_array(self._old), halves]))  # (node, old node)

    def __call__(self, simplices: Ints) -> tuple[Ints, Ints]:
        """Return the pieces of cells or facets, in the same order and orientation, and parents."""
        first, second = corner_pairs(simplices.shape[1])
        pairs = self._ends.T.ravel(), self._ends[:, ::-1].T.ravel()
        new = np.tile(np.arange(self._old, self._old + len(self._ends), dtype=np.int32), 2)
        middle_of = csr_array((new, pairs), (self.interpolation.shape[0],) * 2)
        parent, done = np.arange(len(simplices)), []
        while len(simplices):
            middles = middle_of[simplices[:, first].ravel(), simplices[:, second].ravel()]
            middles = middles.reshape(len(simplices), -1)
            whole = ~middles.any(axis=1)
            done.append((simplices[whole], parent[whole]))
            middles, rows = middles[~whole], np.arange(np.count_nonzero(~whole))
            halves, pair = np.stack([simplices[~whole]] * 2), middles.argmax(axis=1)
            halves[0, rows, first[pair]] = halves[1, rows, second[pair]] = middles[rows, pair]
            simplices, parent = np.concatenate(halves), np.tile(parent[~whole], 2)
        pieces, parents = map(np.concatenate, zip(*done))
        order = np.argsort(parents, kind="stable")
        return pieces[order], parents[order]


def _closed(marked: Bools, of_cell: Ints) -> Bools:
    """Also mark the longest edge of each triangle with a marked one. Edges ascend in length."""
    corners = 3 if of_cell.shape[1] == 3 else 4
    pairs = list(zip(*corner_pairs(corners)))
    sides = [[pairs.index(p) for p in combinations(f, 2)] for f in combinations(range(corners), 3)]
    fresh = marked.copy()
    while fresh.any():
        triangles = of_cell[np.flatnonzero(fresh.take(of_cell)) // len(pairs)][:, sides]
        longest = triangles[fresh[triangles].any(axis=2)].max(axis=1)
        fresh[:], fresh[longest] = False, ~marked[longest]
        marked |= fresh
    return marked
