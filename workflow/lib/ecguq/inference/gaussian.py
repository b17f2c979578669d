"""The Gaussian behind all inference here: white noise plus a few correlated parts."""

from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from ecguq.types import Floats


class LowRankGaussian:
    """N(0, C) with C = I + UᵀU: that of z U + white noise, for standard normal coefficients z.

    By Woodbury's identity, C⁻¹ = I − Uᵀ (I + U Uᵀ)⁻¹ U. So the cost is linear in the samples, and
    no matrix of samples by samples is formed.
    """

    def __init__(self, factor: Floats) -> None:
        self.factor = factor  # U, as (part, sample)
        self._root = np.linalg.cholesky(np.eye(len(factor)) + factor @ factor.T)
        self._log_scale = np.log(self._root.diagonal()).sum()  # half of log det C

    @cached_property
    def posterior_factor(self) -> Floats:
        """F, such that FᵀF is the covariance of z given any residual."""
        return solve_triangular(self._root, np.eye(len(self._root)), lower=True)

    def explain(self, residual: Floats) -> tuple[Floats, Floats]:
        """Return the posterior mean of z, and what it leaves of each residual, which is C⁻¹ r."""
        mean = residual @ self.factor.T @ self.posterior_factor.T @ self.posterior_factor
        return mean, residual - mean @ self.factor

    def log_density(self, residual: Floats) -> Floats:
        """Return log N(r; 0, C) for each residual r, less the constant (samples/2) log 2π."""
        mean, left = self.explain(residual)  # a sum of squares, so that no digits cancel
        return -(np.vecdot(mean, mean) + np.vecdot(left, left)) / 2 - self._log_scale

    def along(self, slopes: Floats, residuals: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the `log_density` of r − d·slopes as a quadratic in d, for each residual r.

        It is height + d·gradient − d·curvature·d/2. The heights are (residual,), the gradients
        (slope, residual), and the one curvature is (slope, slope).
        """
        rows, n = np.r_[slopes, residuals], len(slopes)
        known = solve_triangular(self._root, self.factor @ rows.T, lower=True, check_finite=False)
        products = slopes @ rows.T - known[:, :n].T @ known
        distances = np.vecdot(residuals, residuals) - np.sum(known[:, n:] ** 2, axis=0)
        return -distances / 2 - self._log_scale, products[:, n:], products[:, :n]
