"""A prepared source, read a block of frames at a time."""

import json

import numpy as np
import xarray as xr

from ecguq.source.beat import ActionPotential, Beat
from ecguq.source.recorded import Recorded

Source = Beat | Recorded


def open_source(dataset: xr.Dataset) -> Source:
    source, time = json.loads(dataset.settings)["source"], dataset.time.values
    if "frame" in dataset:
        from ecguq.formats.recordings import open_recording

        path, length = source["voltage"], int(dataset.frame_length)
        read = open_recording(path, source.get("variable"), [length]).read
        return Recorded(path, time, read, dataset.frame.values, dataset.column.values)
    if "voltage" in dataset:
        frame, columns = np.arange(len(time), dtype=float), np.arange(dataset.sizes["node"])
        stored = dataset.voltage.variable
        return Recorded("source.model", time, lambda a, b: stored[a:b].values, frame, columns)
    recovery = dataset.repolarisation.values if "repolarisation" in dataset else None
    return Beat(
        time, dataset.activation.values, recovery, ActionPotential.of(source["action_potential"])
    )
