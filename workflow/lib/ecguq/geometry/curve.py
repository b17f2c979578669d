"""Morton order, in which neighbours in space are mostly neighbours in memory."""

import numpy as np

from ecguq.geometry.mesh import Mesh
from ecguq.types import Floats, Ints

BITS = 10  # for each axis


def along_curve(points: Floats) -> Ints:
    """Each point's place on Morton's curve, which interleaves the bits of its coordinates."""
    lowest, grid = points.min(axis=0), np.arange(2**BITS, dtype=np.int32)
    steps = ((points - lowest) * (grid[-1] / (points - lowest).max())).astype(np.int32)
    apart = sum((grid >> bit & 1) << 3 * bit for bit in range(BITS))
    return np.take(apart, steps) @ (1 << np.arange(points.shape[1], dtype=np.int32))


def ranked(keys: Ints) -> Ints:
    """A stable `argsort` of 31-bit keys. Sorting each with its index is several times as fast."""
    return np.sort(keys.astype(np.int64) << 32 | np.arange(len(keys))) & (2**32 - 1)


def in_cache_order(mesh: Mesh) -> Mesh:
    """Return the mesh with its cells in an order in which a pass finds their nodes in the cache."""
    return mesh.with_cells(ranked(along_curve(mesh.points)[mesh.cells[:, 0]]))
