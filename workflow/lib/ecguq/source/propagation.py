"""Reaction and diffusion in turn (Strang's splitting), as a stream of frames."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil

import numpy as np

from ecguq.source.currents import Current
from ecguq.source.diffusion import Bidomain, Monodomain
from ecguq.types import Floats, Ints


@dataclass(frozen=True)
class Stimulus:
    nodes: Ints
    start: float
    duration: float
    rate: float  # mV/ms


@dataclass(frozen=True)
class Frame:
    voltage: Floats
    potential: Floats | None
    activation: Floats  # when each node first passed half of the upstroke, so far


def fitting_step(longest: float, sample_step: float) -> float:
    """The longest step that lands on the samples."""
    return sample_step / ceil(sample_step / longest - 1e-9)


def propagate(
    diffuse: Monodomain | Bidomain,
    current: Current,
    stimuli: list[Stimulus],
    node_count: int,
    time: Floats,
    step: float,
) -> Iterator[Frame]:
    """A frame for each time. It is the middle of a diffusion step, so it is of second order."""
    front = current.front
    voltage, gate = np.full(node_count, float(front.rest)), np.ones(node_count)
    before, activation = voltage.copy(), np.full(node_count, np.inf)
    halfway = (front.rest + front.plateau) / 2
    samples = np.rint((time - time[0]) / step).astype(int)
    first = min(0, *(int(np.floor((s.start - time[0]) / step)) for s in stimuli))
    for number in range(first, samples[-1] + 1):
        now, drive = time[0] + number * step, np.zeros(node_count)
        for s in stimuli:
            overlap = min(now, s.start + s.duration) - max(now - step, s.start)
            drive[s.nodes] += s.rate * max(overlap, 0) / step
        current.advance(voltage, gate, drive, step)
        middle, potential = diffuse(voltage)
        voltage = 2 * middle - voltage

        new = np.flatnonzero((middle >= halfway) & np.isinf(activation))
        activation[new] = now - step * (middle[new] - halfway) / (middle[new] - before[new])
        before = middle
        if samples[np.searchsorted(samples, number)] == number:
            yield Frame(middle, potential, activation)
