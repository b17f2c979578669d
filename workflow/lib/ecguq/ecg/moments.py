"""The ECG's moments. Each lead field gives one signal, and all else is a small sum of signals."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from ecguq.ecg.covariance import CholeskyColumns, Covariance, LeadModes
from ecguq.ecg.factored import ElectrodeModes, covariance_factor
from ecguq.ecg.input_spread import input_spread, with_members
from ecguq.ecg.numerical_error import NumericalError
from ecguq.ecg.truncation import Truncation
from ecguq.storage.netcdf import compact, variable
from ecguq.types import Floats

# `ecg.nc` takes over the variables of `lead_fields.nc` whose names start with these.
PASSED_ON = (
    "electrode_",
    "displacement_",
    "term_",
    "lead_weight",
    "mode_count",
    "mode_electrode",
    "mode_covariance",
    "input_cause",
)


class Signals(NamedTuple):
    """The signals of one block of times, in mV. Time is the last axis of each."""

    time: Floats
    of_errors: Floats  # (nominal field, time); no rows without an estimate of the mesh's error
    of_fields: Floats  # (field, time)
    of_inputs: Floats  # (input, nominal field, time)
    converged: Floats | None  # (nominal field, time), with a converged activation map
    of_members: Floats | None  # (member, nominal field, time), less those of the central member


class SignalWeights:
    """The weights that turn the lead fields' signals into the ECG and its moments."""

    def __init__(self, lead_fields: xr.Dataset) -> None:
        self._lead_fields = lead_fields
        self.nominal: Floats = lead_fields.nominal_weight.values  # (lead, field)
        # The nominal lead fields come before all others, and these are their weights alone.
        self.as_placed = self.nominal[:, self.nominal.any(axis=0)]
        self.mean: Floats = lead_fields.mean_weight.values  # (placement, lead, field)
        self.covariance: Covariance = (
            CholeskyColumns(lead_fields)
            if lead_fields.method == "cholesky"
            else ElectrodeModes(lead_fields)
            if "mode_field" in lead_fields
            else LeadModes(lead_fields)
        )
        # The leads, electrodes and placements, as `ecg.nc` describes them.
        passed = [name for name in lead_fields if str(name).startswith(PASSED_ON)]
        self.layout = lead_fields[passed + ["cause"] * ("cause" in lead_fields)].load()
        self.layout.attrs = {
            "method": lead_fields.method,
            "mesh_fingerprint": lead_fields.mesh_fingerprint,
            "lead_field_solves": lead_fields.sizes["field"],
        }

    def of_modes(self, placement: int, leads: list[int]) -> Floats:
        """Return the weights that give these leads' `ecg_mode`, as (mode, lead, field)."""
        stored = self._lead_fields.isel(placement=placement, lead=leads)
        if "mode_field" not in stored:
            return stored.mode_weight.values
        # A map's factor is built from its modes' signals, and each of those is one field's.
        signals = 1.0 * (stored.mode_field.values[:, None] == np.arange(stored.sizes["field"]))
        factored = stored[["lead_weight", "mode_electrode", "mode_covariance"]]
        return covariance_factor(factored.assign(potential_mode=(("mode", "time"), signals)))

    def moments(self, blocks: Iterable[Signals]) -> Iterator[xr.Dataset]:
        """Yield the variables of `ecg.nc` for each block of signals.

        The first block also gets what does not change with time.
        """
        truncation, numerical = Truncation(self._lead_fields), NumericalError(self._lead_fields)
        for number, block in enumerate(blocks):
            signals = block.of_fields
            nominal, mean = self.nominal @ signals, np.tensordot(self.mean, signals, axes=1)
            std, factors = self.covariance(signals)
            truncation.see(signals, std)
            arrays = {
                "ecg_nominal": variable("lead time", nominal, "mV", "ECG as placed"),
                "ecg_mean": variable("placement lead time", mean, "mV", "expected ECG"),
                "ecg_std": variable("placement lead time", std, "mV", "standard deviation"),
                **factors,
                "time": variable("time", block.time, "ms", "time"),
            }
            errors = {}
            if len(block.of_errors):
                errors["mesh"] = self.as_placed @ block.of_errors
            if block.converged is not None:
                errors["activation"] = nominal - self.as_placed @ block.converged
            arrays |= numerical.see(errors, nominal)
            inputs, layout = block.of_inputs, self.layout
            if block.of_members is not None:
                inputs, layout = with_members(inputs, layout, block.of_members)
            if len(inputs):
                arrays |= input_spread(self.as_placed @ inputs, std, layout)
            result = xr.Dataset(arrays) if number else layout.assign(arrays)
            is_map = isinstance(self.covariance, ElectrodeModes)
            yield compact(result, "potential_polynomial") if is_map else result
        truncation.conclude()
        numerical.conclude()
