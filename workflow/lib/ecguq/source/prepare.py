"""From a study's `source` to the file `source.nc`, and from that file to the source itself."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import xarray as xr

from ecguq.activation.beat import Beat
from ecguq.activation.conduction import Conduction
from ecguq.anatomy.body import Body
from ecguq.anatomy.tissues import Tissues, heart_of
from ecguq.heart.myocardium import Myocardium
from ecguq.plausibility.voltages import Watch
from ecguq.source.beat_maps import beat_maps, stored_beat
from ecguq.source.maps import read_map
from ecguq.source.members import member_maps
from ecguq.source.nodes import Nodes
from ecguq.source.recorded import Recorded
from ecguq.source.sites import Places
from ecguq.source.voltage_file import index_recording, open_indexed
from ecguq.storage.netcdf import variable
from ecguq.study.sections import SourceSettings, StudySettings, TimeSettings
from ecguq.transfer.carry import carry
from ecguq.transfer.transfer import Source
from ecguq.types import Floats
from ecguq.units import CM_PER

MAPS: tuple[Literal["activation", "repolarisation"], ...] = "activation", "repolarisation"


def prepare_source(body: Body, study: StudySettings) -> xr.Dataset | Iterator[xr.Dataset]:
    """Return a beat's maps, an index into a file of voltages, or a simulation's frames.

    A simulation comes as a stream of blocks, which does its work as it is read.
    """
    source = study["source"]
    if "model" in source:
        from ecguq.source.simulate import simulate  # it compiles kernels

        return simulate(body, study, sample_times(study["time"]))
    unit = source.get("unit", body.unit)
    if "mesh" in source:
        from ecguq.anatomy.from_file import read_geometry

        heart = Myocardium.of(mesh := read_geometry(source["mesh"], unit, body.mesh.frame))
        fit = carry(heart, body, Tissues(body.mesh, study["tissues"]), unit)
        fit["points"] = variable("node axis", heart.points, "cm", "node of the source's mesh")
    else:
        mesh, heart, fit = body.mesh, heart_of(body.mesh, study), xr.Dataset()
    nodes = Nodes(heart.nodes, mesh.own_nodes, heart.points, CM_PER[unit])
    if "voltage" in source:
        time = sample_times(study["time"]) if "time" in study else None
        made = index_recording(source, heart, nodes, time)
    else:
        time, stop = sample_times(study["time"]), study["time"]["stop"]
        maps = (
            read_map(key, source, mesh, heart, nodes, last) if key in source else None
            for key, last in zip(MAPS, (stop, time[-1]))
        )
        places, conduction = Places(heart, body), Conduction(heart)
        fit.update(member_maps(source, places, conduction))  # first, to refuse another heart
        made = beat_maps(source, places, conduction, time, study.get("accuracy"), *maps)
    if nodes.distances:
        fit["match_max"] = variable("", max(nodes.distances), "cm", "from a value to its node")
    return made.assign(fit.variables)


def open_source(prepared: xr.Dataset, source: SourceSettings) -> Source:
    """Return the source that `prepare_source` described, for the same settings."""
    time = prepared.time.values
    if "voltage" in source:
        return open_indexed(prepared, source)
    if "model" in source:
        frame, stored = np.arange(len(time), dtype=float), prepared.voltage.variable
        return Recorded(time, lambda a, b: stored[a:b].values, frame, Watch("source.model", {}))
    return stored_beat(prepared, source, time)


def converged_source(prepared: xr.Dataset, source: SourceSettings) -> Beat | None:
    """Return the beat of a study's `sites` as a converged map would give it, and else None."""
    if "activation_error" not in prepared:
        return None
    beat = open_source(prepared, source)
    assert isinstance(beat, Beat)
    return beat.earlier(prepared.activation_error.values, "repolarisation" not in source)


def sample_times(time: TimeSettings) -> Floats:
    """Return a study's times in ms, with `stop` included."""
    count = int((time["stop"] - time["start"]) / time["step"] + 1e-9) + 1
    return time["start"] + time["step"] * np.arange(count, dtype=float)
