"""What a clinician reads from twelve leads. Recorded beats and simulated draws are read alike.

Leads are (time, ...) in mV. A lead that is missing is NaN, and so is each measure that needs it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecguq.measured.waves import FLAT_T
from ecguq.study.leads import CHEST
from ecguq.types import Floats, Ints

SMALLEST_WAVE = 0.02  # mV; a smaller deflection is not counted as a wave
AFTER_J = 60  # ms, at which the ST level is read again
T_STEP, LONGEST_T = 4, 500  # ms between the samples of a T wave, and after J to seek a flat one


class Measure(NamedTuple):
    units: str
    long_name: str
    label: str  # in the report


MEASURES = {
    "qrs_duration": Measure("ms", "from QRS onset to the J point, over all leads", "QRS duration"),
    "qt_interval": Measure("ms", "from QRS onset to the T wave's end, over all leads", "QT"),
    "qtc_fridericia": Measure("ms", "QT over the cube root of the cycle in s", "QTc, Fridericia"),
    "qtc_bazett": Measure("ms", "QT over the square root of the cycle in s", "QTc, Bazett"),
    "qrs_axis": Measure("degrees", "frontal axis of the QRS area", "QRS axis"),
    "transition_lead": Measure("1", "first chest lead with R ≥ S; 7 for none", "transition lead"),
    "sokolow_lyon": Measure("mV", "S in V1 plus the higher R of V5 and V6", "Sokolow-Lyon index"),
    "cornell": Measure("mV", "R in aVL plus S in V3", "Cornell voltage"),
    "r_amplitude": Measure("mV", "height of the R wave", "R"),
    "s_amplitude": Measure("mV", "depth of the S wave", "S"),
    "qrs_amplitude": Measure("mV", "the QRS from its lowest point to its highest", "QRS height"),
    "st_level": Measure("mV", "level at the J point", "ST at J"),
    "st_level_60": Measure("mV", "level 60 ms after the J point", "ST at J + 60 ms"),
    "t_amplitude": Measure("mV", "the T wave's peak, with its sign", "T"),
    "p_duration": Measure("ms", "duration of the P wave, over all leads", "P duration"),
    "p_positive": Measure("mV", "height of the P wave", "P height"),
    "p_negative": Measure("mV", "depth of the P wave", "P depth"),
}


@dataclass(frozen=True)
class Marks:
    """The samples at which amplitudes are read. Those of a beat serve all its draws."""

    qrs: Ints  # from the last at or before its onset, to the J point
    after_j: Ints  # one, or none if the beat ends sooner
    t_wave: Ints  # none if the T wave is not over
    is_t_flat: bool = False  # no end was found, so only a flat wave counts

    @classmethod
    def of(cls, time: Floats, onset: float, j_point: float, t_end: float) -> "Marks":
        first = max(int(np.searchsorted(time, onset, "right")) - 1, 0)
        qrs = np.arange(first, np.searchsorted(time, j_point, "right"))
        after = [abs(time - j_point - AFTER_J).argmin()] * bool(time[-1] >= j_point + AFTER_J)
        end = j_point + LONGEST_T if np.isnan(t_end) else t_end
        # The ST segment is left out, or its shift could pass for the peak of a low T wave.
        wanted = np.arange(j_point + 0.3 * (end - j_point), min(end, time[-1]), T_STEP)
        t_wave = np.unique(np.searchsorted(time, wanted))
        return cls(qrs, np.array(after, int), t_wave, bool(np.isnan(t_end)))

    @property
    def samples(self) -> Ints:
        return np.r_[self.qrs, self.after_j, self.t_wave]


def read_amplitudes(names: list[str], leads: Floats, marks: Marks) -> dict[str, Floats]:
    """Return the measures of leads that are (lead, sample, ...), at `marks.samples`.

    A clinician reads from the level at QRS onset, which an injury current shifts.
    """
    leads = leads - leads[:, :1]
    qrs, after, t_wave = np.split(leads, np.cumsum([len(marks.qrs), len(marks.after_j)]), axis=1)
    peak = none = np.full_like(leads[:, 0], np.nan)
    if len(marks.t_wave):
        peak = np.take_along_axis(t_wave, abs(t_wave).argmax(axis=1, keepdims=True), 1)[:, 0]
        if marks.is_t_flat:
            peak = np.where((abs(peak) > FLAT_T).any(axis=0), np.nan, peak)
    return measures(dict(zip(names, qrs))) | {
        "qrs_amplitude": np.ptp(qrs, axis=1),
        "st_level": qrs[:, -1].copy(),  # a view would keep all the samples in memory
        "st_level_60": after[:, 0].copy() if len(marks.after_j) else none,
        "t_amplitude": peak,
        "p_positive": qrs.max(axis=1),
        "p_negative": -qrs.min(axis=1),
    }


def intervals(
    onset: Floats, j_point: Floats, t_end: Floats, heart_rate: float | None
) -> dict[str, Floats]:
    """Return the durations in ms, and with a heart rate in beats a minute also the QTc."""
    found = {"qrs_duration": j_point - onset, "qt_interval": (qt := t_end - onset)}
    if heart_rate:
        cycle = 60 / heart_rate
        found |= {"qtc_fridericia": qt / cycle ** (1 / 3), "qtc_bazett": qt / cycle ** (1 / 2)}
    return found | {"p_duration": j_point - onset}


def amplitudes(lead: Floats) -> tuple[Floats, Floats]:
    """Return the height of R and the depth of S in a levelled lead, which is (time, ...).

    A wave has a turning point, so a QRS that ends above or below its level gains none by that.
    """
    lowest, highest = (ufunc.accumulate(lead[::-1])[::-1] for ufunc in (np.minimum, np.maximum))
    peaks = np.where(lead - lowest > SMALLEST_WAVE, lead, 0)
    after_r = np.logical_or.accumulate(peaks > SMALLEST_WAVE)
    # With no R at all, the whole QS wave counts as S.
    troughs = np.where((highest - lead > SMALLEST_WAVE) & (after_r | ~after_r[-1]), lead, 0)
    return np.maximum(peaks.max(axis=0), 0), np.maximum(-troughs.min(axis=0), 0)


def measures(leads: dict[str, Floats]) -> dict[str, Floats]:
    """Return the measures of the QRS, for twelve levelled leads that are cut to it."""
    waves = {
        name: np.array(amplitudes(lead)) + 0 * lead.sum(axis=0) for name, lead in leads.items()
    }
    r, s = (dict(zip(leads, own)) for own in zip(*waves.values()))
    # An augmented lead is √3/2 as long as a bipolar one.
    axis = np.arctan2(2 / np.sqrt(3) * leads["aVF"].sum(axis=0), leads["I"].sum(axis=0))
    dominant = [(r[name] >= s[name]) & (r[name] > 0) for name in CHEST]  # a flat lead has no R
    transition = 1.0 + np.argmax([*dominant, np.ones_like(dominant[0])], axis=0)
    return {
        "r_amplitude": np.array(list(r.values())),
        "s_amplitude": np.array(list(s.values())),
        "qrs_axis": np.degrees(axis),
        "transition_lead": transition + 0 * sum(r[name] for name in CHEST),
        "sokolow_lyon": s["V1"] + np.maximum(r["V5"], r["V6"]),
        "cornell": r["aVL"] + s["V3"],
    }
