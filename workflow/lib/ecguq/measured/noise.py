"""The std of the noise that is left in a beat."""

import numpy as np
from scipy.signal import savgol_coeffs, savgol_filter
from scipy.stats import median_abs_deviation

from ecguq.types import Floats

LEAST = 0.001  # mV, which is about the finest step of a recorder
SPLITS = 16


def noise_of_median(beats: Floats) -> Floats:
    """Of beats as (lead, beat, time): the medians of two halves differ by twice that noise."""
    random, squares = np.random.default_rng(0), []
    for _ in range(SPLITS):
        halves = np.array_split(random.permutation(beats.shape[1]), 2)
        one, other = (np.median(beats[:, half], axis=1) for half in halves)
        squares.append(((one - other) ** 2).mean(axis=1))
    return np.maximum(np.sqrt(np.mean(squares, axis=0)) / 2, LEAST)


def noise_of_one(beat: Floats, step: float) -> Floats:
    """From what a local parabola leaves, as if it were white. Slower noise looks like the beat."""
    width = max(5, round(20 / step) // 2 * 2 + 1)
    rest = beat - savgol_filter(beat, width, 2)
    kept = np.sqrt(1 - savgol_coeffs(width, 2)[width // 2])  # of white noise
    return np.maximum(median_abs_deviation(rest, axis=1, scale="normal") / kept, LEAST)
