"""Candidate sites. Each stands for its patch of muscle, which is made of small voxels."""

from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree

from ecguq.errors import InputError
from ecguq.geometry.mesh import sizes
from ecguq.heart.myocardium import Myocardium
from ecguq.types import Floats, Ints

VOXELS = 4  # along the side of a usual patch
NEIGHBOURS = {2: 6, 3: 12}  # as many as touch a ball
TAIL = 4  # stds, at which the blur ends


class Patches:
    """Candidates on a grid, at the points nearest to the nodes, so never denser than those."""

    def __init__(self, heart: Myocardium, spacing: float) -> None:
        self._heart, points = heart, heart.points
        grid = spacing * np.unique(np.rint(points / spacing), axis=0)
        self.grid = grid[heart.locator(grid).distance < spacing / 2]
        self.sites: Floats = heart.locator(self.grid).basis @ points  # the grid, in the muscle
        self.dimension, self._tree = points.shape[1], KDTree(self.sites)
        if len(self.sites) <= NEIGHBOURS[self.dimension]:
            raise InputError(
                f"localise.spacing: {spacing:g} cm leaves only {len(self.sites)} candidates in "
                "the heart. Lower it."
            )
        self.volume = float(sizes(points, heart.cells).sum())
        self._side = (self.volume / len(self.sites)) ** (1 / self.dimension)
        self.unit = f"cm^{self.dimension}"
        self.edge = self._side / VOXELS

    @property
    def attributes(self) -> dict[str, float]:
        """The size of a search, as `localise.nc` records it."""
        return {"candidates": len(self.sites), "muscle_volume": self.volume}

    def nearest(self, points: Floats) -> tuple[Ints, Floats]:
        """Return each point's nearest candidate, and the vector from there to the point."""
        owner = self._tree.query(points)[1]
        return owner, points - self.sites[owner]

    def variation(self, values: Floats, candidate: int) -> tuple[Floats, Floats]:
        """Return how values at the candidates vary over one's patch, as its neighbours show.

        That is their slope along each axis, and a factor of the covariance of what that misses.
        The miss is taken to grow with the distance, as it does beyond a kink.
        """
        centre, count = self.sites[candidate], NEIGHBOURS[self.dimension]
        distance, around = self._tree.query(centre, range(2, count + 2))
        weight = 1 / np.maximum(distance, self._side / 2)[:, None]
        ways = weight * (self.sites[around] - centre)
        changes = weight * (values[around] - values[candidate]).reshape(count, -1)
        slopes = np.linalg.pinv(ways, rtol=1e-2) @ changes  # none across a single layer
        mean_square = self.dimension * self._side**2 / 12  # of the distance within a cube
        misses = (changes - ways @ slopes) * np.sqrt(mean_square / (count - self.dimension))
        return slopes.reshape(-1, *values.shape[1:]), misses.reshape(-1, *values.shape[1:])

    @property
    def voxel_size(self) -> float:
        return self.volume / len(self.voxels)

    @cached_property
    def voxels(self) -> Floats:
        """The centres of the voxels, in cm."""
        return self.edge * self._places

    @cached_property
    def members(self) -> tuple[Ints, Floats]:
        """Each voxel's candidate, and the vector from there to the voxel."""
        return self.nearest(self.voxels)

    def blurred(self, values: Floats, std: float) -> Floats:
        """Return for each voxel the sum of the values under a Gaussian around it."""
        places, std = self._places, std / self.edge
        felt = places[values > 1e-9 * values.max()]
        low = np.maximum(felt.min(axis=0) - int(TAIL * std + 1), places.min(axis=0))
        near = ((low <= places) & (places <= felt.max(axis=0) + TAIL * std + 1)).all(axis=1)
        at = places[near] - low
        box, blurred = np.zeros(at.max(axis=0) + 1), np.zeros(len(values))
        box[*at.T] = values[near]
        blurred[near] = gaussian_filter(box, std, mode="constant", truncate=TAIL)[*at.T]
        return blurred

    @cached_property
    def _places(self) -> Ints:
        """The voxels' centres in units of their edge: a grid's points that lie in the muscle."""
        points, cells = self._heart.points / self.edge, self._heart.cells
        origin = np.floor(points.min(axis=0)).astype(int)
        lows, highs = (f(points[cells] - origin, axis=1) for f in (np.min, np.max))
        boxed = np.zeros(np.ceil(highs.max(axis=0)).astype(int) + 1, bool)
        for low, high in zip(np.ceil(lows).astype(int).tolist(), (highs + 1).astype(int).tolist()):
            boxed[*map(slice, low, high)] = True
        places = np.argwhere(boxed) + origin
        return places[self._heart.locator(self.edge * places).distance < 1e-9]
