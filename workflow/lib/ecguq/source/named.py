"""The beats that the library is given by name, or as a study's section `source`."""

import json
from collections.abc import Mapping
from hashlib import sha256
from os import PathLike, fspath
from typing import Any

import numpy as np
import xarray as xr

from ecguq.activation.conduction import Conduction
from ecguq.errors import InputError, require_type
from ecguq.source.beat_maps import beat_maps
from ecguq.source.members import member_maps
from ecguq.source.prepare import sample_times
from ecguq.source.sites import Places
from ecguq.storage.netcdf import stamp
from ecguq.study.consistency import check_source
from ecguq.study.fitted import central_source
from ecguq.study.schema import as_plain, checked_section
from ecguq.study.sections import SourceSettings
from ecguq.study.shorthands import ONE_BEAT, with_named_beat

Named = str | Mapping[str, Any]
SAVE_IT = "Save it with `to_netcdf`, and give `beat={'ensemble': path}`."


def source_of(given: Named) -> SourceSettings:
    """Return the checked section `source` that a name or some keys stand for."""
    require_type("beat", given, str | Mapping, "a name such as 'sinus', or a study's `source`")
    keys = {"beat": given} if isinstance(given, str) else dict(given)
    if keys.get("depth") == "depth":  # the default, which a complete section has
        del keys["depth"]
    if files := sorted(keys.keys() & {"voltage", "activation", "repolarisation", "model", "depth"}):
        raise InputError(f"beat: has `{files[0]}`, which only a study may. Give `beat` or `sites`.")
    if isinstance(keys.get("ensemble"), xr.Dataset):
        raise InputError(f"beat: its ensemble is a dataset. {SAVE_IT}")
    if isinstance(keys.get("ensemble"), PathLike):
        keys["ensemble"] = fspath(keys["ensemble"])
    source = checked_section("source", with_named_beat(keys) if "beat" in keys else keys)
    if "ensemble" in source:
        source = central_source(as_plain(keys), source["ensemble"], "cm")
    check_source(source)
    return source


def maps_of(
    given: Named, conduction: Conduction, accuracy: float | None, with_error: bool
) -> xr.Dataset:
    """Return the maps of a beat in this heart, with its settings. Positions are in cm.

    Only `with_error` has what the nominal ECG does not need: the map's error, and any members.
    """
    source = source_of(given)
    places, time = Places.in_cm(conduction.heart), sample_times(ONE_BEAT)
    members = member_maps(source, places, conduction, with_members=with_error)
    maps = beat_maps(source, places, conduction, time, accuracy, with_error=with_error)
    maps = stamp(maps.assign(members.variables), {"source": source})
    return maps.assign_attrs(digest=_digest(maps)) if "central_member" in maps else maps


def settings_of(maps: xr.Dataset) -> SourceSettings:
    """Return the settings that a beat's maps were made from."""
    source = json.loads(maps.attrs.get("settings", "{}")).get("source")
    if "fits" in maps:
        raise InputError(f"beat: is a calibration. {SAVE_IT}")
    if source is None or "activation" not in maps:
        raise InputError("beat: is no beat's maps. Give what `LeadFields.beat` returned.")
    if "digest" in maps.attrs and maps.digest != _digest(maps):
        raise InputError(
            "beat: an ensemble's maps were changed, and its members would not follow. Give the "
            "change beside `ensemble` instead, as in `scale` or `action_potential`."
        )
    return source


def _digest(maps: xr.Dataset) -> str:
    names = [name for name in ("activation", "repolarisation", "rest", "plateau") if name in maps]
    return sha256(np.array([maps[name].values for name in names], float).data).hexdigest()[:16]
