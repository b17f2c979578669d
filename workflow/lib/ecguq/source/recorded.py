"""Vm that is read frame by frame, from a file or an array."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ecguq.errors import InputError, InputWarning
from ecguq.types import Floats, Ints

CLOSEST = 0.006  # ms between samples; simulators step by more than this, and save by far more


@dataclass(frozen=True)
class Recorded:
    name: str  # for messages
    time: Floats
    read: Callable[[int, int], Floats]
    frame: Floats  # of each time; between two frames the voltage is linear
    columns: Ints  # the values that are used

    def voltage(self, frames: slice) -> Floats:
        """As (time, node)."""
        wanted = self.frame[frames]
        if np.array_equal(wanted, int(wanted[0]) + np.arange(len(wanted))):
            return self._used(self.read(int(wanted[0]), int(wanted[-1]) + 1))
        return np.array([self._between(*divmod(frame, 1)) for frame in wanted])

    def signals(self, transfer: Floats, frames: slice) -> Floats:
        with np.errstate(invalid="ignore", over="ignore"):
            signals = self.voltage(frames).astype(transfer.dtype, copy=False) @ transfer
        if (broken := ~np.isfinite(signals).all(axis=1)).any():
            raise InputError(
                f"{self.name}: at {self.time[frames][broken][0]:g} ms a voltage in the heart is "
                "NaN or infinite. Check the simulation, or stop before that time."
            )
        return signals

    def warn_if_implausible(self) -> None:
        samples = np.unique(np.linspace(0, len(self.time) - 1, 3).astype(int))
        largest = max(abs(self.voltage(slice(k, k + 1))).max() for k in samples)
        if 0 < largest < 2 or 1000 < largest < np.inf:
            warnings.warn(
                f"{self.name}: its voltages reach {largest:.3g} mV, and a heart's reach about 85. "
                "If they are in another unit, convert them to mV.",
                InputWarning,
                stacklevel=1,
            )
        warn_if_seconds(self.time, self.name)

    def _between(self, frame: float, share: float) -> Floats:
        pair = self._used(self.read(int(frame), int(frame) + 1 + bool(share)))
        return (1 - share) * pair[0] + share * pair[-1]

    def _used(self, values: Floats) -> Floats:
        first, last = self.columns[[0, -1]]
        contiguous = last - first + 1 == len(self.columns)
        return values[:, first : last + 1] if contiguous else values.take(self.columns, axis=1)


def heart_columns(count: int, heart_nodes: Ints, mesh_nodes: int, name: str) -> Ints:
    """Which of `count` values belong to the heart: they are for the mesh, or the heart alone."""
    if count == mesh_nodes:
        return heart_nodes
    if count == len(heart_nodes):
        return np.arange(count)
    raise InputError(
        f"{name}: has values for {count} nodes, but the mesh has {mesh_nodes} and its heart "
        f"{len(heart_nodes)}. Give one value for each of either, as (time, node) for voltages. "
        "If they belong to another mesh, name it in source.mesh."
    )


def warn_if_seconds(times: Floats, name: str, samples: bool = True) -> None:
    """Samples of several beats span more than 1 even in seconds, but lie very close together."""
    span = np.ptp(times) if len(times) else 0
    if 0 < span < max(1, samples * CLOSEST * len(times)):
        warnings.warn(
            f"{name}: its {len(times):,} times span {span:.3g} ms, and a beat takes about 100. "
            "If they are in seconds, convert them to ms.",
            InputWarning,
            stacklevel=1,
        )
