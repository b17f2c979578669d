"""The stage `calibration`: all runs' members as one ensemble, and how far it can be trusted."""

from itertools import combinations

import numpy as np
import xarray as xr
from scipy.stats import norm

from ecguq.forward import ForwardModel
from ecguq.geometry.mesh import lumped_mass
from ecguq.inference.calibrate.doubts import judge
from ecguq.inference.calibrate.problem import check_lead, fits_t_wave, recording_of
from ecguq.inference.fitting.recording import Recording
from ecguq.storage.netcdf import labels, variable
from ecguq.study.sections import StudySettings
from ecguq.types import Floats

LEVEL = 0.9
UNSEEN = 1.5  # ms, the std of an error in the map that the fit absorbs, and so leaves no misfit
DETERMINED = 0.75  # the largest spread, over the prior's, of a parameter that the data narrowed
MEMBERS = ["activation", "member_source", "gain", "displacement", "input_value"]
MEMBERS += ["nominal_weight", "input_weight", "ecg_calibrated", "ecg_displaced"]


def gather_runs(
    lead_fields: ForwardModel,
    atlas: xr.Dataset,
    measured: xr.Dataset,
    runs: list[xr.Dataset],
    study: StudySettings,
) -> xr.Dataset:
    """Return the variables of `calibration.nc`. The last of `runs` left a lead out."""
    heart, layout, steps = lead_fields.muscle, lead_fields.weights.layout, lead_fields.input_steps
    recording, (*runs, check) = recording_of(lead_fields, atlas, measured, study), runs
    members = xr.concat([run[MEMBERS] for run in runs], "member", combine_attrs="override")
    fitted, given = (members[f"ecg_{how}"].values.mean(0) for how in ("displaced", "calibrated"))
    errors = np.array([run.map_error for run in runs])
    allowance = np.sqrt(UNSEEN**2 + np.mean(errors**2))
    mass, numbers = lumped_mass(heart.points, heart.cells), np.arange(len(runs))
    arrays: dict[str, xr.Variable] = {
        **{name: members[name].variable for name in MEMBERS},
        "run": variable("member", numbers.repeat(runs[0].sizes["member"]), "1", "its run"),
        **_maps(members.activation.values, len(runs), mass, allowance),
        "heart_points": variable("node axis", heart.points, "cm", "position"),
        "heart_cells": variable("cell corner", heart.cells, "1", "its nodes"),
        "heart_fibres": variable("cell axis", heart.fibres.astype(np.float32), "1", "its fibre"),
        "ecg_fitted": variable("lead time", fitted, "mV", "mean ECG, the electrodes as fitted"),
        "ecg_measured": recording.laid.variable,
        "map_error": variable("fit", errors, "ms", "std of the model's error that each run saw"),
        **_misfits(recording, fitted, given, fits_t_wave(recording, study)),
        **_predicted(recording, check_lead(recording, study), check),
        **_narrowing(runs),
        "input": labels("input", steps, "uncertain input"),
        "input_step": variable("input", list(steps.values()), "1", "one std of it"),
    }
    nodes = variable("node", heart.nodes, "1", "its number in the mesh, from 0")
    coords = {"lead": layout.lead, "electrode": layout.electrode, "time": atlas.time, "node": nodes}
    attributes = {
        "unit": atlas.unit,
        "shift": recording.shift,
        "qrs_duration": recording.qrs,
        "qt_interval": recording.qt,
        "placement": recording.placement,
    }
    return judge(xr.Dataset(arrays, coords, attributes), atlas.input_size.values)


def _maps(maps: Floats, runs: int, mass: Floats, allowance: float) -> dict[str, xr.Variable]:
    """Return the mean map with its interval, and how far the runs' own means are apart."""
    fires = np.isfinite(maps).all(axis=0)
    maps = np.where(fires, maps, 0)

    def apart(ones: Floats, others: Floats) -> Floats:
        return np.sqrt(np.average((ones - others) ** 2, axis=-1, weights=mass * fires))

    mean, own = maps.mean(axis=0), maps.reshape(runs, -1, len(mass)).mean(axis=1)
    half = norm.ppf((1 + LEVEL) / 2) * np.hypot(maps.std(axis=0, ddof=1), allowance)
    ends = {"mean": mean, "lower": mean - half, "upper": mean + half}
    between = np.sqrt(np.mean([apart(*pair) ** 2 for pair in combinations(own, 2)]))
    return {
        **{
            f"activation_{name}": variable("node", np.where(fires, end, np.inf), "ms", about)
            for (name, end), about in zip(ends.items(), ("mean map", *["90 % interval"] * 2))
        },
        "allowance": variable("", allowance, "ms", "std that the interval adds for the model"),
        "run_gap": variable("", between, "ms", "RMS difference of two runs' mean maps"),
        "central_member": variable("", apart(maps, mean).argmin(), "1", "nearest to the mean map"),
    }


