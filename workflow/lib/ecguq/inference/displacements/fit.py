"""The posterior of the displacements d, by Gauss and Newton's steps and Laplace's approximation.

measured = nominal + lead_weight · potentials(d) + discrepancy + noise,    d = centre + L z
"""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from ecguq.inference.displacements.discrepancy import TRUNCATION, Discrepancy
from ecguq.inference.displacements.evidence import Hyperparameters, Posterior
from ecguq.inference.potentials import Potentials
from ecguq.inference.samples import Samples
from ecguq.types import Floats

MOST_STEPS = 100
SETTLED = 0.02  # a step in the posterior's stds, and a change in the log evidence
TRIES = 8  # steps toward the closest ECG
PENALTY = 0.002  # of the gap's square, for a move of one std; it keeps those steps short


@dataclass(frozen=True)
class Fit:
    """The posterior of the displacements, in cm, for one wiring of the cables."""

    mean: Floats  # (electrode, direction)
    covariance: Floats  # (electrode, direction, direction)
    ecg: Floats  # (lead, time) at the mean
    log_evidence: float


def fit(ecg: xr.Dataset, measured: Floats, samples: Samples, potentials: Potentials) -> Fit:
    """Return the displacements' posterior, for an ECG of one placement and a measured one.

    The fit first learns the size of the model's error, and then allows for what that may hide.
    """
    nominal, weights = ecg.ecg_nominal.values, ecg.lead_weight.values
    discrepancy = Discrepancy(ecg, measured, samples, potentials.curvature)
    leads, centre, factor = samples.of_leads(weights), potentials.centre, potentials.prior_factor
    unknowns = factor.shape[2]

    def in_leads(signals: Floats) -> Floats:
        """Turn signals as (electrode, signal, bin) into a column for each that a lead shows."""
        e, k = np.nonzero(abs(signals).sum(axis=2) * abs(leads).sum(axis=0)[:, None])
        return leads.T[e, :, None] * signals[e, k, None]

    def linearised(d: Floats, variances: Hyperparameters, hidden: Floats) -> Posterior:
        slopes = samples.of_times(potentials.slopes(d))
        _, strengths, shapes = np.linalg.svd(slopes, full_matrices=False)
        mimics = hidden[:, None, None] * shapes * (strengths > 1e-9 * strengths[:, :1])[..., None]
        truncation = in_leads(samples.of_times(potentials.truncation(d)))
        parts = discrepancy.parts.prepend_columns(truncation, TRUNCATION)
        parts = parts.prepend_columns(in_leads(mimics))
        parts = parts.prepend_columns(leads @ np.einsum("edt,edc->cet", slopes, factor))
        residual = samples(measured - nominal - weights @ potentials(d))
        residual += leads @ np.einsum("edt,ed->et", slopes, d - centre)
        return Posterior(parts, variances, residual)

    def covariance(posterior: Posterior) -> Floats:
        return factor @ posterior.covariance(unknowns) @ factor.swapaxes(1, 2)

    def settle(
        d: Floats, variances: Hyperparameters, hidden: Floats, learn: bool
    ) -> tuple[Floats, Posterior]:
        before, last, damping = -np.inf, 0 * d, np.ones((len(d), 1))
        for _ in range(MOST_STEPS):
            posterior = linearised(d, variances, hidden)
            step = potentials.within_range(centre + factor @ posterior.mean(unknowns)) - d
            # An electrode that turns back has overshot.
            turned = np.sum(step * last, axis=1, keepdims=True) < 0
            damping = np.where(turned, damping / 2, np.minimum(1.2 * damping, 1))
            d, last = d + damping * step, step
            std = np.sqrt(np.einsum("edd->ed", covariance(posterior)))
            still = (abs(damping * step) <= SETTLED * std + 1e-9).all()
            if still and abs(posterior.log_evidence - before) < SETTLED:
                break
            before = posterior.log_evidence
            variances = posterior.better_hyperparameters() if learn else variances
        return d, posterior

    first, none = discrepancy.first_guess, np.zeros(len(centre))
    d, seen = settle(centre, first, none, learn=True)
    # If the model took the blame, start again from the electrodes.
    if np.mean(seen.model_error() ** 2) > 1:
        slight = replace(first, of_times=first.of_times / first.of_times.sum())
        other = settle(settle(centre, slight, none, learn=False)[0], slight, none, learn=True)
        d, seen = max((d, seen), other, key=lambda start: start[1].log_evidence)
    d, whole = settle(d, seen.hyperparameters, discrepancy.hidden(seen), learn=False)
    return Fit(d, covariance(whole), nominal + weights @ potentials(d), seen.log_evidence)


def closest_change(gap: Floats, weights: Floats, potentials: Potentials) -> Floats:
    """Return the potentials (electrode, time) of the placement that best closes a gap by itself.

    The model's error takes no blame here, so this shows the most that placement could explain.
    `gap` is (lead, time) with NaN where absent, and `weights` are those leads'.
    """
    seen, factor, d = np.isfinite(gap), potentials.prior_factor, potentials.centre
    ridge = (PENALTY * np.nansum(gap**2) or 1) * np.eye(factor.shape[2])
    flat, tried = factor.reshape(d.size, -1), [potentials(d)]
    coupling = np.kron(weights.T @ weights, np.ones((d.shape[1],) * 2))
    for _ in range(TRIES):
        slopes = potentials.slopes(d) * seen.any(axis=0)
        linear = np.einsum("edt,ed->et", slopes, d - potentials.centre)
        left = np.where(seen, gap - weights @ tried[-1], 0) + weights @ linear
        rows = slopes.reshape(d.size, -1)
        normal = flat.T @ (coupling * (rows @ rows.T)) @ flat + ridge
        z = np.linalg.solve(
            normal, np.einsum("edt,et->ed", slopes, weights.T @ left).ravel() @ flat
        )
        d = (d + potentials.within_range(potentials.centre + factor @ z)) / 2
        tried.append(potentials(d))
    return min(tried, key=lambda change: np.nansum((gap - weights @ change) ** 2))
