"""Solving K ζ = r for labelled loads, and the loads that both methods need.

Every load sums to zero, so none depends on which node is grounded.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.sparse import csr_array, vstack

from ecguq.conductor.blocks import in_blocks
from ecguq.conductor.matrices import Conductor
from ecguq.formats.netcdf import labels, variable
from ecguq.placement.densities import Densities
from ecguq.study.sections import SolverSettings
from ecguq.types import Floats

AT_ONCE = 64  # loads whose solutions on the whole mesh are in memory together
KINDS = "nominal", "shift", "mode", "probe", "column"


class Label(NamedTuple):
    kind: str
    placement: int  # −1 for a nominal field
    owner: int  # the electrode; for a column of the Cholesky factor, the lead
    number: int = 0


Loads = dict[Label, csr_array]  # each a row


@dataclass(frozen=True)
class Share:
    """One of several jobs that divide the solves."""

    number: int = 0
    of: int = 1

    def take(self, items: list[int]) -> list[int]:
        return items[self.number :: self.of]


def mean_loads(densities: Densities, electrodes: list[int], reference: int) -> Loads:
    """Each electrode against the reference, and each mean load against the nominal one."""
    nominal, loads = densities.nominal, {}
    for e in electrodes:
        if e != reference:
            loads[Label("nominal", -1, e)] = nominal[[e]] - nominal[[reference]]
        for p, placement in enumerate(densities.placements.values()):
            if placement.marginals[e].displacement.any():
                loads[Label("shift", p, e)] = placement.marginals[e].load - nominal[[e]]
    return loads


class Fields:
    """The lead fields solved so far, from one factorisation or hierarchy of K."""

    def __init__(self, conductor: Conductor, settings: SolverSettings, threads: int) -> None:
        self.conductor, self._threads = conductor, threads
        self._solver = conductor.solver(settings, threads)
        self._on_heart: dict[Label, Floats] = {}
        self._on_body: dict[Label, Floats] = {}
        self.energy: dict[Label, float] = {}  # ζᵀ K_i ζ

    def solve(self, loads: Loads) -> None:
        listed = list(loads)
        for start in range(0, len(listed), AT_ONCE):
            batch = listed[start : start + AT_ONCE]
            # The minus is that of the strong form: current leaves through the electrode.
            fields = self._solver.solve(-vstack([loads[label] for label in batch]).T)
            on_heart = fields.take(self.conductor.heart_nodes, axis=0)
            on_heart -= on_heart[0].copy()  # the constant is arbitrary, and would cost digits
            currents = self.conductor.intracellular.astype(on_heart.dtype) @ on_heart
            # One at a time, so that no rounding depends on how the loads were batched.
            for label, field, current in zip(batch, on_heart.T.copy(), currents.T.copy()):
                self._on_heart[label] = field
                self.energy[label] = np.sum(field * current, dtype=float)
            whole = [f for f, label in enumerate(batch) if label.kind in ("nominal", "shift")]
            self._on_body.update(zip((batch[f] for f in whole), fields.take(whole, axis=1).T))

    def errors(self, densities: Densities, reference: int) -> dict[str, xr.Variable]:
        """Of the nominal fields on the heart, against those of quadratic elements."""
        from ecguq.conductor.correction import Correction  # its kernels are slow to load

        nominal = sorted(label for label in list(self._on_body) if label.kind == "nominal")
        unit = np.eye(len(densities.electrodes))
        currents = unit[:, [reference]] - unit[:, [label.owner for label in nominal]]
        correction = Correction(self.conductor, self._solver)
        nodes, edges = len(self.conductor.heart_nodes), correction.heart_edges
        errors = np.empty((len(nominal), nodes + edges.max() + 1), np.float32)

        def estimate(some: slice) -> None:
            fields = np.column_stack([self._on_body[label] for label in nominal[some]])
            lacking = correction(fields, densities.nominal, csr_array(currents[:, some]))
            errors[some] = -correction.on_heart(lacking).T[: fields.shape[1]]

        in_blocks(estimate, len(nominal), self._threads)
        about = "the first fields, of kind nominal, less their values on quadratic elements"
        linear, units = errors[:, :nodes] - errors[:, :1], self._units
        return {
            "error_field": variable("nominal_field heart_node", linear, units, about),
            "error_bubble": variable(
                "nominal_field heart_edge", errors[:, nodes:], units, "their part φ_k φ_l"
            ),
            "heart_edges": variable("heart_cell heart_pair", edges, "1", "each cell's edges"),
        }

    @property
    def _units(self) -> str:
        return "1/mS" if self.conductor.dimension == 3 else "cm/mS"

    def to_dataset(self) -> xr.Dataset:
        listed = sorted(self._on_heart, key=in_order)
        nodes = self.conductor.bulk.shape[0]
        on_heart = np.array([self._on_heart[label] for label in listed])
        on_body = np.array([self._on_body[label] for label in listed if label in self._on_body])
        numbers = np.array([label[1:] for label in listed], np.int32).reshape(-1, 3).T
        units = self._units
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
                    on_body.reshape(-1, nodes).astype(np.float32),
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


def in_order(label: Label) -> tuple[int, ...]:
    return (KINDS.index(label.kind), *label[1:])


def labels_of(fields: xr.Dataset) -> list[Label]:
    columns = (fields[f"field_{name}"].values.tolist() for name in Label._fields)
    return list(map(Label, *columns))


def merge(shares: list[xr.Dataset]) -> xr.Dataset:
    """The fields of several jobs, in the order that one job would give."""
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
