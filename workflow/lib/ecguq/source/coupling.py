"""How values at a source's nodes drive the conductor: the load is −Lᵀ A R Vm.

A is an intracellular matrix on some working mesh, R carries Vm to that mesh, and L carries lead
fields to it. On the torso's own heart A = K_i, and both others are the identity.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from scipy.sparse import csr_array

from ecguq.conductor.solvers import Solver, make_solver
from ecguq.formats.netcdf import unpack
from ecguq.study.sections import SolverSettings
from ecguq.types import Floats, Ints

EXACT: SolverSettings = {"method": "auto", "tolerance": 1e-8}
STORED = ("own_matrix", "from_source", "from_heart")


@dataclass(frozen=True)
class Coupling:
    intracellular: csr_array  # K_i
    own_matrix: csr_array | None = None  # A
    from_source: csr_array | None = None  # R; empty rows are nodes inside a surface
    from_heart: csr_array | None = None  # L

    def load(self, voltage: Floats) -> Floats:
        """On the heart's nodes, for Vm as (source node, time)."""
        return -self._through(self.from_source, voltage, self.from_heart)

    def transfer(self, lead_fields: Floats) -> Floats:
        """K_i Z or its like, as (source node, field): the signals are `voltage @ transfer`."""
        transfer = self._through(self.from_heart, lead_fields, self.from_source)
        return np.ascontiguousarray(transfer, lead_fields.dtype)

    def _through(self, into: csr_array | None, values: Floats, out: csr_array | None) -> Floats:
        matrix = self.intracellular if self.own_matrix is None else self.own_matrix
        values = np.array(values if into is None else into @ values, float, order="C")
        if len(self._unreached):
            # Vm is harmonic between the surfaces that carry it: A becomes its Schur complement.
            values[self._unreached] = 0
            values[self._unreached] = self._inside.solve(-matrix[self._unreached] @ values)
        currents = matrix @ values
        return currents if out is None else out.T @ currents

    @cached_property
    def _unreached(self) -> Ints:
        rows = np.ones(0) if self.from_source is None else np.diff(self.from_source.indptr)
        return np.flatnonzero(rows == 0)

    @cached_property
    def _inside(self) -> Solver:
        matrix = self.intracellular[self._unreached][:, self._unreached]
        return make_solver(matrix, 3, EXACT, floating=False)

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset, intracellular: csr_array) -> "Coupling":
        return cls(intracellular, **{n: unpack(dataset, n) for n in STORED if n in dataset})
