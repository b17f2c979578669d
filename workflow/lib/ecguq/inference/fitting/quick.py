"""The compiled loops of a quick beat: its map from the atlas, and its ECG from the map."""

import numpy as np

from ecguq.compiled import kernel
from ecguq.conductor.blocks import LANES
from ecguq.conductor.lanes import add, block, in_lanes, load
from ecguq.types import Floats, Ints

PER_MS = np.float32(1024)


@kernel(nogil=True, fastmath=True)
def first_arrivals(
    travel: Ints, roots: Ints, times: Floats, sets: Ints, weights: Floats, bias: Floats
) -> Floats:
    """Return bias + the least of times[r] + Σ_k weights[k]·travel[sets[k], roots[r]], over r.

    `travel` is (set, candidate, station), and all else has a row for each beat.
    """
    earliest = np.empty(travel.shape[2], np.int32)  # a minimum of floats compiles to slow code
    for beat in range(len(roots)):
        earliest[:] = 2**30
        u, v, w = PER_MS * weights[beat]
        for r in range(roots.shape[1]):
            root, start = roots[beat, r], PER_MS * times[beat, r]
            a = travel[sets[beat, 0], root]
            b = travel[sets[beat, 1], root]
            c = travel[sets[beat, 2], root]
            for n in range(len(earliest)):
                arrival = start + u * np.float32(a[n]) + v * np.float32(b[n]) + w * np.float32(c[n])
                earliest[n] = min(earliest[n], np.int32(arrival))
        own = bias[beat]
        for n in range(len(earliest)):
            own[n] += np.float32(earliest[n]) / PER_MS
    return bias


class Histograms:
    """Sums of a transfer matrix (station, signal) over the stations that switch at like times."""

    def __init__(self, transfer: Floats, centres: Floats) -> None:
        """`centres` are the bins' evenly spaced times. The outer two take all that is beyond."""
        self._transfer, self._signals = in_lanes(transfer, np.float32), transfer.shape[1]
        self._centres = centres.astype(np.float32)

    def __call__(self, times: Floats) -> Floats:
        """Return the sums as (beat, bin, signal), for switch times as (beat, station)."""
        shape = len(times), len(self._centres), self._transfer.shape[1]
        totals = block(shape[0] * shape[1], shape[2] // LANES).reshape(shape)
        first, second = self._centres[:2]
        _deposit(
            times.astype(np.float32, copy=False), first, second - first, self._transfer, totals
        )
        return totals[..., : self._signals]


@kernel(nogil=True, fastmath=True)
def _deposit(times: Floats, first: float, size: float, transfer: Floats, totals: Floats) -> None:
    """Share each station's row between the two bins around its time."""
    blocks, count = transfer.shape[1] // LANES, times.shape[1]
    zero, last = np.float32(0), np.float32(totals.shape[1] - 1.001)
    bins, fractions = np.empty(count, np.uint32), np.empty(count, np.float32)
    for beat in range(len(times)):
        own, total = times[beat], totals[beat]
        for n in range(count):  # apart, so that it compiles to vector instructions
            place = min(max((own[n] - first) / size, zero), last)
            bins[n] = np.int32(place)
            fractions[n] = place - np.float32(np.int32(place))
        for b in range(blocks):
            for n in range(count):
                row = load(transfer, n * blocks + b)
                later = fractions[n] * row
                add(total, bins[n] * blocks + b, row - later)
                add(total, (bins[n] + 1) * blocks + b, later)
