"""Calibration in one process, on solved lead fields."""

import json
from collections.abc import Collection, Mapping
from typing import Any, cast
from weakref import WeakKeyDictionary

import xarray as xr

from ecguq.api.lead_fields import LeadFields
from ecguq.errors import InputError, require_type
from ecguq.pipeline.walk import Pipeline
from ecguq.source.named import source_of
from ecguq.source.sites import Places
from ecguq.study.fitting import check_fit
from ecguq.study.schema import checked_section
from ecguq.study.sections import StudySettings
from ecguq.study.shorthands import ONE_BEAT

# For each set of lead fields, its latest atlas and what that was made for.
_atlases = WeakKeyDictionary[LeadFields, tuple[str, xr.Dataset]]()


def calibrate(
    fields: LeadFields,
    measured: xr.Dataset,
    beat: str | Mapping[str, Any] = "sinus",
    *,
    placement: str | None = None,
    shift: float | None = None,
    threads: int = 1,
    accept: Collection[str] = (),
    **keys: Any,
) -> xr.Dataset:
    """Fit an ensemble of beats to a recorded one, whose electrodes may have been misplaced.

    The QRS gives the roots, their times and the velocities, and the T wave gives the durations.
    Distinct maps give one ECG, so use the whole ensemble and never one member. The first call
    tabulates the heart's travel times, which further recordings reuse. Progress goes to the logger
    "ecguq" at the level INFO. For research only.

    Parameters
    ----------
    fields : LeadFields
        The patient's lead fields, from a study with `method: modes`. Its `uncertain` inputs are
        integrated out, as are the electrodes' places and a gain.
    measured : xarray.Dataset
        The recorded beat, as `read_beat` returns it.
    beat : str or dict
        The family of beats and the prior's centre: a name such as "sinus", or the keys of a study's
        `source` with positions in cm.
    placement : str, optional
        The placement that says how far the electrodes may have moved; by default the widest.
    shift : float, optional
        The model's time at the recorded QRS onset, in ms. By default the two onsets are aligned.
    threads : int
        How many runs go on at once. The result does not depend on it.
    accept : collection of str
        The names of warnings that are intended, such as "no-fit".
    **keys
        The keys of a study's section `calibrate`, which are listed below. All are optional.

    Other Parameters
    ----------------
    seed : int
        The seed of all random numbers.
    runs : int
        The number of independent runs.
    members : int
        The number of beats that each run adds to the ensemble.
    particles : int
        The number of beats with which each run searches.
    check_lead : str
        The lead that one further run leaves out and predicts; by default V5.
    ranges : dict
        How far each parameter may lie from that of `beat`, as in `{"position": 2, "time": 10}`.

    Returns
    -------
    xarray.Dataset
        The variables of `calibration.nc`, from 0 to 600 ms. Saved by `to_netcdf`, it can be a
        study's `source.ensemble`. The chief variables are:

        - `fits` says whether any beat of the family fits. If not, the rest means nothing.
          `t_wave_fits` says the same of the durations.
        - `activation` (member, node) holds equally likely maps at `fields.heart_nodes` in ms, and
          `activation_lower` and `activation_upper` (node) are their 90 % interval.
        - `ecg_measured` and `ecg_fitted` (lead, time) are the recording and the ensemble's mean
          with the electrodes as fitted, in mV. `ecg_calibrated` (member, lead, time) has them as
          given.
        - `determined` (parameter) says which parameters the recording narrowed.

    Raises
    ------
    InputError
        If a key is wrong, or the recording has too few of the model's leads.

    Examples
    --------
    >>> import numpy as np, ecguq
    >>> fields = ecguq.solve_lead_fields("torso")
    >>> ecg = fields.nominal(beat={"beat": "sinus", "velocity": [75, 38]})
    >>> header = ",".join(["time (ms)", *(f"{lead} (mV)" for lead in ecg.lead.values)])
    >>> np.savetxt("ecg.csv", np.c_[ecg.time, ecg.T], "%.4f", ",", header=header, comments="")
    >>> small = {"runs": 2, "members": 2, "particles": 32, "ranges": {"position": 1}}
    >>> found = ecguq.calibrate(fields, ecguq.read_beat("ecg.csv"), "sinus", **small)
    >>> bool(found.fits), found.sizes["member"]
    (True, 4)
    """
    require_type("fields", fields, LeadFields, "what `solve_lead_fields` returns")
    require_type("measured", measured, xr.Dataset, "what `read_beat` returns")
    if not {"ecg_measured", "noise", "lead_status", "qrs_duration"} <= {*measured, *measured.attrs}:
        raise InputError("measured: is no recorded beat. Give what `read_beat` returns.")
    if threads < 1:
        raise InputError(f"threads: is {threads}. Give 1 or more.")
    given = {"file": "measured", "placement": placement, "shift": shift}
    own = {
        "source": source_of(beat),
        "time": ONE_BEAT,
        "measured": checked_section("measured", {k: v for k, v in given.items() if v is not None}),
        "calibrate": checked_section("calibrate", keys),
    }
    study = cast(StudySettings, json.loads(fields._dataset.settings) | own)
    check_fit("calibrate", study)
    model, leads = fields._model, fields._model.weights.layout.lead.values
    if placement is not None:
        fields._placement(placement)
    body, measured = Places.in_cm(model.muscle).body, measured.reindex(lead=leads)
    made: dict[str, Any] = {"anatomy": body, "lead_fields": model, "measured": measured}
    prior = json.dumps([own["source"], study["calibrate"]["ranges"]])
    if (kept := _atlases.get(fields)) and kept[0] == prior:
        made["atlas"] = kept[1]
    with fields._ledger(accept) as ledger:
        pipeline = Pipeline(study, threads, **made)
        _atlases[fields] = prior, pipeline["atlas"]
        result = pipeline["calibration"]
    return result.assign_attrs(ledger.attributes())
