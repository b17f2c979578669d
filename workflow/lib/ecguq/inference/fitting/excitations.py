"""The family of a QRS: roots among the atlas's candidates, their times, and three velocities."""

import json
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.random import Generator
from scipy.spatial.distance import cdist

from ecguq.activation.conduction import Conduction
from ecguq.anatomy.tissues import pair
from ecguq.inference.fitting.family import Parameters, reflected, walked
from ecguq.inference.fitting.quick import first_arrivals
from ecguq.inference.fitting.sources import full_map, with_fronts
from ecguq.source.sites import site_times
from ecguq.study.sections import SourceSettings
from ecguq.types import Floats, Ints

HOPS = 0.5  # of all steps
HOP = 0.4  # cm, the usual length of a root's step; some are far longer
KEPT = 3  # the latest probes, whose mean gap corrects the quick maps


@dataclass(frozen=True)
class Ranges:
    """How far a beat of the family may be from the study's `source`."""

    position: float  # cm, within which most roots are from their sites
    time: float  # ms, likewise
    velocity: float  # a factor, on each of the three
    delay: float = 0  # ms, of all roots together


def root_prior(distances: Floats, usual: float) -> Floats:
    """Return the relative chance of a root at these distances from its site, up to twice `usual`.

    It is Student's law with two degrees of freedom. People differ by far more than a Gaussian
    allows, and a prior that forbids the truth gives a narrow posterior in the wrong place.
    """
    near = distances <= 2 * usual
    return near / (1 + (2 * np.where(near, distances, 0) / (usual or 1)) ** 2) ** 2


def _heavy_tailed(uniform: Floats) -> Floats:
    """Turn numbers from −1 to 1 into that law, with four in five within ±1 and all within ±4."""
    return 0.747 * uniform / np.sqrt(1 - 0.965 * uniform**2)


