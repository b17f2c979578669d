"""What all runs of a calibration share: the heart's atlas, and the recording on its time axis."""

import xarray as xr

from ecguq.anatomy.body import Body
from ecguq.errors import InputError
from ecguq.forward import ForwardModel
from ecguq.inference.fitting.atlas import make_atlas
from ecguq.inference.fitting.excitations import Ranges
from ecguq.inference.fitting.recording import Recording
from ecguq.measured.waves import delineate
from ecguq.source.prepare import sample_times
from ecguq.source.sites import Places
from ecguq.study.sections import StudySettings

DELAY = 15  # ms by which the alignment of the two QRS onsets may be wrong


def prepare_atlas(
    anatomy: Body, lead_fields: ForwardModel, study: StudySettings, threads: int = 1
) -> xr.Dataset:
    """Return the variables of `atlas.nc`. No recording enters them."""
    places, time = Places(lead_fields.muscle, anatomy), sample_times(study["time"])
    atlas = make_atlas(lead_fields, places, study["source"], time, ranges_of(study), threads)
    return atlas.assign_attrs(unit=anatomy.unit)


def ranges_of(study: StudySettings) -> Ranges:
    """Return the ranges of the QRS. Without `measured.shift`, all roots may be early or late."""
    own, is_aligned = study["calibrate"]["ranges"], "shift" in study.get("measured", {})
    return Ranges(own["position"], own["time"], own["velocity"], 0 if is_aligned else DELAY)


def recording_of(
    model: ForwardModel, atlas: xr.Dataset, measured: xr.Dataset, study: StudySettings
) -> Recording:
    """Return the measured beat with its QRS onset at `measured.shift`, or else at the source's."""
    onset = delineate(atlas.time.values, atlas.ecg_centre.values).onset
    shift = float(study["measured"].get("shift", onset))
    recording = Recording.of(measured, atlas, model.weights.layout, study["measured"], shift)
    if (end := shift + recording.qrs) > atlas.time[-1]:
        raise InputError(
            f"time.stop: the measured QRS lasts until {end:.0f} ms on the model's time axis, and "
            "a calibration needs all of it. Raise time.stop, to 600 for the T wave too."
        )
    if shift < atlas.time[0]:
        raise InputError(
            f"measured.shift: puts the QRS onset at {shift:g} ms, before the model's first time. "
            f"Raise it to {atlas.time[0]:g} or more, or leave it out."
        )
    if len(recording.leads) < 2:
        raise InputError("calibrate: the recording has one usable lead. Give two or more.")
    return recording


def fits_t_wave(recording: Recording, study: StudySettings) -> bool:
    """Return whether both the study's beat and the recording have a T wave."""
    return "duration" in study["source"]["action_potential"] and recording.has_t_wave


def check_lead(recording: Recording, study: StudySettings) -> int:
    """Return the number of the lead that the last run leaves out."""
    names, laid = recording.laid.lead.values.tolist(), recording.laid
    present = laid.lead.values[laid.notnull().any("time")].tolist()
    usual = "V5" if "V5" in present else names[recording.leads[-1]]
    if (name := str(study["calibrate"].get("check_lead", usual))) not in present:
        raise InputError(
            f"calibrate.check_lead: the recording has no usable lead '{name}'. Name one of "
            f"{', '.join(present)}."
        )
    return names.index(name)
