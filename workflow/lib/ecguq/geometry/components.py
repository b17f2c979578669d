"""What hangs together in a mesh."""

import numpy as np

from ecguq.compiled import kernel
from ecguq.types import Ints


def components(groups: Ints, count: int) -> Ints:
    """A label for each of `count` items, equal for those that rows of `groups` link.

    The labels count from 0, in the order of each piece's first item.
    """
    roots = _roots(np.ascontiguousarray(groups, np.int32), count)
    return (np.cumsum(roots == np.arange(count)) - 1)[roots]


@kernel(nogil=True)
def _roots(groups: Ints, count: int) -> Ints:
    """Each item's piece, as the lowest item in it."""
    lower = np.arange(count).astype(np.int32)

    def root(item: int) -> int:
        while lower[item] != item:
            lower[item] = lower[lower[item]]
            item = lower[item]
        return item

    for group in groups:
        own = root(group[0])
        for item in group[1:]:
            other = root(item)
            lower[max(own, other)] = own = min(own, other)
    for item in range(count):
        lower[item] = lower[lower[item]]
    return lower
