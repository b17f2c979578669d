"""Which beats of a recording are taken, and from where to where."""

from dataclasses import dataclass

import numpy as np

from ecguq.errors import InputError
from ecguq.ledger import warn
from ecguq.measured.detection import find_beats, lead_trust, sort_beats
from ecguq.measured.waves import drift, find_complex
from ecguq.study.sections import MeasuredSettings
from ecguq.types import Floats, Ints

BEFORE = 50  # ms that are kept before the onset
LONGEST = 800  # ms
CYCLE = 0.7  # the share of the time to the next beat that holds the T wave, but not the next P
AROUND = 250  # ms on each side of its middle, within which a QRS lies
USUAL_QRS, USUAL_PULSE = (50, 220), (30, 220)  # ms; a minute


@dataclass(frozen=True)
class Choice:
    samples: Ints  # (beat, time), in the recording
    time: Floats  # ms after QRS onset
    qrs_duration: float
    drift: Floats  # (lead, sample)
    steps: list[str]


def choose_beats(values: Floats, step: float, start: float, settings: MeasuredSettings) -> Choice:
    """`values` have no gaps. Their samples are `step` ms apart, from `start`."""
    trust, count = lead_trust(values, step), values.shape[1]
    weighed = trust * values
    found = find_beats(weighed, step)
    kinds = sort_beats(weighed, step, _whole(found, step, count))
    steps, wander = [_census(found, kinds, step)], np.zeros_like(values)
    if settings.get("level", True) and len(kinds[0]) > 2:
        wander = drift(values, step, kinds[0] + _complex(weighed, step, kinds[0])[0])
        weighed = trust * (values - wander)
        steps.append("The drift was removed, as a spline through the levels before the beats.")

    late = 0.0  # ms by which the onset's sample follows the onset
    if "onset" in settings:
        onset = (settings["onset"] - start) / step
        onsets, late = np.array([round(onset)]), (round(onset) - onset) * step
        end = _end_of_given(weighed, step, onsets[0], found)
        steps.append(f"The beat that starts at {settings['onset']:g} ms was taken, by the study.")
    else:
        beats = _of_kind(kinds, settings.get("kind"), len(found))
        first, last = _complex(weighed, step, beats)
        onsets, end = beats + first, last - first
    after = _length(onsets, found, end, step, count, settings.get("duration"))
    before = min(round(BEFORE / step), onsets.max())
    whole = onsets[(onsets >= before) & (onsets + after < count)]
    if not len(whole):
        whole, before = onsets[:1], min(before, onsets[0])
    offsets = np.arange(-before, after + 1)
    if "onset" not in settings:
        steps.append(
            f"The median of {len(whole)} whole beats of kind {settings.get('kind', 1)} was taken."
            if len(whole) > 1
            else "One whole beat was taken."
        )
        steps.append(
            f"QRS onset is where the leads start to move: first at {start + whole[0] * step:.0f} "
            "ms in the file."
        )
    qrs_duration = settings.get("qrs_duration", end * step)
    if "qrs_duration" not in settings and not USUAL_QRS[0] <= qrs_duration <= USUAL_QRS[1]:
        warn(
            "beats",
            f"measured.file: its QRS seems to last {qrs_duration:.0f} ms. Check the rate, or give "
            "measured.onset and measured.qrs_duration.",
        )
    steps.append(f"The QRS lasts {qrs_duration:.0f} ms, and the beat {after * step:.0f} ms.")
    return Choice(whole[:, None] + offsets, offsets * step + late, qrs_duration, wander, steps)


def _whole(found: Ints, step: float, count: int) -> Ints:
    """Without the complexes that the file's ends may have cut, unless there are no others."""
    if not len(found):
        raise InputError("measured.file: no beat was found in it. Check that it is an ECG.")
    inside = found[np.minimum(found, count - found) * step > AROUND / 2]
    return inside if len(inside) else found


def _census(found: Ints, kinds: list[Ints], step: float) -> str:
    if len(found) == 1:
        return "It holds one beat."
    pulse = 60_000 / (np.diff(found).mean() * step)
    if not USUAL_PULSE[0] <= pulse <= USUAL_PULSE[1]:
        warn("beats", f"measured.file: it has {pulse:.0f} beats a minute. Check its rate.")
    sizes = ", ".join(f"{len(beats)} of kind {k}" for k, beats in enumerate(kinds, 1))
    return f"{len(found)} beats were found, {pulse:.0f} a minute. By shape, there are {sizes}."


def _of_kind(kinds: list[Ints], given: int | None, total: int) -> Ints:
    if given and given > len(kinds):
        raise InputError(f"measured.kind: the beats are of only {len(kinds)}. Choose one of them.")
    if not given and len(kinds) > 1 and len(kinds[0]) < 2 / 3 * total:
        warn(
            "beats",
            f"measured.file: only {len(kinds[0])} of its {total} beats are of the commonest kind, "
            "which was taken. Look at the beat, and choose with measured.kind or measured.onset.",
        )
    return kinds[(given or 1) - 1]


def _complex(values: Floats, step: float, middles: Ints) -> tuple[int, int]:
    """The first and last sample of their median's QRS, counted from the middle."""
    reach = round(AROUND / step)
    offsets = np.arange(-min(reach, middles.max()), min(2 * reach, values.shape[1] - middles.min()))
    beats = values[:, np.clip(middles[:, None] + offsets, 0, values.shape[1] - 1)]
    median = np.median(beats - beats.mean(axis=2, keepdims=True), axis=1)
    first, last = find_complex(median, step, -offsets[0])
    return int(offsets[first]), int(offsets[last])


def _end_of_given(values: Floats, step: float, onset: int, found: Ints) -> int:
    """The last sample of the QRS that starts at a given one, counted from that."""
    middle = found[abs((found - onset) * step - 50).argmin()]
    first, last = middle + np.array(_complex(values, step, middle[None]))
    if not (onset < middle and abs(first - onset) * step <= 40):
        warn(
            "beats",
            f"measured.onset: the nearest QRS seems to start {abs(first - onset) * step:.0f} ms "
            f"{'later' if first > onset else 'earlier'}. Check the time, which is in ms.",
        )
    return int(last - onset if onset < middle < onset + AROUND / step else last - first)


def _length(
    onsets: Ints, found: Ints, qrs: int, step: float, count: int, given: float | None
) -> int:
    """The samples from the onset to the beat's end."""
    following = np.searchsorted(found, onsets + qrs, "right")
    has_next = following < len(found)
    cycles = found[following[has_next]] - qrs / 2 - onsets[has_next]
    usual = min(LONGEST / step, CYCLE * np.median(cycles) if len(cycles) else np.inf)
    return int(min(round(given / step if given else max(usual, qrs)), count - 1 - onsets.min()))
