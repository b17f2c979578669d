"""The likelihood of quick beats, with all but the beat integrated out.

    recorded = gain · ECG(beat, z) + levels + the model's error + noise

The ECG is linearised in z around the particles at hand. The model's error is what a smooth random
error in the map of switch times would cause, and its size is that error's std in ms.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ecguq.inference.fitting.conditions import Belief, Linearised
from ecguq.inference.fitting.family import Family
from ecguq.inference.fitting.quick import Histograms
from ecguq.inference.fitting.target import Target
from ecguq.inference.gaussian import LowRankGaussian
from ecguq.inference.misfit import Misfit
from ecguq.types import Floats

LENGTH = 1.5  # cm, over which the map's error is correlated
WHITE = 0.25  # of the ECG's error is added as white noise, for all that no map could mend
RIPPLE = 0.04  # of the recording, likewise: a quick beat has so much, and so has a filter's ringing
SCALING = 0.1  # the std of the gain around the ratio of the two ECGs' sizes
REMAINDERS = 24  # principal components that stand for what the linearisation leaves
TYPICAL = 8  # particles whose mean signals give the slopes
ITERATIONS, NUDGE = 4, 0.01  # of Gauss and Newton's method; the step in z for a slope


class QuickECGs:
    """The ECGs of a family's beats in the samples of a target."""

    def __init__(self, family: Family, target: Target, transfer: Floats) -> None:
        """`transfer` is (station, signal)."""
        self._family, self._target = family, target
        width = float(family.widths(family.draw(np.random.default_rng(0), 64)).mean())
        size, reach = max(1.0, width / 16), 4 * width + 2
        self._centres = np.arange(target.time[0] - reach, target.time[-1] + reach, size)
        self._histograms = Histograms(family.sign * transfer, self._centres)
        self._templates: dict[float, Floats] = {}

    def __call__(self, particles: Floats, errors: Floats | float = 0) -> Floats:
        """Return the signals as (particle, signal, bin), with any `errors` added to the maps."""
        times = self._family.times(particles)
        totals = self._histograms(times + errors if np.any(errors) else times)
        # Widths are rounded to 1 %, so that their templates can be kept.
        widths = np.exp(np.log(self._family.widths(particles)).round(2)).tolist()
        for width in set(widths) - self._templates.keys():
            self._templates[width] = self._target.template(self._centres, width)
        return (np.array([self._templates[width] for width in widths]) @ totals).swapaxes(1, 2)


def map_errors(points: Floats, random: Generator, count: int = 128) -> Floats:
    """Return random fields of variance 1 with Matérn's covariance, as (field, point)."""
    waves = random.standard_normal((2 * count, points.shape[1])) / LENGTH
    waves /= np.sqrt(random.chisquare(3, (len(waves), 1)) / 3)
    phases = (waves @ points.T + random.uniform(0, 2 * np.pi, (len(waves), 1))).astype(np.float32)
    return random.standard_normal((count, len(waves)), np.float32) @ np.cos(phases) / count**0.5


class Around:
    """What the likelihood takes from the particles at hand, whatever the model's error."""

    def __init__(
        self,
        family: Family,
        target: Target,
        transfer: Floats,
        linear: Linearised,
        particles: Floats,
        errors: Floats,
    ) -> None:
        """`transfer` is the atlas's, and `errors` has a map's error of 1 ms for each particle."""
        leads, self.target, self.z = target.leads, target, linear.mean
        self.ecgs = QuickECGs(family, target, transfer @ linear.at_mean[leads].T)
        self.at_hand = self.ecgs(particles)
        gains = self.gains(self.at_hand)[:, None, None]
        self.errors = gains * (self.ecgs(particles, errors) - self.at_hand)
        signals = QuickECGs(family, target, transfer)(particles[:TYPICAL])
        signals = np.mean(gains[:TYPICAL] * signals, axis=0)
        slopes, remainders = (w[:, leads] @ signals for w in (linear.slopes, linear.remainders))
        rows = remainders.reshape(len(remainders), -1)
        chief = np.linalg.eigh(rows @ rows.T)[1][:, -REMAINDERS:]
        mean = np.mean(gains * self.at_hand, axis=0)
        others = np.tensordot(chief.T, remainders, 1), target.levels
        self.columns = np.concatenate([SCALING * mean[None], slopes, *others])
        self.conditions = slice(1, 1 + len(slopes))  # among the columns
        self.recorded = np.float32(target.values + np.tensordot(linear.mean, slopes, 1))

    def gains(self, ecgs: Floats) -> Floats:
        """Return the factors that give ECGs the recording's size."""
        return self.target.size / np.sqrt(np.einsum("plt,plt->p", ecgs, ecgs)).clip(1e-9)


