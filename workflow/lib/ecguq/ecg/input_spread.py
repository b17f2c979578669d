"""The ECG's spread under a study's uncertain inputs, to first order, and over a fitted ensemble."""

import numpy as np
import xarray as xr

from ecguq.storage.netcdf import labels, variable
from ecguq.types import Floats

CALIBRATION = "calibration"  # the cause of the inputs that are an ensemble's members


def with_members(
    inputs: Floats, layout: xr.Dataset, departures: Floats
) -> tuple[Floats, xr.Dataset]:
    """Return the inputs' signals and their names, with one more input for each member.

    Those inputs' squares add up to the members' mean square about the central one.
    """
    count = len(departures)
    names, causes = (
        list(layout[k].values) if k in layout else [] for k in ("input", "input_cause")
    )
    names += [f"member {k}" for k in range(count)]
    causes += [CALIBRATION] * count
    about = "key under `uncertain`, or calibration"
    layout = layout.drop_dims(["input", "cause"], errors="ignore").assign(
        input=labels("input", names, "uncertain input, or member of the ensemble"),
        input_cause=labels("input", causes, f"its {about}"),
        cause=labels("cause", dict.fromkeys(causes), about),
    )
    return np.concatenate([inputs, departures / np.sqrt(count)]), layout


def member_changes(ecg: xr.Dataset) -> Floats:
    """Return each member's ECG less the nominal one, as (member, lead, time). There may be none."""
    if not {"ecg_input_mode", "input_cause"} <= ecg.keys():
        return np.zeros((0, *ecg.ecg_nominal.shape))
    modes = ecg.ecg_input_mode.isel(input=ecg.input_cause.values == CALIBRATION).values
    return modes * np.sqrt(len(modes))


def input_spread(
    modes: Floats, placement_std: Floats, layout: xr.Dataset
) -> dict[str, xr.Variable]:
    """Return the variables of `ecg.nc` for the ECG's changes, given as (input, lead, time).

    The inputs are independent of each other and of the placement, so all variances add.
    """
    belongs = layout.cause.values[:, None] == layout.input_cause.values
    variance = np.tensordot(belongs, modes**2, axes=1)
    total = np.sqrt(placement_std**2 + variance.sum(axis=0))
    return {
        "ecg_input_mode": variable(
            "input lead time", modes, "mV", "change for one std of an input"
        ),
        "ecg_input_std": variable("cause lead time", np.sqrt(variance), "mV", "std from a cause"),
        "ecg_total_std": variable(
            "placement lead time", total, "mV", "std from the placement and all uncertain inputs"
        ),
    }
