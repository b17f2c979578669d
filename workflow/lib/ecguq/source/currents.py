"""Ionic currents. Each advances the voltage of every node through one time step."""

from dataclasses import dataclass
from math import ceil, sqrt
from typing import Protocol

import numpy as np

from ecguq.compiled import kernel
from ecguq.study.sections import SourceSettings
from ecguq.types import Floats

STABLE = 0.4  # the longest step of Heun's method, as a share of the fastest time constant


@dataclass(frozen=True)
class Front:
    """The plane front of ∂V/∂t = D V″ − k (V − rest)(V − threshold)(V − plateau)."""

    k: float  # 1/(mV² ms)
    rest: float
    threshold: float
    plateau: float

    def speed(self, diffusivity: float) -> float:
        """In cm/ms, for D in cm²/ms."""
        return sqrt(diffusivity * self.k / 2) * (self.rest + self.plateau - 2 * self.threshold)

    def width(self, diffusivity: Floats) -> Floats:
        """δ of the profile 1/(1 + exp(x/δ)), in cm."""
        return np.sqrt(2 * diffusivity / self.k) / (self.plateau - self.rest)

    def substeps(self, step: float) -> int:
        return ceil(step * self.k * (self.plateau - self.rest) ** 2 / STABLE)


class Current(Protocol):
    front: Front

    def advance(self, voltage: Floats, gate: Floats, drive: Floats, step: float) -> None:
        """In place, with a stimulus that raises the voltage by `drive` mV/ms."""


class Cubic:
    """The authors' current, k (V − rest)(V − threshold)(V − plateau). It never repolarises."""

    def __init__(self, source: SourceSettings) -> None:
        given, levels = source["cubic"], source["action_potential"]
        k = given["k"] / source["capacitance"]
        self.front = Front(k, levels["rest"], given["threshold"], levels["plateau"])

    def advance(self, voltage: Floats, gate: Floats, drive: Floats, step: float) -> None:
        front, count = self.front, self.front.substeps(step)
        roots = float(front.rest), float(front.threshold), float(front.plateau)
        for _ in range(count):
            _cubic(voltage, drive, step / count, front.k, *roots)


class MitchellSchaeffer:
    """v′ = h v²(1 − v)/τ_in − v/τ_out, where h closes above `gate` (Bull Math Biol 2003)."""

    def __init__(self, source: SourceSettings) -> None:
        given, levels = source["mitchell_schaeffer"], source["action_potential"]
        rest, height = float(levels["rest"]), float(levels["plateau"] - levels["rest"])
        taus = given["tau_in"], given["tau_out"], given["tau_open"], given["tau_close"]
        self._parameters = rest, height, *map(float, taus), float(given["gate"])
        # At the front the gate is still open, and the current is a cubic.
        half = sqrt(1 / 4 - given["tau_in"] / given["tau_out"])
        roots = rest + height * (0.5 - half), rest + height * (0.5 + half)
        self.front = Front(1 / (given["tau_in"] * height**2), rest, *roots)

    def advance(self, voltage: Floats, gate: Floats, drive: Floats, step: float) -> None:
        count = self.front.substeps(step)
        for _ in range(count):
            _mitchell_schaeffer(voltage, gate, drive, step / count, *self._parameters)


def make_current(source: SourceSettings) -> Current:
    return (Cubic if source["current"] == "cubic" else MitchellSchaeffer)(source)


@kernel(fastmath=True)
def _cubic(
    voltage: Floats, drive: Floats, step: float, k: float, rest: float, threshold: float, top: float
) -> None:
    def rate(v: float, stimulus: float) -> float:
        return stimulus - k * (v - rest) * (v - threshold) * (v - top)

    for n in range(len(voltage)):
        first = rate(voltage[n], drive[n])
        voltage[n] += step * (first + rate(voltage[n] + step * first, drive[n])) / 2


@kernel(fastmath=True)
def _mitchell_schaeffer(
    voltage: Floats,
    gate: Floats,
    drive: Floats,
    step: float,
    rest: float,
    height: float,
    tau_in: float,
    tau_out: float,
    tau_open: float,
    tau_close: float,
    threshold: float,
) -> None:
    def rate(v: float, h: float, stimulus: float) -> float:
        return stimulus / height + h * v * v * (1 - v) / tau_in - v / tau_out

    opening, closing = np.exp(-step / tau_open), np.exp(-step / tau_close)
    for n in range(len(voltage)):
        v, h = (voltage[n] - rest) / height, gate[n]
        gate[n] = 1 - (1 - h) * opening if v < threshold else h * closing
        first = rate(v, h, drive[n])
        voltage[n] += height * step * (first + rate(v + step * first, gate[n], drive[n])) / 2
