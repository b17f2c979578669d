"""Sorting nodes into bins along a line."""

from ecguq.compiled import kernel
from ecguq.types import Floats


@kernel(nogil=True, fastmath={"contract"})
def deposit(totals: Floats, place: Floats, values: Floats, order: int) -> None:
    """Share each row of `values` among `order` rows of `totals`, by Lagrange's weights.

    Row `order // 2 - 1` lies at place 0. A negative place leaves its row out.
    """
    for n in range(len(place)):
        if place[n] < 0:
            continue
        lowest = int(place[n])
        offset, given = place[n] - lowest + (order // 2 - 1), values[n]
        for k in range(order):
            above, below = 1.0, 1.0
            for other in range(order):
                if other != k:
                    above, below = above * (offset - other), below * (k - other)
            weight, total = totals.dtype.type(above / below), totals[lowest + k]
            for f in range(len(given)):
                total[f] += weight * given[f]
