"""From a study's `source` to the file that describes it."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from ecguq.anatomy.body import Body
from ecguq.anatomy.tissues import Heart, Tissues, pair
from ecguq.errors import InputError
from ecguq.formats.netcdf import variable
from ecguq.formats.recordings import open_recording
from ecguq.formats.values import read_node_values
from ecguq.geometry.mesh import Mesh, submesh
from ecguq.source.beat import ActionPotential, Beat, never_as_infinity
from ecguq.source.recorded import Recorded, heart_columns, warn_if_seconds
from ecguq.types import Floats, Ints, Settings

# The modules that compile kernels are imported on demand: a file of voltages needs none of them.


@dataclass(frozen=True)
class Carrier:
    """The mesh that the source's values belong to, and its nodes that count."""

    mesh: Mesh
    nodes: Ints

    def times(self, source: Settings, key: str) -> Floats:
        """From a file, or an array of the mesh."""
        given, name = source[key], f"source.{key}"
        if given in self.mesh.node_values:
            values = self.mesh.node_values[given]
        elif Path(given).is_absolute():
            values, name = read_node_values(given), given
        else:
            raise InputError(
                f"{name}: '{given}' is neither a file nor a node array of the mesh, which has "
                f"{', '.join(self.mesh.node_values) or 'none'}. Correct the name."
            )
        times = never_as_infinity(values[self.columns(len(values), name)])
        warn_if_seconds(times[np.isfinite(times)], name, samples=False)
        return times

    def columns(self, count: int, name: str) -> Ints:
        return heart_columns(count, self.nodes, len(self.mesh.points), name)


def prepare_source(body: Body, study: Settings) -> xr.Dataset | Iterator[xr.Dataset]:
    """A simulation comes as a stream of blocks, which does its work as it is read."""
    source, heart = study["source"], Tissues(body.mesh, study["tissues"]).heart
    if "model" in source:
        from ecguq.source.simulate import simulate

        return simulate(body, heart, study, sample_times(study["time"]))
    carrier, fit = Carrier(body.mesh, heart.nodes), xr.Dataset()
    if "mesh" in source:
        from ecguq.formats.meshes import read_geometry
        from ecguq.source.carry import carry

        unit = source.get("unit", body.unit)
        mesh = read_geometry(source["mesh"], unit)
        nodes, cells = submesh(mesh.cells)
        carrier, fit = Carrier(mesh, nodes), carry(mesh.points[nodes], cells, heart, unit)
        fit["points"] = variable("node axis", mesh.points[nodes], "cm", "node of the source's mesh")
    made = _recording(carrier, study) if "voltage" in source else _beat(body, heart, carrier, study)
    return made.assign(fit.variables)


def sample_times(time: Settings) -> Floats:
    count = int((time["stop"] - time["start"]) / time["step"] + 1e-9) + 1
    return time["start"] + time["step"] * np.arange(count, dtype=float)


def _beat(body: Body, heart: Heart, carrier: Carrier, study: Settings) -> xr.Dataset:
    source, shape = study["source"], ActionPotential.of(study["source"]["action_potential"])
    if "sites" in source:
        from ecguq.source.sites import activation_from_sites

        activation = activation_from_sites(body, heart, source)
    else:
        activation = carrier.times(source, "activation")
    time = sample_times(study["time"])
    warn_if_seconds(time, "time")
    if np.isinf(activation).all():
        raise InputError(
            "source.activation: no tissue ever fires. Give times other than −1 or NaN."
        )
    if activation.min() > time[-1]:
        raise InputError(
            f"source: no tissue fires before time.stop = {time[-1]:g} ms; the first does at "
            f"{activation.min():g} ms. Check the times and their unit."
        )
    recovery = (
        carrier.times(source, "repolarisation")
        if "repolarisation" in source
        else recovery_times(body, heart, source, activation)
    )
    beat = Beat.of(time, activation, recovery, shape)
    dataset = xr.Dataset(
        {"activation": variable("node", activation, "ms", "activation time τ; infinite for never")},
        {"time": variable("time", time, "ms", "time")},
    )
    first, recovery = [activation.argmin()], None
    if beat.repolarisation is not None:
        dataset["repolarisation"] = variable(
            "node", beat.repolarisation, "ms", "repolarisation time"
        )
        recovery = beat.repolarisation[first]
    template = Beat(time, activation[first], recovery, shape).voltage(slice(None))[:, 0]
    return dataset.assign(template=variable("time", template, "mV", "Vm of the first node to fire"))


def recovery_times(body: Body, heart: Heart, source: Settings, activation: Floats) -> Floats | None:
    """From the action potential's duration, if it has one."""
    if "duration" not in source["action_potential"]:
        return None
    inner, outer = pair(source["action_potential"]["duration"])
    if inner == outer:
        return activation + inner
    from ecguq.source.sites import depth

    through = depth(body, heart, source, "action_potential.duration")
    return activation + inner + (outer - inner) * through


def _recording(carrier: Carrier, study: Settings) -> xr.Dataset:
    source = study["source"]
    path = source["voltage"]
    time = sample_times(study["time"]) if "time" in study else None
    lengths = [len(carrier.mesh.points), len(carrier.nodes)]
    recording = open_recording(
        path, source.get("variable"), lengths, None if time is None else len(time)
    )
    columns = carrier.columns(recording.nodes, path)
    time = recording.times if time is None else time
    if time is None:
        raise InputError(
            f"time: is missing, and {path} has no times of its own. Add "
            f"`time: {{start: 0, stop: {recording.frames - 1}, step: 1}}`, with its true step."
        )
    frame = np.arange(recording.frames, dtype=float)
    if recording.times is not None:
        first, last = recording.times[[0, -1]]
        slack = 1e-6 * max(last - first, 1)
        if time[0] < first - slack or time[-1] > last + slack:
            raise InputError(
                f"time: runs from {time[0]:g} to {time[-1]:g} ms, but {path} from {first:g} to "
                f"{last:g} ms. Keep within that, or remove `time`."
            )
        frame = np.interp(time, recording.times, frame).round(4)
    elif len(time) != recording.frames:
        raise InputError(
            f"time: gives {len(time)} samples, but {path} has {recording.frames} frames of "
            f"{recording.nodes} nodes. Correct start, stop (which is included) or step."
        )
    Recorded(path, time, recording.read, frame, columns).warn_if_implausible()
    return xr.Dataset(
        {
            "frame": variable("time", frame, "1", "frame of the voltage file"),
            "column": variable("node", columns, "1", "place of each node in a frame"),
            "frame_length": variable("", recording.nodes, "1", "values in a frame"),
        },
        {"time": variable("time", time, "ms", "time")},
    )
