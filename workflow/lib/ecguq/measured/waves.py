"""Where the QRS of a noisy beat starts and ends, and the level from which it does."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import savgol_filter

from ecguq.types import Floats, Ints

SMOOTHING = 10  # ms over which a slope is taken
PAUSE = 10  # ms of quiet, which no notch within a QRS lasts in all leads at once
LEVEL = 10  # ms before the onset, over which the level is taken
MAINS = 20  # ms, over which a hum of 50 Hz cancels and one of 60 Hz nearly does


def find_complex(beat: Floats, step: float, middle: int) -> tuple[int, int]:
    """The first and last sample of the QRS around `middle`: between them the leads never rest."""
    width = max(3, round(SMOOTHING / step) // 2 * 2 + 1)
    speed = np.linalg.norm(savgol_filter(beat, width, 2, deriv=1), axis=0)
    near = np.flatnonzero(abs(np.arange(len(speed)) - middle) * step <= 60)
    steepest = near[speed[near].argmax()]
    peak, noise = speed[steepest], np.quantile(speed, 0.25)

    def moving(onward: Floats, share: float) -> int:
        """For how many samples. Where there is no pause, the noise is the beat itself."""
        quiet = onward < np.clip(2.5 * noise, share * peak, 0.15 * peak)
        pause = max(2, round(PAUSE / step))
        rests = np.convolve(np.append(quiet, [True] * pause), np.ones(pause), "valid") == pause
        return min(int(rests.argmax()), len(onward) - 1)

    # The ST segment is never as still as the PR segment.
    return steepest - moving(speed[steepest::-1], 0.025), steepest + moving(speed[steepest:], 0.06)


def level(values: Floats, step: float, onset: int, span: float = LEVEL) -> Floats:
    """The mean of the samples that lead up to the onset, on the last axis."""
    first = max(0, onset + 1 - max(1, round(span / step)))
    return values[..., first : onset + 1].mean(axis=-1, keepdims=True)


def drift(values: Floats, step: float, onsets: Ints) -> Floats:
    """A spline through the levels before the onsets. Unlike a filter, it leaves the ST alone."""
    levels = np.hstack([level(values, step, onset, MAINS) for onset in onsets])
    spline = CubicSpline(onsets, levels, axis=1, bc_type="natural")
    samples = np.arange(values.shape[1])
    within = np.clip(samples, onsets[0], onsets[-1])
    return spline(within) + spline(within, 1) * (samples - within)
