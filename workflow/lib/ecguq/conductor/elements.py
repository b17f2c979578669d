"""A stiffness matrix before it is summed: what each cell adds to it."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.sparse import coo_array, csr_array, diags_array

from ecguq.conductor.blocks import LANES
from ecguq.formats.netcdf import variable
from ecguq.geometry.mesh import corner_pairs
from ecguq.types import Bools, Floats, Ints


@dataclass(frozen=True)
class Elements:
    """Symmetry and zero row sums give the other ten of a tetrahedron's sixteen entries."""

    cells: Ints
    entries: Floats  # (cell, pair): ∫ G∇φ_k·∇φ_l for each of `corner_pairs`

    def __getitem__(self, cells: Ints | Bools) -> "Elements":
        return Elements(self.cells[cells], self.entries[cells])

    def matrix(self, nodes: int) -> csr_array:
        from ecguq.geometry.edges import edges_of  # numba is slow to load

        ends, of_cell = edges_of(self.cells)
        sums = np.bincount(of_cell.ravel(), self.entries.ravel(), len(ends))
        half = coo_array((sums, (ends[:, 0], ends[:, 1])), (nodes, nodes)).tocsr()
        between = half + half.T
        return csr_array(between - diags_array(between.sum(axis=1)))

    def in_single(self) -> "Elements":
        """As they are stored."""
        return Elements(self.cells.astype(np.int32, copy=False), self.entries.astype(np.float32))

    def pack(self, name: str, units: str) -> dict[str, xr.Variable]:
        cell, about = f"{name}_cell", "the cell's entry for each pair of its corners"
        return {
            f"{name}_cells": variable(f"{cell} {name}_corner", self.cells, "1", "its nodes"),
            f"{name}_entries": variable(f"{cell} {name}_pair", self.entries, units, about),
        }

    @classmethod
    def unpack(cls, dataset: xr.Dataset, name: str) -> "Elements":
        return cls(dataset[f"{name}_cells"].values, dataset[f"{name}_entries"].values)


@dataclass(frozen=True)
class Bubbles:
    """The quadratic part of some fields: the coefficient of φ_k φ_l on each edge."""

    edges: Ints  # (cell, pair)
    values: Floats  # (edge, field)

    def currents(self, elements: Elements, nodes: int) -> Floats:
        """∫ G∇φ·∇ of them, as (node, field)."""
        from ecguq.conductor.quadratic import Quadratic  # its kernels are slow to load

        quadratic = Quadratic(elements, self.edges + nodes, nodes + len(self.values))
        blocks = np.split(self.values, range(LANES, self.values.shape[1], LANES), axis=1)
        return np.hstack([quadratic.times(some, nodes)[:nodes, : some.shape[1]] for some in blocks])

    def at(self, basis: csr_array, cells: Ints) -> Floats:
        """Their values at the points that have these hat functions."""
        ends = np.empty((len(self.values), 2), cells.dtype)
        ends[self.edges] = cells[:, np.transpose(corner_pairs(cells.shape[1]))]
        return bubbles_at(basis, ends) @ self.values


def bubbles_at(basis: csr_array, ends: Ints) -> csr_array:
    """From the hat functions as (point, node), the bubbles of these edges as (point, edge)."""
    columns = basis.tocsc()
    under = np.diff(columns.indptr) > 0
    edges = np.flatnonzero(under[ends[:, 0]] & under[ends[:, 1]])
    some = csr_array(columns[:, ends[edges, 0]] * columns[:, ends[edges, 1]])
    return csr_array((some.data, edges[some.indices], some.indptr), (some.shape[0], len(ends)))
