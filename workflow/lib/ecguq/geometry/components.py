"""What hangs together in a mesh."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ecguq.types import Ints


def components(groups: Ints, count: int) -> Ints:
    """A label for each of `count` items, equal for those that rows of `groups` link."""
    first = np.repeat(groups[:, 0], groups.shape[1] - 1)
    links = coo_array((np.ones(len(first), bool), (first, groups[:, 1:].ravel())), (count, count))
    return connected_components(links, directed=False)[1]
