"""A Gaussian over (lead, time) whose parts have variances that are learnt from one residual.

    C = s I + (Σ_i a_i A_i) ⊗ (Σ_j b_j B_j) + Σ_k c_k U_k U_kᵀ

The first two terms are a `Misfit`, and the columns U make it a `LowRankGaussian`. The
hyperparameters s, a, b and c are those with the greatest evidence.
"""

from dataclasses import dataclass, replace

import numpy as np

from ecguq.inference.gaussian import LowRankGaussian
from ecguq.inference.misfit import Misfit
from ecguq.types import Floats, Ints


@dataclass(frozen=True)
class Hyperparameters:
    """The variance of each part of C."""

    white: float  # s
    of_leads: Floats  # a
    of_times: Floats  # b
    of_groups: Floats  # c


@dataclass(frozen=True)
class Parts:
    """The shape of each part of C."""

    between_leads: Floats  # A, as (part, lead, lead)
    between_times: Floats  # B, as (part, time, time)
    columns: Floats  # U, as (column, lead, time)
    group: Ints  # each column's k, or −1 if its variance is known to be one

    def prepend_columns(self, columns: Floats, group: int = -1) -> "Parts":
        """Return the parts with these columns in front of the others."""
        groups = np.r_[np.full(len(columns), group), self.group]
        return replace(self, columns=np.concatenate([columns, self.columns]), group=groups)


class Posterior:
    """The posterior of the columns' coefficients, given a residual of covariance C."""

    def __init__(self, parts: Parts, hyperparameters: Hyperparameters, residual: Floats) -> None:
        self._parts, self.hyperparameters = parts, hyperparameters
        self._misfit = misfit = Misfit(
            np.full(len(residual), hyperparameters.white**0.5),
            np.tensordot(hyperparameters.of_leads, parts.between_leads, axes=1),
            np.tensordot(hyperparameters.of_times / hyperparameters.white, parts.between_times, 1),
        )
        self._prior_std = np.sqrt(np.r_[hyperparameters.of_groups, 1][parts.group])
        self._gaussian = LowRankGaussian(self._prior_std[:, None] * misfit.whiten(parts.columns))
        self._coefficients, self._left = self._gaussian.explain(white := misfit.whiten(residual))
        # log N(residual; 0, C), less a constant
        self.log_evidence = float(self._gaussian.log_density(white)) - misfit.log_scale

    def mean(self, first: int) -> Floats:
        """Return the mean of the coefficients of the `first` columns."""
        return (self._prior_std * self._coefficients)[:first]

    def covariance(self, first: int) -> Floats:
        """Return the covariance of the coefficients of the `first` columns."""
        factor = self._gaussian.posterior_factor[:, :first] * self._prior_std[:first]
        return factor.T @ factor

    def model_error(self, *groups: int) -> Floats:
        """Return the mean of the Kronecker part and of these groups' columns, as (lead, time)."""
        coefficients = self._prior_std * self._coefficients * np.isin(self._parts.group, groups)
        columns = np.tensordot(coefficients, self._parts.columns, 1)
        return self._misfit.model_error(self._left) + columns

    def better_hyperparameters(self) -> Hyperparameters:
        """Take MacKay's step toward the greatest evidence: each times αᵀ C' α / tr(C⁻¹ C').

        C' is the derivative of C by that hyperparameter, and α = C⁻¹ residual.
        """
        parts, old, misfit = self._parts, self.hyperparameters, self._misfit
        scale, posterior_factor = 1 / (misfit.noise * misfit.std), self._gaussian.posterior_factor
        alpha, inverse = scale * self._left.reshape(scale.shape), scale**2
        # C⁻¹ is the diagonal `inverse`, less the sum of these rows' outer products.
        rows = scale * (posterior_factor @ self._gaussian.factor).reshape(-1, *alpha.shape)

        def gains(kernels: Floats, vectors: Floats, others: Floats, axis: int) -> Floats:
            def summed(arrays: Floats) -> Floats:
                flat = np.moveaxis(arrays, axis, -1) * np.sqrt(others)[:, None]
                flat = flat.reshape(-1, len(vectors))
                return flat.T @ flat

            expected = np.diag(others @ np.moveaxis(inverse, axis, -1)) - summed(rows)
            return _ratio(
                *(np.tensordot(kernels, vectors @ m @ vectors.T) for m in (summed(alpha), expected))
            )

        time_values = old.white * misfit.time_values
        of_times = gains(parts.between_times, misfit.time_vectors, misfit.lead_values, -1)
        of_leads = old.of_leads * gains(parts.between_leads, misfit.lead_vectors, time_values, -2)
        determined = 1 - np.sum(posterior_factor**2, axis=0)
        in_group = parts.group == np.arange(len(old.of_groups))[:, None]
        of_groups = _ratio(in_group @ self._coefficients**2, in_group @ determined)
        white = np.sum(alpha**2) / (inverse.sum() - np.sum(rows**2))
        return Hyperparameters(
            max(1.0, old.white * white),  # the noise may be understated, and never overstated
            of_leads / of_leads.sum(),  # only their ratios count, since b has the scale
            old.of_times * of_times,
            old.of_groups * of_groups,
        )


def _ratio(found: Floats, expected: Floats) -> Floats:
    """Return a bounded ratio, since a part that the data do not see has rounding errors in both."""
    return np.clip((found.clip(0) + 1e-12) / (expected.clip(0) + 1e-12), 0.1, 10)
