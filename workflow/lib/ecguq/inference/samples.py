"""The part of a measurement that holds information, in units of its noise."""

import numpy as np

from ecguq.measured.relations import independent
from ecguq.types import Floats

# Means over bins of time keep all that is smooth, and bound the work.
MOST_BINS, MOST_VALUES = 128, 6144


class Samples:
    """The reduction of an ECG to independent leads and bins of time, whitened by the noise.

    Leads that are combinations of others are left out, since their noise is not independent.
    """

    def __init__(
        self, measured: Floats, noise: Floats, weights: Floats, time: Floats, most: int = MOST_BINS
    ) -> None:
        seen = ~np.isnan(measured)
        fullest = np.argsort(-seen.sum(axis=1), kind="stable")[: seen.any(axis=1).sum()]
        self.leads = independent(weights, fullest)
        self._seen, self._noise = seen[self.leads], noise[self.leads, None]
        used = np.flatnonzero(self._seen.any(axis=0))
        bins = _bins(measured[self.leads][:, used], min(most, MOST_VALUES // len(self.leads)))
        self._bins = np.zeros((len(time), bins[-1] + 1))
        self._bins[used, bins] = 1
        self.counts, self._roots = self._seen @ self._bins, np.sqrt(self._bins.sum(axis=0))
        self.time = time @ self._bins / self._roots**2

    def __call__(self, ecg: Floats) -> Floats:
        """Reduce (lead, time) in mV to whitened (lead, bin), over the measured samples."""
        sums = np.where(self._seen, ecg[self.leads], 0) @ self._bins
        return sums / self.counts.clip(1) * self._roots / self._noise

    def of_leads(self, weights: Floats) -> Floats:
        """Apply the reduction's choice and scaling of leads to rows by lead."""
        return weights[self.leads] / self._noise

    def of_times(self, signals: Floats) -> Floats:
        """Apply the reduction's binning to signals whose last axis is time."""
        return signals @ self._bins / self._roots


def _bins(leads: Floats, most: int) -> np.ndarray:
    """Each sample's bin. Half of the bins are spread evenly, and half by how the leads change."""
    change = np.linalg.norm(np.nan_to_num(np.diff(leads, axis=1)), axis=0)
    path = np.r_[0, np.cumsum(change + (change.mean() or 1))]
    if len(path) <= most:
        return np.arange(len(path))
    return np.unique(np.rint(path / path[-1] * (most - 1)), return_inverse=True)[1]
