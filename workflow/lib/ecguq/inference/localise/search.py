"""The ECGs of all candidates, and the errors that a search among them must allow for."""

import numpy as np

from ecguq.anatomy.body import Body
from ecguq.ecg.covariance import LeadModes
from ecguq.errors import InputError
from ecguq.forward import ForwardModel
from ecguq.inference.gaussian import LowRankGaussian
from ecguq.inference.localise.moves import change_weights
from ecguq.inference.localise.pacing import Pacing
from ecguq.inference.localise.patches import Patches
from ecguq.inference.localise.posterior import Blur, Likelihood
from ecguq.inference.localise.probes import converged_beats
from ecguq.inference.misfit import Misfit
from ecguq.progress import in_threads
from ecguq.study.sections import StudySettings
from ecguq.types import Floats, Ints

MOST_VALUES = 10**9  # of the candidates' signals, which are kept in single precision


class Search:
    """A search for one site whose time and velocities are known, on independent leads."""

    def __init__(
        self,
        pacing: Pacing,
        body: Body,
        model: ForwardModel,
        study: StudySettings,
        leads: Ints,
        threads: int,
    ) -> None:
        self._model, self._leads, self._threads = model, leads, threads
        self.patches = Patches(pacing.heart, study["localise"]["spacing"])
        self._signals = self._signals_from(pacing, self.patches.grid, "the candidates")
        self.nominal = self._weights(None)[0] @ self._signals
        self._sites, probes = converged_beats(pacing, body, model, study, threads)
        self.probes = probes[:, leads]
        self._probe_signals = self._signals_from(pacing, self._sites, "the probes' signals")
        self._errors = np.array(list(map(self._ecg_at, self._sites))) - self.probes

    def likelihood(
        self,
        ecgs: Floats,
        noise: Floats,
        placement: int | None,
    ) -> tuple[Likelihood, Blur]:
        """Return the likelihood of `ecgs` as (ECG, lead, time), and the blur that the probes need.

        With no placement, the electrodes are taken to be in place.
        """
        whiten = Misfit.from_examples(noise, self._errors).whiten
        mean, modes = self._weights(placement)
        expected = mean @ self._signals
        seen = whiten(np.r_[ecgs, self._displaced_probes(placement)])

        def quadratic(candidate: int) -> tuple[Floats, Floats, Floats]:
            slopes, misses = self.patches.variation(self.nominal, candidate)
            own = expected[[candidate]]
            factor = np.r_[modes @ self._signals[candidate], misses]
            return LowRankGaussian(whiten(factor)).along(whiten(slopes), seen - whiten(own))

        parts = in_threads(quadratic, len(expected), "the likelihood", self._threads)
        likelihood = Likelihood(self.patches, *map(np.array, zip(*parts)))
        best = [likelihood[probe].argmax() for probe in range(len(ecgs), len(seen))]
        missed_by = np.sqrt(np.mean((self.patches.voxels[best] - self._sites) ** 2))
        return likelihood, Blur(self.patches, float(missed_by))

    def _displaced_probes(self, placement: int | None) -> Floats:
        """Return the probes' ECGs, each with the electrodes of another draw from the placement.

        A candidate's covariance is only near that of a site in its patch. The blur shows that.
        """
        if placement is None:
            return self.probes
        weights = self._model.weights
        random = np.random.default_rng([0, 2])  # a stream that no trial has
        draws = random.integers(weights.layout.sizes["draw"], size=len(self.probes))
        changes = change_weights(weights, draws)[:, placement, self._leads]
        return self.probes + changes @ self._probe_signals

    def _ecg_at(self, site: Floats) -> Floats:
        """Return the nominal ECG of a site, as the search infers it from the nearest candidate."""
        owner, way = self.patches.nearest(site)
        slopes, _ = self.patches.variation(self.nominal, int(owner))
        return self.nominal[owner] + np.tensordot(way, slopes, 1)

    def _weights(self, placement: int | None) -> tuple[Floats, Floats]:
        """Return the signals' weights for the mean ECG, and for the placement's modes."""
        weights = self._model.weights
        if placement is None:
            nominal = weights.nominal[self._leads].astype(np.float32)
            return nominal, np.zeros((0, *nominal.shape))
        assert isinstance(weights.covariance, LeadModes)
        mean, modes = (
            weight[placement].take(self._leads, axis=-2).astype(np.float32)
            for weight in (weights.mean, weights.covariance.mode_weight)
        )
        return mean, modes[modes.any(axis=(1, 2))]

    def _signals_from(self, pacing: Pacing, sites: Floats, what: str) -> Floats:
        """Return the signals of the beats from these sites, as (site, field, time)."""
        shape = len(sites), len(self._model.lead_fields), len(pacing.time)
        if np.prod(shape) > MOST_VALUES:
            raise InputError(
                f"localise.spacing: {shape[0]:,} candidates, with {shape[1]} lead fields at "
                f"{shape[2]:,} times, are beyond the limit of {MOST_VALUES:,} values. Raise it, "
                "or time.step. About 0.6 cm suits a 3-D heart."
            )

        def signals(site: int) -> Floats:
            return self._model.signals(pacing.beat(sites[site]))

        made = in_threads(signals, len(sites), what, self._threads)
        return np.fromiter(made, (np.float32, shape[1:]), len(sites))