def _misfits(
    recording: Recording, fitted: Floats, given: Floats, has_t_wave: bool
) -> dict[str, xr.Variable]:
    """Return relative RMS errors: over the leads that were fitted, and of each lead alone."""
    error, qrs, whole, after = recording.error, recording.qrs, np.nan, np.nan
    if has_t_wave:
        whole, after = error(fitted, recording.qt), error(fitted, recording.qt, after=qrs)
    duration = recording.qt if has_t_wave else qrs
    each = [error(fitted, duration, lead) for lead in np.arange(len(fitted))[:, None]]
    return {
        "qrs_error": variable("", error(fitted, qrs), "1", "of the fitted QRS"),
        "qrs_error_as_given": variable("", error(given, qrs), "1", "electrodes as given"),
        "beat_error": variable("", whole, "1", "of the fitted beat, to the end of its T wave"),
        "t_wave_error": variable("", after, "1", "of the part of that beat after the QRS"),
        "lead_error": variable("lead", each, "1", "of that lead, in all that was fitted"),
    }


def _predicted(recording: Recording, lead: int, check: xr.Dataset) -> dict[str, xr.Variable]:
    """Return how well the run that left a lead out predicts that lead's QRS."""
    recorded, predicted = recording.laid.values[lead], check.ecg_displaced.values[:, lead]
    at = recording.within(recording.qrs) & np.isfinite(recorded)
    ours, theirs = predicted.mean(axis=0)[at], recorded[at]
    error = recording.error(check.ecg_displaced.values.mean(axis=0), recording.qrs, np.r_[lead])
    return {
        "check_lead": variable("", recording.laid.lead.values[lead], "1", "the lead left out"),
        "ecg_check": variable("check_member time", predicted, "mV", "that lead, as predicted"),
        "check_correlation": variable("", np.corrcoef(ours, theirs)[0, 1], "1", "of its QRS"),
        "check_error": variable("", error, "1", "relative RMS error of its QRS"),
    }


def _narrowing(runs: list[xr.Dataset]) -> dict[str, xr.Variable]:
    """Return each parameter's spread before and after, over the particles of all runs.

    A root's position has no one value, and its spread is the RMS distance from its mean.
    """
    roots, values = (
        xr.concat([run[name] for run in runs], "particle") for name in ("root", "value")
    )
    count, place = roots.sizes["root"], np.sqrt(roots.var("particle").sum("axis").values.T)
    prior, posterior = np.r_[place, values.std("particle").values].T
    free = prior > 1e-9  # a range of nothing holds a parameter fixed
    names = [f"position of root {k + 1}" for k in range(count)] + values.parameter.values.tolist()
    units = np.array(["cm"] * count + runs[0].parameter_unit.values.tolist(), object)
    before, after = np.r_[np.full((count, 2), np.nan), values.mean("particle").values].T
    columns = {
        "parameter_unit": (units, "its unit"),
        "prior_mean": (before, "mean under the prior, in that unit"),
        "prior_std": (prior, "std under the prior, in that unit"),
        "posterior_mean": (after, "mean under the posterior, in that unit"),
        "posterior_std": (posterior, "std under the posterior, in that unit"),
        "determined": (posterior <= DETERMINED * prior, "whether the data narrowed it"),
    }
    return {
        "parameter": labels("parameter", np.compress(free, names).tolist(), "what is fitted"),
        **{
            name: variable("parameter", v[free], "1", about) for name, (v, about) in columns.items()
        },
        "root_position": variable("particle root axis", roots.values[1], "cm", "posterior draws"),
    }