class Likelihood:
    """The likelihood for a map that errs by `error` ms. `gain` is its log's mean and std."""

    def __init__(self, around: Around, error: float, gain: tuple[float, float]) -> None:
        self.around, self.error, self._gain = around, error, gain
        errors = error * around.errors.astype(float)
        white = WHITE**2 * np.mean(errors**2) + RIPPLE**2 * np.mean(around.target.values**2)
        noise = np.sqrt(around.target.noise**2 + white)
        self._misfit = Misfit.from_examples(noise, errors)
        self._gaussian = LowRankGaussian(self._misfit.whiten(around.columns))
        # The Gaussian is linear, so one product gives the squares for all particles.
        units = self._misfit.whiten(np.eye(errors[0].size).reshape(-1, *errors.shape[1:]))
        self._standardising = np.hstack(self._gaussian.explain(units), dtype=np.float32)
        self._highest = self._gaussian.log_density(0 * units[0]) - self._misfit.log_scale

    def __call__(self, ecgs: Floats) -> Floats:
        """Return the log likelihood of ECGs as (particle, lead, bin), less a constant."""
        gains, (mean, std) = self.around.gains(ecgs), self._gain
        residuals = self._residuals(ecgs, gains).reshape(len(ecgs), -1)
        standard = residuals.astype(np.float32, copy=False) @ self._standardising
        squares = np.vecdot(standard, standard) + ((np.log(gains) - mean) / std) ** 2
        return self._highest - squares.astype(float) / 2

    def at(self, error: float) -> "Likelihood":
        """Return the same likelihood for another error of the map."""
        return Likelihood(self.around, error, self._gain)

    def likeliest(self, ecg_at: Callable[[Floats], Floats]) -> tuple[float, Floats]:
        """Return the likeliest gain and z of one beat, whose ECGs `ecg_at` gives for rows of z.

        The particles share their slopes, which may be far from this beat's own.
        """
        target, (mean, std) = self.around.target, self._gain
        z = self.around.z  # from the electrodes as given, a large move may end in a local minimum
        gain, whiten = self.around.gains(ecg_at(z[None]))[0], self._misfit.whiten
        for _ in range(ITERATIONS):
            ecgs = gain * ecg_at(z + NUDGE * np.eye(1 + len(z), len(z), -1))
            columns = np.concatenate([std * ecgs[:1], (ecgs[1:] - ecgs[0]) / NUDGE, target.levels])
            now = np.r_[(np.log(gain) - mean) / std, z]
            residual = target.values - ecgs[0] + np.tensordot(now, columns[: len(now)], 1)
            found = LowRankGaussian(whiten(columns)).explain(whiten(residual))[0]
            gain, z = np.exp(mean + std * found[0]), found[1 : len(now)]
        return float(gain), z

    def belief(self, ecgs: Floats) -> Belief:
        """Return the posterior of z over all of these ECGs."""
        residuals = self._misfit.whiten(self._residuals(ecgs, self.around.gains(ecgs)))
        z = self._gaussian.explain(residuals)[0][:, self.around.conditions]
        within = self._gaussian.posterior_factor[:, self.around.conditions]
        between = (z - z.mean(axis=0)) / len(z) ** 0.5
        return Belief(z.mean(axis=0), within.T @ within + between.T @ between)

    def _residuals(self, ecgs: Floats, gains: Floats) -> Floats:
        return self.around.recorded - gains[:, None, None] * ecgs
