"""The error budget: how far each cause may put each lead off, in all and in shape alone."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from ecguq.ecg.numerical_error import CONVERGED, ROUNDING

ROBUST = 0.1  # a convention: a lead is robust if all computed causes together stay under this


class Budget:
    """An ECG's errors, each as RMS over time and as a fraction of the nominal ECG's RMS.

    The causes are "electrodes", the keys under `uncertain`, "calibration", "mesh" and "activation",
    as far as they were computed. They count as independent, so their squares add.

    An uncertain input partly scales the whole ECG. That part is its change's projection on the
    nominal ECG, over all leads and times. The rest, and all of any other cause, counts as shape.
    """

    def __init__(self, ecg: xr.Dataset) -> None:
        nominal = ecg.ecg_nominal.load()
        self.signal = over_time(nominal**2)  # (lead), mV²
        parts = {"electrodes": over_time(misplacement(ecg))}
        shapes, self.gain = {}, 0.0  # the std of the gain that is common to all leads
        if "ecg_input_mode" in ecg:
            self.inputs = _split(ecg.ecg_input_mode, nominal)
            self.gain = float(np.linalg.norm(self.inputs.gain))
            for cause in ecg.cause.values.tolist():
                own = self.inputs.isel(input=ecg.input_cause.values == cause).sum("input")
                parts[cause], shapes[cause] = own.square, own["shape"]
        for cause in CONVERGED:
            if f"ecg_{cause}_error" in ecg:
                parts[cause] = over_time(ecg[f"ecg_{cause}_error"] ** 2)
        self.causes = list(parts)
        # Both are (placement, lead, cause), in mV².
        self.squares, self.shape_squares = (
            xr.Dataset(own).to_dataarray("cause").transpose("placement", "lead", "cause")
            for own in (parts, parts | shapes)
        )
        self.is_flat = (self.signal + self.squares.sum("cause") < ROUNDING**2).all("placement")

    def of_leads(self, causes: Sequence[str] | None = None, shape: bool = False) -> xr.DataArray:
        """Return the error of some causes, or of all, as (placement, lead); NaN for a flat lead.

        Taking out the common gain adds to the error of a lead that does not share it. Such a lead
        keeps its whole error as that of its shape.
        """
        squares = self._summed(causes, shape).clip(max=self._summed(causes, False))
        return (squares / self.signal.clip(ROUNDING**2)).where(~self.is_flat) ** 0.5

    def overall(self, causes: Sequence[str] | None = None, shape: bool = False) -> xr.DataArray:
        """Return that error over all leads, whose squares are summed first, as (placement)."""
        whole = self.signal.sum().clip(ROUNDING**2)
        return (self._summed(causes, shape).sum("lead") / whole) ** 0.5

    def without(self, cause: str) -> list[str]:
        return [other for other in self.causes if other != cause]

    def _summed(self, causes: Sequence[str] | None, shape: bool) -> xr.DataArray:
        squares = self.shape_squares if shape else self.squares
        is_kept = np.isin(self.causes, self.causes if causes is None else causes)
        return squares.isel(cause=is_kept).sum("cause")


def _split(modes: xr.DataArray, nominal: xr.DataArray) -> xr.Dataset:
    """Return each input's common gain, and each lead's mean square with and without that gain."""
    whole, parts = over_time(nominal**2).sum().clip(ROUNDING**2), []
    for mode in modes:  # one at a time, since a map's are large
        gain = over_time(mode.load() * nominal).sum() / whole
        rest = mode - gain * nominal
        parts.append(
            xr.Dataset({"gain": gain, "square": over_time(mode**2), "shape": over_time(rest**2)})
        )
    return xr.concat(parts, "input")


def moments(ecg: xr.Dataset) -> xr.Dataset:
    """Load the nominal ECG, and its mean and std under each placement."""
    return ecg[["ecg_nominal", "ecg_mean", "ecg_std"]].load()


def misplacement(ecg: xr.Dataset) -> xr.DataArray:
    """Return E[(V − nominal)²] in mV², which holds the spread and the shift that a bias causes."""
    return ecg.ecg_std**2 + (ecg.ecg_mean - ecg.ecg_nominal) ** 2


def over_time(values: xr.DataArray) -> xr.DataArray:
    """Return the mean over time, with each sample weighted by its duration."""
    time = values.time
    lasts = xr.DataArray(np.gradient(time.values) if time.size > 1 else [1], dims="time")
    return (values * lasts).sum("time") / lasts.sum()


def distances(ecg: xr.Dataset) -> xr.DataArray:
    """Return the RMS distances from the given places in cm, as (placement, electrode)."""
    return (ecg.displacement_mean**2 + ecg.displacement_std**2).sum("direction") ** 0.5


def measured_gap(comparison: xr.Dataset) -> float:
    """Return the RMS gap to the measured ECG, relative to it, over the compared leads and times."""
    return float(
        ((comparison.gap**2).sum() / (comparison.ecg_measured**2).mean("time").sum()) ** 0.5
    )
