"""The likelihood of ECGs at every voxel of the muscle, and the region that it gives."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular

from ecguq.inference.localise.patches import Patches
from ecguq.types import Bools, Floats

LEVEL = 0.95


class Whitening:
    """Of white noise and an error whose covariance is one between leads times one between times.

    That form can be estimated from far fewer examples than an ECG has samples.
    """

    def __init__(self, noise: Floats, errors: Floats) -> None:
        """`noise` is each lead's std, and `errors` are examples, as (example, lead, time)."""
        errors = errors / noise[:, None]
        by_lead, leads = np.linalg.eigh(np.tensordot(errors, errors, ([0, 2], [0, 2])))
        by_time, self._times = np.linalg.eigh(np.tensordot(errors, errors, ([0, 1], [0, 1])))
        self._leads, total = leads.T / noise, len(errors) * np.sum(errors**2)
        self._std = np.sqrt(1 + np.outer(by_lead, by_time).clip(0) / (total or 1))

    def __call__(self, ecgs: Floats) -> Floats:
        """From (ECG, lead, time) to (ECG, sample), whose errors are independent and of std 1."""
        return (self._leads @ ecgs @ self._times / self._std).reshape(len(ecgs), -1)


@dataclass(frozen=True)
class Likelihood:
    """Its logarithm, at the way d from a candidate, is height + slope·d − d·curvature·d/2."""

    patches: Patches
    height: Floats  # (candidate, ECG)
    slope: Floats  # (candidate, axis, ECG)
    curvature: Floats  # (candidate, axis, axis)

    def __getitem__(self, ecg: int) -> Floats:
        """Its logarithm at the voxels."""
        owner, ways = self.patches.members
        linear = np.einsum("vi,vi->v", self.slope[:, :, ecg].take(owner, axis=0), ways)
        return self.height[:, ecg].take(owner) + linear - self._bend

    @cached_property
    def _bend(self) -> Floats:
        owner, ways = self.patches.members
        return np.einsum("vi,vij,vj->v", ways, self.curvature[owner], ways) / 2


def over_patch(factor: Floats, slopes: Floats, residuals: Floats) -> tuple[Floats, Floats, Floats]:
    """log N(r − d·slopes; 0, Uᵀ U + I) as a quadratic in d, for each row r, after Woodbury."""
    root = np.linalg.cholesky(np.eye(len(factor)) + factor @ factor.T)
    rows, n = np.r_[slopes, residuals], len(slopes)
    explained = solve_triangular(root, factor @ rows.T, lower=True, check_finite=False)
    products = slopes @ rows.T - explained[:, :n].T @ explained
    distance = np.vecdot(residuals, residuals) - np.sum(explained[:, n:] ** 2, axis=0)
    return -distance / 2 - np.log(root.diagonal()).sum(), products[:, n:], products[:, :n]


class Blur:
    """An error of the model can look just like a move of the site, which no residual then shows.

    So an ECG is taken to fit a site that lies around the true one, with this std along each axis.
    """

    def __init__(self, patches: Patches, std: float) -> None:
        self._patches, self.std = patches, std
        self._within = patches.blurred(np.ones(len(patches.voxels)), std)

    def posterior(self, log_likelihood: Floats) -> Floats:
        """Of the voxels, under a uniform prior."""
        likelihood = np.exp(log_likelihood - log_likelihood.max())
        posterior = self._patches.blurred(likelihood, self.std) / self._within
        return posterior / posterior.sum()


def region(posterior: Floats, level: float = LEVEL) -> Bools:
    """The fewest voxels that hold this share."""
    falling = np.sort(posterior[posterior > 0])[::-1]
    return posterior >= falling[np.searchsorted(falling.cumsum(), level)]
