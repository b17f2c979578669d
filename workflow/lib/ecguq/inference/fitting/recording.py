"""A measured beat on the time axis of an atlas, ready to be fitted."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from ecguq.ecg.displaced import named_or_widest
from ecguq.inference.align import resampled
from ecguq.inference.fitting.target import Target
from ecguq.measured.relations import independent
from ecguq.study.sections import MeasuredSettings
from ecguq.types import Bools, Floats, Ints

MARGIN = 15  # ms around the measured QRS that belong to it
AFTER_T = 60  # ms after the measured QT that belong to the T wave
FITS = 0.25  # the largest relative error of a QRS that fits, with the electrodes as fitted
SHORTEST_QT = 300  # ms, for a beat whose own was not found


@dataclass(frozen=True)
class Recording:
    """The leads of a measured beat, and those of them that are fitted."""

    laid: xr.DataArray  # (lead, time) in mV, NaN where absent
    noise: Floats
    weights: Floats  # (lead, electrode)
    leads: Ints  # they have a signal, and none is a sum of others
    shift: float  # the model's time at the QRS onset, in ms
    qrs: float  # its duration in ms
    qt: float  # NaN if it is not known
    placement: str

    @classmethod
    def of(
        cls,
        beat: xr.Dataset,
        atlas: xr.Dataset,
        layout: xr.Dataset,
        settings: MeasuredSettings,
        shift: float,
    ) -> "Recording":
        """Lay `beat` over the atlas's own ECG. `layout` is that of the model's weights."""
        laid, noise = resampled(beat, atlas.ecg_centre, shift)
        present = np.flatnonzero(laid.notnull().any("time"))
        is_derived = beat.lead_status.sel(lead=laid.lead.values).values[present] == "derived"
        weights = layout.lead_weight.values
        leads = independent(weights, present[np.argsort(is_derived, kind="stable")])
        intervals = float(beat.qrs_duration), float(beat.attrs.get("qt_interval", np.nan))
        placement = named_or_widest(layout, settings.get("placement"))
        return cls(laid, noise, weights, leads, shift, *intervals, placement)

    def without(self, lead: int) -> "Recording":
        """Return the recording less one lead, which no sum of the rest then gives."""
        return replace(self, leads=independent(self.weights, np.r_[lead, self.leads])[1:])

    @property
    def qrs_window(self) -> tuple[float, float]:
        return self.shift - MARGIN, self.shift + self.qrs + MARGIN

    @property
    def t_window(self) -> tuple[float, float]:
        return self.qrs_window[1], self.shift + np.nan_to_num(self.qt, nan=np.inf) + AFTER_T

    @property
    def has_t_wave(self) -> bool:
        """Whether the recording and the model's times both reach over most of the T wave."""
        last = self.laid.time.values[self.laid[self.leads].notnull().any("lead")].max()
        return bool(last - self.shift >= (SHORTEST_QT if np.isnan(self.qt) else 0.9 * self.qt))

    def within(self, duration: float) -> Bools:
        """Mark the times from the QRS onset until `duration` after it; NaN marks all the rest."""
        since = self.laid.time.values - self.shift
        return (since >= 0) & ~(since > duration)

    def error(
        self, ecg: Floats, duration: float, leads: Ints | None = None, after: float = -1
    ) -> float:
        """Return an ECG's relative RMS error `within` a duration, over `leads` or those fitted.

        The first `after` ms are left out. It is NaN for leads that have no signal.
        """
        rows = self.leads if leads is None else leads
        recorded = self.laid.values[rows]
        at = self.within(duration) & ~self.within(after) & np.isfinite(recorded)
        size = np.linalg.norm(recorded[at])
        return float(np.linalg.norm((ecg[rows] - recorded)[at]) / size) if size else np.nan

    def target(self, window: tuple[float, float]) -> Target:
        """Return the fitted leads between two times."""
        time, used = self.laid.time.values, np.isin(np.arange(len(self.noise)), self.leads)
        within = used[:, None] & (window[0] <= time) & (time <= window[1])
        return Target(np.where(within, self.laid.values, np.nan), self.noise, self.weights, time)
