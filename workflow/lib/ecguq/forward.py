"""The forward model: from any source to its ECG, through lead fields that were solved once.

By reciprocity, a lead field ζ gives the signal ζᵀ K_i Vm. The ECG, its mean and the factor of its
covariance are all weighted sums of such signals.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr
from scipy.sparse import csr_array

from ecguq.activation.beat import Beat
from ecguq.conductor.bubbles import Bubbles
from ecguq.conductor.elements import Elements
from ecguq.ecg.moments import Signals, SignalWeights
from ecguq.errors import InputError
from ecguq.heart.myocardium import Myocardium
from ecguq.progress import blocks
from ecguq.source.prepare import converged_source, open_source
from ecguq.storage.netcdf import unpack
from ecguq.study.sections import StudySettings
from ecguq.transfer.carry import coupling_of
from ecguq.transfer.coupling import Coupling, SameMesh
from ecguq.transfer.transfer import Source, Transfer
from ecguq.types import Floats

MOST_BYTES = 8e9  # of a transfer matrix
NO_CELLS = Elements(np.zeros((0, 3), np.int32), np.zeros((0, 3), np.float32))


@dataclass(frozen=True)
class ForwardModel:
    """Lead fields, the weights of their signals, and the way by which a source reaches them."""

    lead_fields: Floats  # (field, heart node)
    weights: SignalWeights
    # The nominal lead fields less their values on quadratic elements; no rows without an estimate.
    error_fields: Floats
    error_bubbles: Bubbles | None
    input_fields: Floats  # (input, nominal field, heart node): their changes for one std of each
    input_steps: dict[str, float]  # each input's name, and the size of that std
    solved_heart: SameMesh  # the heart of the mesh that was solved on, which may be refined
    prolongation: csr_array | None  # to that heart, from the heart as given
    coupling: Coupling  # for a source on the heart as given, unless `through` says otherwise
    heart: Myocardium | None  # as given; older files have none
    body_nodes: int

    @classmethod
    def from_dataset(cls, stored: xr.Dataset) -> "ForwardModel":
        """Read a `lead_fields.nc` of any format version."""
        fields = stored.lead_field.values
        elements = Elements.unpack(stored, "heart") if "heart_cells" in stored else NO_CELLS
        solved = SameMesh(unpack(stored, "intracellular"), elements)
        prolongation = unpack(stored, "from_given") if "from_given" in stored else None
        errors, bubbles = fields[:0], None
        if "error_field" in stored:
            errors = stored.error_field.values
            bubbles = Bubbles(stored.heart_edges.values, stored.error_bubble.values.T.copy())
        weights = SignalWeights(stored)
        certain = np.zeros((0, weights.as_placed.shape[1], fields.shape[1]), fields.dtype)
        steps = stored.input_step.to_series().to_dict() if "input_step" in stored else {}
        return cls(
            fields,
            weights,
            errors,
            bubbles,
            stored.input_field.values if "input_field" in stored else certain,
            steps,
            solved,
            prolongation,
            coupling_of(solved, prolongation, xr.Dataset()),
            Myocardium.unpack(stored) if "muscle_cells" in stored else None,
            stored.sizes["node"],
        )

    @property
    def muscle(self) -> Myocardium:
        """The heart as given, or a refusal if the file is too old to have it."""
        if self.heart is None:
            raise InputError(
                "LeadFields: these lead fields were saved without the heart's cells and fibres. "
                "Renew them with `ecguq run` on their study, or with `solve_lead_fields`."
            )
        return self.heart

    @property
    def integrates_fronts(self) -> bool:
        """Whether it has the cells to integrate a front over. Format version 1 stored none."""
        return self.solved_heart.elements is not NO_CELLS

    def through(self, carried: xr.Dataset) -> "ForwardModel":
        """Return the model for a source that `carry` may have coupled from a mesh of its own."""
        return replace(self, coupling=coupling_of(self.solved_heart, self.prolongation, carried))

    def predict(self, source: Source) -> Floats:
        """Return the nominal ECG in mV, as (lead, time). It needs only a few of the lead fields."""
        return self.weights.as_placed @ self._all_signals(source, self._nominal_for(source))

    def predict_converged(self, source: Source) -> Floats:
        """Return the nominal ECG less the mesh's error, as far as that was estimated."""
        weight = self.weights.as_placed
        weights = np.c_[-weight[:, : len(self.error_fields)], weight]
        return weights @ self._all_signals(source, self._nominal_with_errors)

    def signals(self, source: Source) -> Floats:
        """Return the signal of every lead field in mV, as (field, time)."""
        return self._all_signals(source, self._every_field)

    def matrix(self, weights: Floats) -> Floats:
        """Return the sums of signals with these weights (..., field), per mV at each node."""
        if (size := 8 * np.prod(weights.shape[:-1]) * self.coupling.nodes) > MOST_BYTES:
            raise InputError(f"leads: their matrices would take {size / 1e9:.0f} GB. Name fewer.")
        used = weights.reshape(-1, weights.shape[-1]).any(axis=0)
        return weights[..., used] @ self.coupling.transfer_matrix(self.lead_fields[used].T, None).T

    def moments(self, source: Source, converged: Source | None = None) -> Iterator[xr.Dataset]:
        """Yield the variables of `ecg.nc`, in blocks along time.

        `converged` is the same beat with a converged activation map, if that was estimated.
        """
        ends = np.cumsum([len(self.error_fields), len(self.lead_fields)])
        nominal = self._nominal_for(source)
        fitted = nominal.lead_fields.T
        transfer = (
            self._for_moments
            if nominal is self._nominal
            else self._after_errors(fitted, self.lead_fields[len(fitted) :], *self.input_fields)
        )

        def signals(frames: slice) -> Signals:
            time, every = source.time[frames], source.signals(transfer, frames)
            errors, fields, inputs = np.split(every.T.astype(float), ends)
            inputs = inputs.reshape(*self.input_fields.shape[:2], len(time))
            exact = converged.signals(nominal, frames).T if converged else None
            members = None
            if isinstance(source, Beat) and source.members:
                members = source.departures(self._nominal_for, frames).transpose(0, 2, 1)
            return Signals(time, errors, fields, inputs, exact, members)

        size = 8 * self.weights.covariance.values_per_frame
        return self.weights.moments(map(signals, self._frames(source, size)))

    def _nominal_for(self, source: Source) -> Transfer:
        """Return the nominal lead fields, with any inputs that were fitted to this beat."""
        if not (isinstance(source, Beat) and source.input_weights):
            return self._nominal
        wanted = {name: weight for name, weight in source.input_weights.items() if weight}
        if lacking := [name for name in wanted if not self.input_steps.get(name)]:
            raise InputError(
                f"source.ensemble: its beats were fitted together with '{lacking[0]}', which is "
                "not uncertain here. Use the `uncertain` and the tissues' names of its study."
            )
        weights = [wanted.get(name, 0) / (step or 1) for name, step in self.input_steps.items()]
        change = np.tensordot(np.array(weights, self.lead_fields.dtype), self.input_fields, 1)
        return Transfer(self.coupling, source.nominal_weight * self._nominal.lead_fields + change.T)

    def _frames(self, source: Source, values_per_frame: int = 0) -> Iterator[slice]:
        """Yield a source's frames in blocks, so that no long source fills the memory."""
        yield from blocks(len(source.time), max(self.coupling.nodes, values_per_frame), "the ECG")
        source.conclude()

    def _all_signals(self, source: Source, transfer: Transfer) -> Floats:
        return np.vstack([source.signals(transfer, frames) for frames in self._frames(source)]).T

    @cached_property
    def _nominal(self) -> Transfer:
        return Transfer(self.coupling, self.lead_fields[: self.weights.as_placed.shape[1]].T)

    @cached_property
    def _every_field(self) -> Transfer:
        return Transfer(self.coupling, self.lead_fields.T)

    @cached_property
    def _nominal_with_errors(self) -> Transfer:
        return self._after_errors(self._nominal.lead_fields.T)

    @cached_property
    def _for_moments(self) -> Transfer:
        return self._after_errors(self.lead_fields, *self.input_fields)

    def _after_errors(self, *fields: Floats) -> Transfer:
        stacked = np.vstack([self.error_fields, *fields])
        return Transfer(self.coupling, stacked.T, self.error_bubbles)


def compute_ecg(
    lead_fields: ForwardModel, source: xr.Dataset, study: StudySettings
) -> Iterator[xr.Dataset]:
    """Yield the moments of a study's own source, in blocks along time."""
    sources = open_source(source, study["source"]), converged_source(source, study["source"])
    return lead_fields.through(source).moments(*sources)
