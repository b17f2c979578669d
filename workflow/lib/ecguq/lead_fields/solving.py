"""Solving K ζ = r for labelled loads, and the loads that both methods need.

Every load sums to zero, so none depends on which node is grounded.
"""

from concurrent.futures import Executor, Future
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.sparse import csr_array, vstack

from ecguq.conductor.blocks import LANES
from ecguq.conductor.free_space import FreeSpace
from ecguq.conductor.matrices import Conductor
from ecguq.conductor.solvers import MatrixSolver
from ecguq.placement.densities import Densities
from ecguq.storage.netcdf import labels, variable
from ecguq.types import Floats

SMALL_LOAD = 0.3  # half the least norm of a unit current's load, since a mean sums two errors
KINDS = "nominal", "shift", "mode", "probe", "column"


class Label(NamedTuple):
    """The identity of a load and of its lead field. `kind` is one of `KINDS`."""

    kind: str
    placement: int  # −1 for a nominal field
    owner: int  # the electrode; for a column of the Cholesky factor, the lead
    number: int = 0


Loads = dict[Label, csr_array]  # each a row


class Queued(NamedTuple):
    """A block of loads whose solve is on a pool. Later work on that pool may wait for it."""

    loads: Loads
    fields: Future[Floats]  # (node, load)


@dataclass(frozen=True)
class Share:
    """One job's part of the solves, when `of` jobs divide them."""

    number: int = 0
    of: int = 1

    def take(self, items: list[int]) -> list[int]:
        return items[self.number :: self.of]


def mean_loads(densities: Densities, electrodes: list[int], reference: int) -> Loads:
    """Return the loads of each electrode less the reference, and of its mean less its nominal."""
    nominal, loads = densities.nominal, {}
    for e in electrodes:
        if e != reference:
            loads[Label("nominal", -1, e)] = nominal[[e]] - nominal[[reference]]
        for p, placement in enumerate(densities.placements.values()):
            if placement.marginals[e].displacement.any():
                loads[Label("shift", p, e)] = placement.marginals[e].load - nominal[[e]]
    return loads


def as_columns(loads: Loads) -> csr_array:
    """Return −r as (node, load). The minus is the strong form's: current leaves by an electrode."""
    return csr_array(-vstack(list(loads.values())).T)


class Fields:
    """The lead fields solved so far, from one factorisation or hierarchy of K."""

    def __init__(
        self, conductor: Conductor, solver: FreeSpace | MatrixSolver, pool: Executor
    ) -> None:
        self.conductor, self.solver, self._pool = conductor, solver, pool
        self._intracellular = cache(conductor.intracellular.astype)
        self._on_heart: dict[Label, Floats] = {}
        self._on_body: dict[Label, Floats] = {}
        self.energy: dict[Label, float] = {}  # ζᵀ K_i ζ

    def solve(self, loads: Loads) -> None:
        blocks = self.queue(loads)
        while blocks:  # so that no block's fields stay in memory
            blocks.pop(0).fields.result()

    def queue(self, loads: Loads) -> list[Queued]:
        """Start to solve the loads, in blocks of up to `LANES`."""
        listed = list(loads.items())
        blocks = (dict(listed[start : start + LANES]) for start in range(0, len(listed), LANES))
        return [Queued(block, self._pool.submit(self._solve_block, block)) for block in blocks]

    def _solve_block(self, loads: Loads) -> Floats:
        """Solve one block of loads and keep the results; return the fields as (node, load)."""
        fields = self.solver.solve(as_columns(loads))
        on_heart = fields.take(self.conductor.heart_nodes, axis=0)
        on_heart -= on_heart[0].copy()  # the constant is arbitrary, and would cost digits
        currents = self._intracellular(on_heart.dtype) @ on_heart
        # One at a time, so that no rounding depends on how the loads were batched.
        for f, label in enumerate(loads):
            self._on_heart[label] = field = on_heart[:, f].copy()
            self.energy[label] = np.sum(field * currents[:, f], dtype=float)
            if label.kind in ("nominal", "shift"):
                self._on_body[label] = fields[:, f].astype(np.float32)
        return fields

    def to_dataset(self) -> xr.Dataset:
        listed = sorted(self._on_heart, key=in_order)
        nodes = self.conductor.bulk.shape[0]
        on_heart = np.array([self._on_heart[label] for label in listed])
        on_body = np.array([self._on_body[label] for label in listed if label in self._on_body])
        numbers = np.array([label[1:] for label in listed], np.int32).reshape(-1, 3).T
        units = units_of(self.conductor)
        return xr.Dataset(
            {
                "lead_field": variable(
                    "field heart_node",
                    on_heart.reshape(-1, len(self.conductor.heart_nodes)),
                    units,
                    "lead field on the heart",
                ),
                "body_field": variable(
                    "mean_field node",
                    on_body.reshape(-1, nodes).astype(np.float32, copy=False),
                    units,
                    "the first fields, of kind nominal and shift, on the whole mesh",
                ),
                "field_energy": variable(
                    "field", np.array([self.energy[f] for f in listed], float), units, "ζᵀ K_i ζ"
                ),
                "field_kind": labels("field", (label.kind for label in listed), "kind of load"),
                "field_placement": variable("field", numbers[0], "1", "its placement, or -1"),
                "field_owner": variable("field", numbers[1], "1", "its electrode; a column's lead"),
                "field_number": variable("field", numbers[2], "1", "its number within the owner"),
            }
        )


def units_of(conductor: Conductor) -> str:
    return "1/mS" if conductor.dimension == 3 else "cm/mS"


def in_order(label: Label) -> tuple[int, ...]:
    """Return the key that sorts labels into the order in which their fields are stored."""
    return (KINDS.index(label.kind), *label[1:])


def labels_of(fields: xr.Dataset) -> list[Label]:
    columns = (fields[f"field_{name}"].values.tolist() for name in Label._fields)
    return list(map(Label, *columns))


def merge(shares: list[xr.Dataset]) -> xr.Dataset:
    """Merge the fields of several jobs, in the order that one job would give."""
    shares = [share for share in shares if share.sizes["field"]]
    if len(shares) == 1:
        return shares[0]
    listed = [label for share in shares for label in labels_of(share)]
    kinds = {"field": KINDS, "mean_field": KINDS[:2], "nominal_field": KINDS[:1]}
    parts = [shares[0].drop_dims(list(kinds), errors="ignore")]
    for dim in kinds.keys() & shares[0].dims:
        own = [in_order(label) for label in listed if label.kind in kinds[dim]]
        names = [name for name, array in shares[0].items() if dim in array.dims]
        joined = xr.concat([share[names] for share in shares], dim)
        parts.append(joined.isel({dim: sorted(range(len(own)), key=own.__getitem__)}))
    return xr.merge(parts)[list(shares[0])].drop_attrs(deep=False)
