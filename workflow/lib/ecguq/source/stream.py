"""A prepared source, read a block of frames at a time."""

import json
from collections.abc import Iterator

import numpy as np
import xarray as xr

from ecguq.progress import progress
from ecguq.source.beat import ActionPotential, Beat
from ecguq.source.recorded import Recorded

MOST_FRAMES = 512  # in a block
MOST_VALUES = 2**26

Source = Beat | Recorded


def open_source(dataset: xr.Dataset) -> Source:
    source, time = json.loads(dataset.settings)["source"], dataset.time.values
    if "frame" in dataset:
        from ecguq.formats.recordings import open_recording

        path, length = source["voltage"], int(dataset.frame_length)
        read = open_recording(path, source.get("variable"), length).read
        return Recorded(path, time, read, dataset.frame.values, dataset.column.values)
    if "voltage" in dataset:
        frame, columns = np.arange(len(time), dtype=float), np.arange(dataset.sizes["node"])
        stored = dataset.voltage.variable
        return Recorded("source.model", time, lambda a, b: stored[a:b].values, frame, columns)
    recovery = dataset.repolarisation.values if "repolarisation" in dataset else None
    return Beat(time, dataset.activation.values, recovery, ActionPotential.of(source["action_potential"]))


def blocks(frames: int, values_per_frame: int, what: str) -> Iterator[slice]:
    size = min(MOST_FRAMES, max(1, MOST_VALUES // values_per_frame))
    return (slice(start, start + size) for start in progress(range(0, frames, size), what))
