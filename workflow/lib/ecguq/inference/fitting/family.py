"""A family of beats with a uniform prior. A particle is a row of one beat's parameters."""

from typing import Protocol

import numpy as np
from numpy.random import Generator

from ecguq.types import Floats

Parameters = dict[str, tuple[str, Floats]]  # by name: the unit, and each particle's value


class Family(Protocol):
    """Beats in each of which every station switches once: on, or off."""

    points: Floats  # the stations, as (station, axis) in cm
    sign: int  # 1 where they switch on, and −1 where off

    def draw(self, random: Generator, count: int) -> Floats:
        """Draw particles from the prior."""

    def propose(self, random: Generator, particles: Floats) -> tuple[Floats, Floats]:
        """Return a step from each particle, and the log of its Hastings ratio under the prior."""

    def times(self, particles: Floats) -> Floats:
        """Return when the stations switch in ms, as (particle, station)."""

    def probed(self, particle: Floats) -> "Family":
        """Return the family with its times corrected by this particle's full beat."""

    def widths(self, particles: Floats) -> Floats:
        """Return the time constant of the switch in ms: one for all, or one for each particle."""


def walked(random: Generator, values: Floats) -> Floats:
    """Return a symmetric step from each row of values between −1 and 1.

    The step follows the difference of two other rows, after ter Braak's differential evolution,
    so it finds the directions in which parameters make up for each other. Its length varies widely.
    """
    count, size = values.shape
    ways = values[random.permutation(count)] - values[random.permutation(count)]
    ways += 0.02 * random.standard_normal(values.shape)  # or equal rows would never part
    moves = random.random(values.shape) < random.choice([0, 0.3, 1], (count, 1))
    moves[np.arange(count), random.integers(size, size=count)] = True
    length = 10 ** random.uniform(-0.7, 0.4, (count, 1)) / np.sqrt(moves.sum(axis=1, keepdims=True))
    return reflected(values + length * moves * ways)


def reflected(values: Floats) -> Floats:
    """Fold values back into the range from −1 to 1."""
    return abs((values - 1) % 4 - 2) - 1
