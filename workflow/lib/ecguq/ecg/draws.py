"""The measures of a simulated ECG at many draws: of the placement, and of the whole budget."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from ecguq.ecg.displaced import sampled_leads
from ecguq.ecg.input_spread import CALIBRATION
from ecguq.ecg.readings import Marks, read_amplitudes
from ecguq.measured.waves import delineate
from ecguq.placement.polynomials import standardise
from ecguq.types import Floats, Ints

AT_ONCE = 2**17  # samples of one lead, over all the draws that are measured together
# Delineating costs ten times all the rest, and the intervals vary little, so later draws repeat
# the intervals of these first ones.
DELINEATED = 256
NUMERICAL = "mesh", "activation"  # the estimated errors, each of which may have either sign


@dataclass(frozen=True)
class Draws:
    """The draws of one placement. Those of the `whole` budget add its other causes to them."""

    ecg: xr.Dataset
    whole: bool

    def amplitudes(self, marks: Sequence[Marks]) -> dict[str, Floats]:
        """Return each measure as (draw,) or (lead, draw), read at the marks of the draw's beat.

        The beats are the members of an ensemble that is drawn, or else the nominal one alone.
        """
        names, beats = self.ecg.lead.values.tolist(), self._members(len(marks))
        parts = [
            read_amplitudes(names, leads, own)
            for k, own in enumerate(marks)
            for leads in self._blocks(own.samples, np.flatnonzero(beats == k))
        ]
        back = beats.argsort(kind="stable").argsort()
        return {
            name: np.concatenate([part[name] for part in parts], axis=-1)[..., back]
            for name in parts[0]
        }

    def edges(self, near: float) -> Floats:
        """Return the QRS onset, the J point and the T wave's end in ms, as (3, draw)."""
        time = self.ecg.time.values
        blocks = self._blocks(np.arange(len(time)), np.arange(min(DELINEATED, self._count)))
        waves = [delineate(time, leads.transpose(2, 0, 1), near) for leads in blocks]
        found = np.hstack([[own.onset, own.end, own.t_end] for own in waves])
        return found[:, np.arange(self._count) % found.shape[1]]

    def cause_of(self, values: Floats) -> str:
        """Return the electrode or the cause that alone explains most of a value's variance."""
        if not np.ptp(values) > 0:
            return ""
        centred = values - values.mean()
        explained = {
            name: np.sum((basis.T @ centred) ** 2) - basis.shape[1] * centred.var()  # less chance's
            for name, basis in self._bases.items()
        }
        return max(explained, key=explained.__getitem__)

    @cached_property
    def _bases(self) -> dict[str, Floats]:
        """For each electrode and cause, an orthonormal basis of the quadratics in its draws."""
        ecg, scores = self.ecg, {}
        for e, name in enumerate(ecg.electrode.values.tolist()):
            law = (ecg[f"displacement_{part}"].values[e] for part in ("sample", "mean", "std"))
            scores[name] = standardise(*law)
        if self.whole:
            causes, *_, weights = self._others
            scores |= {
                cause: weights[causes == cause].T for cause in dict.fromkeys(causes.tolist())
            }
        varied = {
            name: z[:, z.std(axis=0) > 0] for name, z in scores.items() if z.std(axis=0).any()
        }
        return {
            name: np.linalg.qr(np.c_[z, z**2 - (z**2).mean(0)])[0] for name, z in varied.items()
        }

    @cached_property
    def _others(self) -> tuple[np.ndarray, Floats, Floats, Floats]:
        """The budget's other modes: their causes, shapes and gains, and their weights by draw."""
        ecg, errors = self.ecg, [cause for cause in NUMERICAL if f"ecg_{cause}_error" in self.ecg]
        modes = np.array([*ecg.ecg_input_mode.values, *(ecg[f"ecg_{e}_error"] for e in errors)])
        causes, nominal = np.r_[ecg.input_cause.values, errors], ecg.ecg_nominal.values
        # The conductivities are lognormal, and so is the part of their effect that is one gain. To
        # first order it would reach zero, and make up readings such as low voltage.
        gains = (
            np.tensordot(modes, nominal) / (np.sum(nominal**2) or 1) * (causes == "conductivities")
        )
        shapes = modes - gains[:, None, None] * nominal
        # Another seed than the placements' own, so that the two are independent.
        weights = np.random.default_rng(1).standard_normal((len(modes), self._count), np.float32)
        # A member is drawn whole, since a sum of waves that end at different times is no beat.
        if count := int(np.sum(is_member := causes == CALIBRATION)):
            weights[is_member] = np.sqrt(count) * (self._members(count) == np.c_[:count])
            weights[:, 1::2] = weights[:, :-1:2]
        return causes, shapes.astype(np.float32), gains.astype(np.float32), weights

    def _members(self, count: int) -> Ints:
        """Return each draw's member. Draws come in twos, which differ only in their electrodes."""
        return np.arange(self._count) // 2 % count

    @property
    def _count(self) -> int:
        return self.ecg.sizes["draw"]

    def _blocks(self, samples: Ints, chosen: Ints) -> Iterator[Floats]:
        """Yield the chosen draws at these samples, in blocks of (lead, sample, draw)."""
        ecg, size = self.ecg.isel(time=samples), max(1, AT_ONCE // len(samples))
        for start in range(0, len(chosen), size):
            draws = chosen[start : start + size]
            leads = np.array(list(sampled_leads(ecg.isel(draw=draws))))
            if self.whole:
                _, shapes, gains, weights = self._others
                leads += np.tensordot(shapes[:, :, samples], weights[:, draws], (0, 0))
                leads *= np.exp(gains @ weights[:, draws])
            yield leads
