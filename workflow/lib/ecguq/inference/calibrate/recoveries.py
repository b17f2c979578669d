"""The family of a T wave: the action potential's duration, its gradients, and its downstroke."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from ecguq.activation.parameters import BeatParameters
from ecguq.anatomy.tissues import pair
from ecguq.heart.myocardium import Myocardium
from ecguq.inference.fitting.family import Parameters, walked
from ecguq.study.sections import RangesSettings
from ecguq.types import Floats, Ints, Values

UNITS = {
    "duration": "ms",
    "transmural": "ms",
    "longer_at_base": "ms",
    "shortening": "1",
    "downstroke": "ms",
}


class Recoveries:
    """A particle has a number from −1 to 1 across the range of each of `UNITS`.

    `centre` is the study's beat, with the activation map that the QRS gave.
    """

    sign = -1

    def __init__(
        self, centre: BeatParameters, heart: Myocardium, stations: Ints, ranges: RangesSettings
    ) -> None:
        fired = centre.activation
        assert centre.duration and isinstance(fired, np.ndarray)
        self._centre, self._ranges, self.points = centre, ranges, heart.points[stations]
        self._durations = pair(centre.duration)
        # A heart without such a coordinate keeps the study's gradient along it, which is none.
        self._has = 1.0 * ("depth" in heart.fields | heart.found), 1.0 * bool(heart.found)

        def recovered(change: Floats) -> Floats:
            own = replace(centre, **_keys(change + self._linear(np.zeros(len(UNITS)))))
            return (fired + own.durations(fired, heart))[stations].clip(max=1e6).astype(np.float32)

        # The times are linear in the first four parameters.
        self._at_centre = recovered(np.zeros(4))
        self._slopes = np.array(
            [recovered(k) - self._at_centre for k in np.diag([1, *self._has, 1])]
        )

    def draw(self, random: Generator, count: int) -> Floats:
        return random.uniform(-1, 1, (count, len(UNITS)))

    def propose(self, random: Generator, particles: Floats) -> tuple[Floats, Floats]:
        return walked(random, particles), np.zeros(len(particles))

    def times(self, particles: Floats) -> Floats:
        changes = self._linear(particles) - self._linear(np.zeros(len(UNITS)))
        return self._at_centre + changes.astype(np.float32) @ self._slopes

    def probed(self, particle: Floats) -> "Recoveries":
        return self  # its times are those of the full beat

    def widths(self, particles: Floats) -> Floats:
        downstroke = self._centre.action_potential.downstroke
        return downstroke * self._ranges["downstroke"] ** particles[..., 4]

    def parameters(self, particles: Floats) -> Parameters:
        values = *np.moveaxis(self._linear(particles), -1, 0), self.widths(particles)
        return dict(zip(UNITS, zip(UNITS.values(), values)))

    def action_potential(self, particle: Floats) -> Values:
        """Return one particle as keys of `source.action_potential`."""
        return _keys(self._linear(particle)) | {"downstroke": float(self.widths(particle))}

    def _linear(self, particles: Floats) -> Floats:
        duration, transmural, at_base, shortening, _ = np.moveaxis(particles, -1, 0)
        centre, ranges, (inner, outer) = self._centre, self._ranges, self._durations
        least, most = np.clip(centre.shortening + np.array([-1, 1]) * ranges["shortening"], 0, 2)
        values = (
            (inner + outer) / 2 * ranges["duration"] ** duration,
            inner - outer + self._has[0] * ranges["transmural"] * transmural,
            centre.longer_at_base + self._has[1] * ranges["longer_at_base"] * at_base,
            least + (most - least) * (1 + shortening) / 2,
        )
        return np.stack(values, axis=-1)


def _keys(linear: Floats) -> Values:
    duration, transmural, at_base, shortening = linear.tolist()
    keys = {"duration": [duration + transmural / 2, duration - transmural / 2]}
    return keys | {"shortening": shortening} | ({"longer_at_base": at_base} if at_base else {})
