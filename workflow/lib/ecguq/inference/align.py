"""Aligning a measured beat with the model's time axis."""

import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar

from ecguq.errors import InputError
from ecguq.measured.baseline import level_samples
from ecguq.measured.spikes import interpolated
from ecguq.measured.waves import delineate
from ecguq.storage.netcdf import variable
from ecguq.types import Bools, Floats

REACH = 60  # ms either way from the shift that makes the two QRS onsets meet
STEP = 0.25  # ms between the shifts that are tried
NEAR = 8  # ms either way within which a shift is improved
FEWEST = 4  # samples that the two beats must have in common
LATE = 30  # ms by which noise or a spike may hide the start of a measured QRS


def find_shift(beat: xr.Dataset, nominal: xr.DataArray) -> float:
    """Return the model's time at the measured QRS onset, in ms.

    `beat` is `measured.nc`, and `nominal` is (lead, time). The two spatial velocities are matched.
    The leads' signs do not count in those, so swapped cables or a wrong pacing site do not mislead.
    """
    recorded = beat.ecg_measured.dropna("lead", how="all")
    model = nominal.sel(lead=recorded.lead.values)
    time = model.time.values
    _require_overlap(len(time), "time")
    shifts = delineate(time, model.values).onset + np.arange(-REACH, REACH + STEP, STEP)
    (ours_at, ours), (theirs_at, theirs) = _speed(model), _speed(recorded.where(~_spikes(beat)))
    # Noise has a speed of its own, which would reward any overlap.
    theirs = np.sqrt(np.clip(theirs**2 - np.quantile(theirs, 0.25) ** 2, 0, None))
    match = [theirs @ np.interp(theirs_at + shift, ours_at, ours, 0, 0) for shift in shifts]
    return float(shifts[np.argmax(match)])


def nearest_shift(
    beat: xr.Dataset, model: xr.DataArray, shift: float, is_levelled: bool = True
) -> float:
    """Refine a shift by least squares, against a model that already resembles the beat."""
    recorded, time = beat.ecg_measured.sel(lead=model.lead.values), model.time.values
    own, curve = recorded.time.values, CubicSpline(time, model.values, axis=1)
    shared = (time[0] <= own + shift) & (own + shift <= time[-1]) & ~_spikes(beat)
    own, values = own[shared], recorded.values[:, shared] + _level(beat, model, shift, is_levelled)

    def gap(tried: float) -> float:
        return np.nansum((values - curve(np.clip(own + tried, time[0], time[-1]))) ** 2)

    best = min(shift + np.arange(-NEAR, NEAR + STEP, STEP), key=gap)
    return float(minimize_scalar(gap, bounds=(best - STEP, best + STEP)).x)


def on_model_time(
    beat: xr.Dataset, nominal: xr.DataArray, shift: float, is_levelled: bool = True
) -> tuple[xr.DataArray, Floats]:
    """Return the beat as `resampled` does, but raised to the model's level before the QRS.

    An injury current shifts that level, and no electrocardiograph records it.
    """
    laid, noise = resampled(beat, nominal, shift)
    return laid.copy(data=laid.values + _level(beat, nominal, shift, is_levelled)), noise


def resampled(beat: xr.Dataset, nominal: xr.DataArray, shift: float) -> tuple[xr.DataArray, Floats]:
    """Return the beat on the (lead, time) of `nominal`, NaN where absent, and each lead's noise.

    The samples under a pacemaker's spike are absent.
    """
    recorded, time = beat.ecg_measured.sel(lead=nominal.lead.values), nominal.time.values
    own = recorded.time.values + shift
    within = (own[0] <= time) & (time <= own[-1])
    _require_overlap(within.sum(), "measured.shift")
    values = np.full(nominal.shape, np.nan)
    for row, lead in zip(values, np.where(_spikes(beat), np.nan, recorded.values)):
        if (seen := np.isfinite(lead)).sum() > 1:
            known = within & (np.interp(time, own, 1.0 * seen) == 1)
            row[known] = CubicSpline(own[seen], lead[seen])(time[known])
    # Samples that were interpolated between the recording's tell no more than those did.
    repeats = max(1, np.median(np.diff(own)) / np.median(np.diff(time)))
    noise = beat.noise.sel(lead=nominal.lead.values).values * np.sqrt(repeats)
    laid = variable("lead time", values, "mV", "measured beat on the model's time axis")
    return xr.DataArray(laid, {"lead": nominal.lead, "time": nominal.time}), noise


def _spikes(beat: xr.Dataset) -> Bools:
    return beat.spike.values.astype(bool) if "spike" in beat else np.zeros(beat.sizes["time"], bool)


def _level(beat: xr.Dataset, model: xr.DataArray, shift: float, is_levelled: bool) -> Floats:
    """Return the model's level before its QRS as (lead, 1), or 0 if it has no sample before that.

    It is read at the very moments at which the beat was levelled, so that the two agree even if
    the beat's onset was found a little late. Failing those, it is read at the model's own onset.
    """
    time, own = model.time.values, beat.time.values
    onset = float(delineate(time, model.values).onset)
    if onset <= time[0]:
        return np.zeros((len(model), 1))
    at = own[level_samples(own, _spikes(beat))] + shift
    if not is_levelled or at[-1] > onset + LATE:
        at = time[time <= onset][-1:]
    return np.median(interpolated(at, time, model.values), axis=1, keepdims=True)


def _speed(leads: xr.DataArray) -> tuple[Floats, Floats]:
    """Return the times midway between samples, and the leads' spatial velocity there."""
    time = leads.time.values
    changes = np.nan_to_num(np.diff(leads.values, axis=1))
    return (time[1:] + time[:-1]) / 2, np.linalg.norm(changes, axis=0) / np.diff(time)


def _require_overlap(samples: int, key: str) -> None:
    if samples < FEWEST:
        raise InputError(
            f"{key}: the measured beat meets the model at {samples} sample(s), and a comparison "
            f"needs {FEWEST}. Let `time` cover the QRS, and `measured.shift` be where it starts."
        )
