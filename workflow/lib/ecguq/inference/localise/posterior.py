"""The likelihood of ECGs at every voxel of the muscle, and the region that it gives."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ecguq.inference.localise.patches import Patches
from ecguq.types import Bools, Floats

LEVEL = 0.95


@dataclass(frozen=True)
class Likelihood:
    """The log likelihood of ECGs: height + slope·d − d·curvature·d/2, at d from a candidate."""

    patches: Patches
    height: Floats  # (candidate, ECG)
    slope: Floats  # (candidate, axis, ECG)
    curvature: Floats  # (candidate, axis, axis)

    def __getitem__(self, ecg: int) -> Floats:
        """Return the log likelihood of one ECG at each voxel."""
        owner, ways = self.patches.members
        linear = np.einsum("vi,vi->v", self.slope[:, :, ecg].take(owner, axis=0), ways)
        return self.height[:, ecg].take(owner) + linear - self._bend

    @cached_property
    def _bend(self) -> Floats:
        owner, ways = self.patches.members
        return np.einsum("vi,vij,vj->v", ways, self.curvature[owner], ways) / 2


class Blur:
    """An allowance for the model's error that looks like a move of the site.

    An ECG is taken to fit a site that lies around the true one, with this std along each axis.
    """

    def __init__(self, patches: Patches, std: float) -> None:
        self._patches, self.std = patches, std
        self._within = patches.blurred(np.ones(len(patches.voxels)), std)

    def posterior(self, log_likelihood: Floats) -> Floats:
        """Return each voxel's probability of holding the site, under a uniform prior."""
        return self.spread(np.exp(log_likelihood - log_likelihood.max()))

    def spread(self, weights: Floats) -> Floats:
        """Return those probabilities, from any multiple of the voxels' chances before the blur."""
        posterior = self._patches.blurred(weights, self.std) / self._within
        return posterior / posterior.sum()


def region(posterior: Floats, level: float = LEVEL) -> Bools:
    """Return the fewest voxels that hold this probability."""
    falling = np.sort(posterior[posterior > 0])[::-1]
    return posterior >= falling[np.searchsorted(falling.cumsum(), level)]
