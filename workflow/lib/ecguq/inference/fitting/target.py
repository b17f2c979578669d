"""A target: one wave of a recording, reduced to the samples that a fit is judged by."""

import numpy as np

from ecguq.errors import InputError
from ecguq.inference.align import FEWEST
from ecguq.inference.samples import Samples
from ecguq.transfer.switch import step
from ecguq.types import Floats

BINS, FEWEST_BINS = 40, 8
VALUES = 1024  # of many leads together, since the likelihood grows with their square
WHOLE = 0.8  # a lead with less of the wave than this is left out
BASELINE = 0.02  # mV, the std of each lead's level


class Target:
    """The independent leads of a recording within a window of time, as means over bins."""

    def __init__(self, measured: Floats, noise: Floats, weights: Floats, time: Floats) -> None:
        """`measured` is (lead, time) in mV with NaN where absent, and `weights` are the leads'."""
        seen = np.isfinite(measured)
        seen &= (seen.sum(axis=1) >= WHOLE * seen.sum(axis=1).max())[:, None]
        seen &= seen[seen.any(axis=1)].all(axis=0)
        if seen.any(axis=0).sum() < FEWEST:
            raise InputError(
                f"measured: its leads share under {FEWEST} of the model's samples within the QRS. "
                "Let `time` cover the QRS, in steps of a few ms."
            )
        own = np.where(seen, measured, np.nan)
        bins = int(np.clip(VALUES // seen.any(axis=1).sum(), FEWEST_BINS, BINS))
        samples = Samples(own, np.ones(len(own)), weights, time, bins)
        self.leads, self.values = samples.leads, samples(own)
        self.noise, self.size = noise[self.leads], float(np.linalg.norm(self.values))
        used = seen.any(axis=0)
        self.time, self._binning = time[used], samples.of_times(np.eye(len(time))[used])
        # Each lead may have a level of its own.
        self.levels = BASELINE * np.eye(len(self.leads))[:, :, None] * self._binning.sum(axis=0)
        self._used = used

    def of(self, ecg: Floats) -> Floats:
        """Reduce ECGs as (..., lead, time) in the same way."""
        return ecg[..., self.leads, :][..., self._used] @ self._binning

    def template(self, switches: Floats, width: float) -> Floats:
        """Return S((t − switch)/width) in the bins, as (bin, switch)."""
        return (self._binning.T @ step((self.time[:, None] - switches) / width)).astype(np.float32)