class Excitations:
    """A particle has each root's candidate, and then numbers from −1 to 1 across the ranges.

    Those are for each root's time, the three velocities, and the delay.
    """

    sign = 1

    def __init__(self, atlas: xr.Dataset, ranges: Ranges, conduction: Conduction) -> None:
        """`conduction` is the heart's, and gives the full maps."""
        self._conduction, self._stations = conduction, atlas.station_node.values
        self._gaps: list[Floats] = []
        self._gap = np.zeros(len(self._stations), np.float32)
        self._centre: SourceSettings = json.loads(atlas.source)
        self.points, self.ranges = atlas.station_position.values, ranges
        self._sites = self.points[atlas.candidate_station.values]
        # Each root's candidates come first in its row, and each such pair has a number.
        self._prior = atlas.root_prior.values
        reach = self._prior > 0
        self._reach = np.argsort(~reach, axis=1, kind="stable")
        self._pair = reach.cumsum().reshape(reach.shape) - 1
        self._roots, self._times = len(self._reach), site_times(self._centre)
        self._travel, self._tick = atlas.travel.values, atlas.tick
        self._correction = atlas.correction.values.astype(np.float32)
        self._sets = np.c_[np.zeros(6, int), 1 + np.arange(6), 1 + np.arange(1, 7) % 6]
        self._to_sets = np.linalg.inv(atlas.slowness.values[self._sets])
        # One velocity for all directions stays so.
        self._velocities = [-4, -3 if np.ptp(self._centre["velocity"]) else -4, -2]

    def draw(self, random: Generator, count: int) -> Floats:
        roots = [random.choice(len(own), count, p=own / own.sum()) for own in self._prior]
        return np.column_stack([*roots, random.uniform(-1, 1, (count, self._roots + 4))])

    def propose(self, random: Generator, particles: Floats) -> tuple[Floats, Floats]:
        """Half of the particles move one root and its time, and the others their numbers alone."""
        count, roots = len(particles), self._roots
        steps, log_ratio = particles.copy(), np.zeros(count)
        hops, which = random.random(count) < HOPS, random.integers(roots, size=count)
        steps[~hops, roots:] = walked(random, particles[:, roots:])[~hops]
        own, root, (cumulative, starts, totals) = np.flatnonzero(hops), which[hops], self._hops
        old = self._pair[root, self._candidates(particles)[own, root]]
        within = cumulative.searchsorted(old + random.random(len(own))) - starts[old]
        steps[own, root] = landed = self._reach[root, within]
        log_ratio[own] = np.log(totals[old] / totals[self._pair[root, landed]])
        jitter = random.standard_normal(count) * 10 ** random.uniform(-1.7, -0.3, count)
        steps[own, roots + root] = reflected(steps[own, roots + root] + jitter[hops])
        return steps, log_ratio

    def times(self, particles: Floats) -> Floats:
        """Travel times are homogeneous in the slownesses, so three sets around them add up."""
        slowness = 1 / self.factors(particles)
        weights = (slowness @ self._to_sets).swapaxes(0, 1)
        sector = weights[..., 1:].min(axis=2).argmax(axis=1)
        weights = (self._tick * weights[np.arange(len(sector)), sector]).astype(np.float32)
        starts = self._candidates(particles), self.root_times(particles).astype(np.float32)
        bias = slowness.astype(np.float32) @ self._correction + self._gap
        return first_arrivals(self._travel, *starts, self._sets[sector], weights, bias)

    def probed(self, particle: Floats) -> "Excitations":
        """The table errs most where the fibres are much faster than the wall across them."""
        own = copy(self)
        own._gaps = [*self._gaps, self.gap(particle) + self._gap][-KEPT:]
        own._gap = np.mean(own._gaps, axis=0, dtype=np.float32)
        return own

    def gap(self, particle: Floats) -> Floats:
        """Return a particle's full map less its quick one, at the stations."""
        full = full_map(self.source(particle), self._conduction)[self._stations]
        return np.nan_to_num(full - self.times(particle[None])[0], posinf=0)

    def widths(self, particles: Floats) -> Floats:
        return np.array([self._centre["action_potential"]["upstroke"]])

    def sites(self, particles: Floats) -> Floats:
        """Return the roots in cm, as (particle, root, axis)."""
        return self._sites[self._candidates(particles)]

    def root_times(self, particles: Floats) -> Floats:
        """Return when the roots fire in ms, as (particle, root)."""
        own, ranges = particles[..., self._roots : 2 * self._roots], self.ranges
        return self._times + ranges.time * _heavy_tailed(own) + ranges.delay * particles[..., -1:]

    def factors(self, particles: Floats) -> Floats:
        """Return those on the velocities along, across and on the endocardium: (particle, 3)."""
        return self.ranges.velocity ** particles[..., self._velocities]

    def speed(self, particles: Floats) -> float:
        """Return how many times as fast their fronts cross the heart as at the source's speeds."""
        unscaled, start = particles.copy(), self.root_times(particles).min(axis=1).mean()
        unscaled[:, self._velocities] = 0
        return float((self.times(unscaled).mean() - start) / (self.times(particles).mean() - start))

    def parameters(self, particles: Floats) -> Parameters:
        """Return the roots' times less their common delay, that delay, and the velocities."""
        along, across, sheet = np.moveaxis(self.factors(particles), -1, 0)
        muscle, delay = pair(self._centre["velocity"]), self.ranges.delay * particles[..., -1]
        times = self.root_times(particles) - delay[..., None]
        speeds = {"velocity along": muscle[0] * along, "velocity across": muscle[1] * across}
        speeds = speeds if np.ptp(muscle) else {"velocity": muscle[0] * along}
        if "endocardial_velocity" in self._centre:
            speeds["endocardial velocity"] = self._centre["endocardial_velocity"] * sheet
        found = {f"time of root {k + 1}": ("ms", times[..., k]) for k in range(self._roots)}
        found["delay of all roots"] = "ms", delay
        return found | {name: ("cm/s", values) for name, values in speeds.items()}

    def source(self, particle: Floats) -> SourceSettings:
        """Return one particle as a study's section `source`, with positions in cm."""
        fronts = self.sites(particle), self.root_times(particle), self.factors(particle)
        return with_fronts(self._centre, *fronts)

    def _candidates(self, particles: Floats) -> Ints:
        return particles[..., : self._roots].astype(np.intp)

    @cached_property
    def _hops(self) -> tuple[Floats, Ints, Floats]:
        """The cumulated chances of a hop from each pair, where those start, and their total.

        Those of pair k run from k to k + 1, so that one search serves all pairs.
        """
        rows: list[Floats] = []
        for prior in self._prior:
            sites = self._sites[prior > 0]
            weights = prior[prior > 0] * (1 + cdist(sites, sites, "sqeuclidean") / HOP**2) ** -1.5
            np.fill_diagonal(weights, 1e-9)
            rows += list(weights.cumsum(axis=1))
        cumulative = np.concatenate([k + row / row[-1] for k, row in enumerate(rows)])
        return cumulative, np.cumsum([0, *map(len, rows)]), np.array([row[-1] for row in rows])
