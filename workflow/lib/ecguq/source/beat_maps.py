"""A beat as the checked maps that `source.nc` and `LeadFields.beat` hold."""

import json
from dataclasses import replace

import numpy as np
import xarray as xr

from ecguq.activation.beat import Beat
from ecguq.activation.conduction import Conduction
from ecguq.activation.parameters import BeatParameters
from ecguq.errors import InputError
from ecguq.plausibility.beat import check_region, check_template, check_velocity, warn_if_seconds
from ecguq.plausibility.regions import check_depth
from ecguq.plausibility.samples import check_samples
from ecguq.source.sites import Places, excitation_of, parameters_of
from ecguq.storage.netcdf import variable
from ecguq.study.sections import SourceSettings
from ecguq.types import Floats

MEMBER = "member_"  # before the name of a variable, for that of each member of an ensemble


def stored_beat(maps: xr.Dataset, source: SourceSettings, time: Floats) -> Beat:
    """Return the beat whose maps `beat_maps` made from these settings, at any times."""
    repolarisation = maps.repolarisation.values if "repolarisation" in maps else None
    beat = BeatParameters.of(source, maps.activation.values, repolarisation).beat(time)
    if "rest" in maps:
        beat = replace(beat, levels=np.array([maps.rest, maps.plateau]))
    if "central_member" in maps:
        beat = replace(beat, members=_members(maps, time), central=int(maps.central_member))
    if "input_weight" in maps:
        weights = dict(zip(maps.input.values.tolist(), maps.input_weight.values.tolist()))
        beat = replace(beat, nominal_weight=float(maps.nominal_weight), input_weights=weights)
    return replace(beat, gain=float(maps.get("gain", 1)))


def _members(maps: xr.Dataset, time: Floats) -> tuple[Beat, ...]:
    names = {name: name.removeprefix(MEMBER) for name in map(str, maps) if name.startswith(MEMBER)}
    stacked = maps[list(names)].rename(names).load()
    members = (stacked.isel(member=k) for k in range(stacked.sizes["member"]))
    return tuple(stored_beat(own, json.loads(own.source.item()), time) for own in members)


def beat_maps(
    source: SourceSettings,
    places: Places,
    conduction: Conduction,
    time: Floats,
    accuracy: float | None,
    activation: Floats | None = None,
    repolarisation: Floats | None = None,
    *,
    with_error: bool = True,
) -> xr.Dataset:
    """Return the maps of a beat from its sites, or from those of its maps that are given."""
    error = None
    if activation is None and with_error:
        activation, error = conduction.with_error(excitation_of(source, places, accuracy))
    elif activation is None:
        activation = conduction(excitation_of(source, places, accuracy))
    parameters = parameters_of(source, places, conduction, activation, repolarisation)
    beat = parameters.beat(time, conduction)
    if "sites" in source:
        check_velocity(source, beat.activation, time[-1])
    warn_if_seconds(time, "time")
    if np.isinf(first := beat.activation.min()):
        raise InputError(
            "source.activation: no tissue ever fires. Give times other than −1 or NaN."
        )
    if first > time[-1]:
        raise InputError(
            f"source: no tissue fires before time.stop = {time[-1]:g} ms; the first does at "
            f"{first:g} ms. Check the times and their unit."
        )
    check_template(beat.template.rest, beat.template.plateau, beat.activation, beat.repolarisation)
    check_samples(time, beat.activation)
    for name, region in source.get("regions", {}).items():
        check_region(region, source["action_potential"], f"source.regions.{name}")
    by_depth = repolarisation is None and np.ptp(parameters.duration or 0)
    if by_depth or "endocardial_velocity" in source:
        check_depth(places.heart)
    return _stored(beat, error)


def node_maps(beat: Beat) -> dict[str, xr.Variable]:
    """Return the variables from which `stored_beat` makes a beat again."""
    about = "activation time τ; infinite for never"
    arrays = {"activation": variable("node", beat.activation, "ms", about)}
    if beat.levels is not None:
        for name, level in zip(("rest", "plateau"), beat.levels):
            arrays[name] = variable("node", level, "mV", f"Vm at {name}; NaN in a scar")
    if beat.repolarisation is not None:
        about = "repolarisation time"
        arrays["repolarisation"] = variable("node", beat.repolarisation, "ms", about)
    return arrays


def _stored(beat: Beat, error: Floats | None) -> xr.Dataset:
    """Return a beat's maps, and for the report the action potential of the first node to fire."""
    arrays, first = node_maps(beat), [beat.activation.argmin()]
    if error is not None:
        about = "estimate of τ less its value in a converged map"
        arrays["activation_error"] = variable("node", error, "ms", about)
    one_node = replace(beat, activation=beat.activation[first], levels=None)
    if beat.repolarisation is not None:
        one_node = replace(one_node, repolarisation=beat.repolarisation[first])
    template = one_node.voltage(slice(None))[:, 0]
    arrays["template"] = variable("time", template, "mV", "Vm of the first node to fire")
    return xr.Dataset(arrays, {"time": variable("time", beat.time, "ms", "time")})
