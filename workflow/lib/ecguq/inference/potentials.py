"""How each electrode's potential changes as it moves, and how far it is thought to move."""

from functools import cached_property

import numpy as np
import xarray as xr

from ecguq.ecg.displaced import SLACK
from ecguq.lead_fields.modes import square_root
from ecguq.placement.polynomials import monomials, orthonormalise, standardise
from ecguq.types import Floats

SIGNALS = 4  # principal components that stand for a set of an electrode's modes


class Potentials:
    """The change of each electrode's potential, as a polynomial chaos in its displacement.

    It is made from one placement of `ecg.nc`. Displacements are (electrode, direction), in cm.
    """

    def __init__(self, ecg: xr.Dataset) -> None:
        self.centre, self.std = ecg.displacement_mean.values, ecg.displacement_std.values
        self._range, self._powers = SLACK * ecg.displacement_range.values, ecg.term_exponent.values
        self._polynomials = ecg.potential_polynomial.values.astype(float)
        self._draws = self._standardised(ecg.displacement_sample.values.swapaxes(0, 1))
        curved, upper, self._upper_polynomials = zip(
            *map(self._expand, self._draws.swapaxes(0, 1), self._polynomials)
        )
        self.curvature, self._upper = np.array(curved), np.array(upper)

    def __call__(self, displacements: Floats) -> Floats:
        """Return the change of each displaced electrode's potential in mV, as (electrode, time).

        Any leading axes of the displacements are kept, here and in `within_range`.
        """
        z = self._standardised(displacements)
        terms = monomials(z.reshape(-1, z.shape[-1]), self._powers).reshape(*z.shape[:-1], 1, -1)
        return (terms @ self._polynomials)[..., 0, :]

    def slopes(self, displacements: Floats) -> Floats:
        """Return the potentials' gradients in mV/cm, as (electrode, direction, time)."""
        z, steps = self._standardised(displacements), np.eye(self.std.shape[1], dtype=int)
        terms = [
            (self._powers @ step) * monomials(z, (self._powers - step).clip(0)) for step in steps
        ]
        per_std = np.stack(terms, axis=1) @ self._polynomials
        return per_std / np.where(self.std > 0, self.std, np.inf)[..., None]

    def reach(self, displacements: Floats) -> Floats:
        """Return each displacement as a fraction of the range in which its polynomial holds."""
        distance = np.linalg.norm(self._standardised(displacements), axis=-1)
        return distance / np.maximum(self._range, 1e-9)

    def within_range(self, displacements: Floats) -> Floats:
        """Return the displacements, shortened where needed to the range of their polynomials."""
        shrink = np.maximum(self.reach(displacements), 1)[..., None]
        return self.centre + (displacements - self.centre) / shrink

    @cached_property
    def prior_factor(self) -> Floats:
        """A factor L of the placement's covariance L Lᵀ, as (electrode, direction, column).

        The stds are exact. The correlations are those of the file's draws, where chance cannot
        have made them.
        """
        moves = self.std.ravel() > 0
        draws = self._draws.reshape(len(self._draws), -1)[:, moves]
        draws = (draws - draws.mean(axis=0)) / draws.std(axis=0)
        correlation = draws.T @ draws / len(draws)
        root = square_root(np.where(abs(correlation) > 5 / len(draws) ** 0.5, correlation, 0))
        factor = np.zeros((len(moves), len(root)))
        factor[moves] = root / np.linalg.norm(root, axis=1, keepdims=True)
        return self.std[..., None] * factor.reshape(*self.std.shape, len(root))

    def truncation(self, displacements: Floats) -> Floats:
        """Return a factor of the truncation error's covariance, as (electrode, signal, time).

        The kinks of a meshed skin make the series converge slowly, so what it leaves out is taken
        to be like its upper half, which grows toward the edge of the density.
        """
        terms = monomials(self._standardised(displacements), self._powers)
        growth = [np.sum((t @ upper) ** 2) for t, upper in zip(terms, self._upper_polynomials)]
        return np.sqrt(np.maximum(growth, 1))[:, None, None] * self._upper

    def _expand(self, draws: Floats, polynomial: Floats) -> tuple[Floats, Floats, Floats]:
        """Return `_chief` of the nonlinear modes and of their upper half, and that half's terms."""
        degrees = self._powers.sum(axis=1)
        highest = degrees[polynomial.any(axis=1)].max(initial=0)
        terms = monomials(draws, self._powers) * (degrees <= highest)
        coefficients, kept = orthonormalise(terms, np.full(len(terms), 1 / len(terms)))
        modes = (terms @ coefficients).T @ terms @ polynomial / len(terms)
        curved, upper = degrees[kept] > 1, degrees[kept] > max(1, highest / 2)
        mean_square = coefficients[:, upper] / np.sqrt(max(upper.sum(), 1))
        return _chief(modes[curved]), _chief(modes[upper]), mean_square

    def _standardised(self, displacements: Floats) -> Floats:
        return standardise(displacements, self.centre, self.std)


def _chief(modes: Floats) -> Floats:
    """Return the first `SIGNALS` principal components of the modes, scaled by their sizes."""
    _, sizes, shapes = np.linalg.svd(modes, full_matrices=False)
    return np.pad(sizes[:, None] * shapes, [(0, SIGNALS), (0, 0)])[:SIGNALS]
