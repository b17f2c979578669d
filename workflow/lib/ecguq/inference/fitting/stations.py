"""Stations: a few thousand of the heart's nodes, which stand for all of them in a quick beat."""

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from ecguq.geometry.boundary import boundary
from ecguq.geometry.locate import interpolation
from ecguq.heart.myocardium import Myocardium
from ecguq.types import Floats, Ints

COUNT = 4096
WITHIN = 0.7  # the density along a line within the wall, over that on its surface
AROUND = 8  # stations from which a node's value is interpolated


def choose_stations(heart: Myocardium, first: Ints) -> Ints:
    """Return evenly spread nodes, which start with `first`. Each is the farthest from all before.

    They are denser on the surface, where most of the ECG's sources lie.
    """
    weight = np.full(len(heart.points), WITHIN**2, np.float32)
    weight[boundary(heart.points, heart.cells)] = 1
    axes, squares = heart.points.T.astype(np.float32), np.full_like(weight, np.inf)
    stations = list(dict.fromkeys(first.tolist()))
    for k in range(min(COUNT, len(weight))):
        if k == len(stations):
            stations.append(squares.argmax())
        apart = sum((axis - axis[stations[k]]) ** 2 for axis in axes)
        np.minimum(squares, weight * apart, out=squares)
    return np.array(stations)


def from_stations(points: Floats, stations: Ints) -> csr_array:
    """Return the (node, station) interpolation by moving least squares, exact for linear fields."""
    distance, near = KDTree(points[stations]).query(points, min(AROUND, len(stations)))
    ways = (points[stations][near] - points[:, None]) / distance[:, -1:, None]
    terms = np.concatenate([np.ones((*near.shape, 1)), ways], axis=2)
    weighted = terms / (np.sum(ways**2, axis=2, keepdims=True) + 1e-4) ** 2
    ridge = np.diag([0] + [0.01] * points.shape[1])  # for stations that lie nearly in a plane
    normal = weighted.swapaxes(1, 2) @ terms + ridge
    return interpolation(near, (weighted @ np.linalg.inv(normal)[:, :, :1])[..., 0], len(stations))
