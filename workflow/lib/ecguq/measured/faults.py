"""Leads that cannot be trusted: missing, flat or clipped in the beats that are taken."""

import numpy as np

from ecguq.types import Bools, Floats, Ints

FLAT = 0.02  # mV; a lead that swings by less shows no wave
SPOILT = 0.25  # the share of spoilt beats from which their median is not trusted


def without_gaps(values: Floats) -> Floats:
    """Bridged by straight lines, so that the leads can be filtered."""
    samples, known = np.arange(values.shape[1]), np.isfinite(values)
    return np.array(
        [
            np.interp(samples, samples[where], lead[where]) if where.any() else 0.0 * samples
            for lead, where in zip(values, known)
        ]
    )


def faults(values: Floats, beats: Ints) -> list[str]:
    """For each lead its fault, or "". `beats` has the numbers of each beat's samples."""
    found = []
    for lead, bridged in zip(values, without_gaps(values)):
        spoilt = {
            "missing": np.isnan(lead[beats]).mean(axis=1) > 0,
            "flat": np.ptp(bridged[beats], axis=1) < FLAT,
            "clipped": _clipped(bridged)[beats].any(axis=1),
        }
        is_sound = np.any(list(spoilt.values()), axis=0).mean() < SPOILT
        found.append("" if is_sound else max(spoilt, key=lambda fault: spoilt[fault].sum()))
    return found


def is_only_noise(qrs: Floats, noise: Floats) -> Bools:
    """Such as a lead whose electrode has come off. `qrs` is (lead, time)."""
    return qrs.std(axis=1) < 1.5 * noise


def _clipped(lead: Floats) -> Bools:
    """Where it stays at its highest or lowest value for three samples, and got there abruptly.

    A round peak may stay there too, but it arrives in steps of a few counts of the converter.
    """
    levels, clipped = np.unique(lead), np.zeros(len(lead), bool)
    count, padded = np.diff(levels).min(initial=np.inf), np.pad(lead, 1, "edge")
    for rail in (levels[0], levels[-1]):
        if abs(rail - np.median(lead)) < 2 * FLAT:
            continue  # the level of a lead without noise
        edges = np.flatnonzero(np.diff(lead == rail, prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2):
            jump = abs(padded[[start, stop + 1]] - rail).max()
            clipped[start:stop] = stop - start >= 3 and jump > 4.5 * count
    return clipped
