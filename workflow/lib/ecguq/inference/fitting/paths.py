"""Travel times between stations, as the shortest paths over straight rays between near ones."""

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.spatial import KDTree

from ecguq.activation.conduction import Excitation, endocardium
from ecguq.activation.heap import drop_first, lift
from ecguq.compiled import kernel
from ecguq.geometry.locate import Locator
from ecguq.heart.myocardium import Myocardium
from ecguq.types import Bools, Floats, Ints

NEIGHBOURS = {2: 24, 3: 64}  # that a station sends rays to; with more, a path bends less
PIECES = 4  # of a ray, each of which has the fibre and the medium of its middle
ASTRAY = 0.4  # of the stations' spacing: how far a ray may leave the muscle or the endocardium
DETOUR = 10  # the factor on the time of a ray that leaves the muscle, so that no station is lost


class Paths:
    """The rays through a heart's muscle, and along its fast sheet if the excitation has one."""

    def __init__(self, heart: Myocardium, stations: Ints, excitation: Excitation) -> None:
        points, self._count = heart.points[stations], len(stations)
        most = min(NEIGHBOURS[points.shape[1]], len(points) - 1)
        distance, near = KDTree(points).query(points, range(2, most + 2))
        ends = np.sort([np.arange(len(points)).repeat(most), near.ravel()], axis=0)
        self._ends = np.array(np.divmod(np.unique(ends[0] * len(points) + ends[1]), len(points)))
        start, way = points[self._ends[0]], np.diff(points[self._ends], axis=0)[0]
        middles = start + (np.arange(PIECES) + 0.5)[:, None, None] / PIECES * way
        slack, region = ASTRAY * np.median(distance[:, 0]), excitation.region_of(heart)

        def followed(locator: Locator, rays: Bools | slice) -> tuple[Ints, Bools]:
            """Return the simplex of each piece of these rays, and which rays stray from them."""
            found = locator(middles[:, rays].reshape(-1, points.shape[1]))
            strays = found.distance.reshape(PIECES, -1).max(axis=0) > slack
            return found.simplex.reshape(PIECES, -1), strays

        cells, strays = followed(heart.locator, slice(None))
        detour = np.where(strays, DETOUR, 1)
        along, whole = np.vecdot(heart.fibres[cells], way) ** 2, np.vecdot(way, way)
        self._squares = np.stack([along, (whole - along).clip(0)], -1) * detour[:, None] ** 2
        self._length, self._media = np.sqrt(whole) * detour, 2 * region[cells]
        self.on_sheet = np.zeros(len(points), bool)
        self._sheet_length, self._sheet_media = np.full(len(way), np.inf), self._media + 1
        if excitation.has_sheet:
            facets, owners = endocardium(heart)
            self.on_sheet = np.isin(stations, facets)
            both = self.on_sheet[self._ends].all(axis=0)
            found, strays = followed(Locator(heart.points, facets), both)
            self._sheet_length[both] = np.where(strays, np.inf, np.sqrt(whole[both]))
            self._sheet_media[:, both] = 2 * region[owners[found]] + 1

    def times(self, velocities: Floats, starts: Ints) -> Floats:
        """Return the ms from each of `starts` to every station, for `Excitation.velocities`."""
        in_muscle = np.sqrt(np.vecdot(self._squares, velocities[self._media] ** -2)).mean(axis=0)
        on_sheet = self._sheet_length * np.mean(1 / velocities[self._sheet_media, 0], axis=0)
        return self._shortest(np.minimum(in_muscle, on_sheet), starts)

    def distances(self, start: int) -> Floats:
        """Return the cm from a station to every other: along the sheet if it is on that."""
        lengths = self._sheet_length if self.on_sheet[start] else self._length
        return self._shortest(lengths, np.array([start]))[0]

    def _shortest(self, rays: Floats, starts: Ints) -> Floats:
        usable = np.isfinite(rays)
        half = coo_array((rays[usable], tuple(self._ends[:, usable])), (self._count,) * 2)
        graph = csr_array(half + half.T, dtype=np.float32)
        return _dijkstra(graph.indptr, graph.indices.astype(np.uint16), graph.data, starts)


@kernel(nogil=True)
def _dijkstra(rows: Ints, ends: Ints, lengths: Floats, starts: Ints) -> Floats:
    """SciPy's holds the interpreter's lock, and takes several times as long."""
    count = len(rows) - 1
    table = np.full((len(starts), count), np.inf, np.float32)
    heap, place = np.zeros(count + 2, np.int32), np.full(count, -1, np.int32)
    for k in range(len(starts)):
        times = table[k]
        times[starts[k]] = 0
        size = lift(heap, place, 0, times, starts[k])
        while size:
            node = heap[0]
            size = drop_first(heap, place, size, times)
            for ray in range(np.uint32(rows[node]), np.uint32(rows[node + 1])):
                arrival = times[node] + lengths[ray]
                if arrival < times[ends[ray]]:
                    times[ends[ray]] = arrival
                    size = lift(heap, place, size, times, ends[ray])
    return table
