"""The anisotropic eikonal equation √(D∇τ·∇τ) = 1, by the Hopf–Lax rule in each cell.

Nodes leave a heap in the order of their times, as in fast marching. Anisotropy breaks that order,
so a node whose time improves goes back in; the result is the fixed point of the rule.
"""

from heapq import heappop, heappush

import numpy as np

from ecguq.anatomy.tissues import Tensors
from ecguq.compiled import kernel
from ecguq.geometry.locate import interpolation
from ecguq.geometry.mesh import in_space
from ecguq.geometry.vectors import Vector, cross, dot, minus, row
from ecguq.types import Floats, Ints

SETTLED = 1e-5  # ms; a smaller improvement is not passed on


class Eikonal:
    """`velocity` is √D in cm/ms. A triangle in 3-D is a cell whose last node is repeated."""

    def __init__(self, points: Floats, cells: Ints, velocity: Tensors) -> None:
        cells = np.pad(cells, [(0, 0), (0, 4 - cells.shape[1])], "edge").astype(np.int32)
        around = interpolation(cells, np.ones(cells.shape, bool), len(points)).tocsc()
        around.sum_duplicates()
        slowness = np.column_stack([1 / velocity.along, 1 / velocity.across])
        self._mesh = in_space(points), cells, around.indptr, around.indices
        self._medium = in_space(velocity.fibres), slowness

    def __call__(self, cells: Ints, positions: Floats, times: Floats) -> Floats:
        """τ from sites, each in a cell; infinite where no front arrives."""
        return _march(*self._mesh, *self._medium, cells, in_space(positions), times)


@kernel(nogil=True)
def _march(
    points: Floats,
    cells: Ints,
    starts: Ints,
    around: Ints,
    fibres: Floats,
    slowness: Floats,
    site_cells: Ints,
    sites: Floats,
    site_times: Floats,
) -> Floats:
    tau, known = np.full(len(points), np.inf), np.full(len(points), np.inf)
    heap = [(0.0, np.int64(0)) for _ in range(0)]
    for s, c in enumerate(site_cells):
        for w in cells[c]:
            way = _in_ms(minus(row(points, w), row(sites, s)), fibres, slowness, c)
            tau[w] = min(tau[w], site_times[s] + np.sqrt(dot(way, way)))
            heappush(heap, (tau[w], np.int64(w)))
    while heap:
        time, v = heappop(heap)
        if time > tau[v] or known[v] <= time:
            continue
        known[v] = time
        for c in around[starts[v] : starts[v + 1]]:
            count = 3 if cells[c, 2] == cells[c, 3] else 4
            # The cell's other nodes, as seen from v in units of travel time.
            own = 0 if cells[c, 0] == v else 1 if cells[c, 1] == v else 2 if cells[c, 2] == v else 3
            w, a, b = (
                cells[c, (own + 1) % count],
                cells[c, (own + 2) % count],
                cells[c, (own + 3) % count],
            )
            to_w = _in_ms(minus(row(points, w), row(points, v)), fibres, slowness, c)
            to_a = _in_ms(minus(row(points, a), row(points, v)), fibres, slowness, c)
            to_b = _in_ms(minus(row(points, b), row(points, v)), fibres, slowness, c)
            for _ in range(count - 1):
                best = _arrival(to_w, to_a, to_b, known[a] - time, known[b] - time) + time
                if best < tau[w] - SETTLED:
                    tau[w] = best
                    heappush(heap, (best, np.int64(w)))
                if count == 4:
                    w, a, b, to_w, to_a, to_b = a, b, w, to_a, to_b, to_w
                else:
                    w, a, to_w, to_a = a, w, to_a, to_w
    return tau


@kernel()
def _in_ms(way: Vector, fibres: Floats, slowness: Floats, cell: int) -> Vector:
    """D^(−1/2)·way, whose length is the time that the way takes."""
    f, across = row(fibres, cell), slowness[cell, 1]
    extra = (slowness[cell, 0] - across) * dot(way, f)
    return (
        across * way[0] + extra * f[0],
        across * way[1] + extra * f[1],
        across * way[2] + extra * f[2],
    )


@kernel()
def _arrival(x: Vector, a: Vector, b: Vector, at_a: float, at_b: float) -> float:
    """The earliest time at x from the face (0, a, b), or its parts that hold 0, where it is 0."""
    best = min(np.sqrt(dot(x, x)), _from_edge(x, a, at_a), _from_edge(x, b, at_b))
    normal = cross(a, b)
    area = dot(normal, normal)
    if area > 0 and max(at_a, at_b) < np.inf:
        aa, ab, bb, xa, xb = dot(a, a), dot(a, b), dot(b, b), dot(x, a), dot(x, b)
        p, q = (bb * at_a - ab * at_b) / area, (aa * at_b - ab * at_a) / area  # ∇τ = pa + qb
        steep = 1 - p * at_a - q * at_b  # what is left of |∇τ|² for the normal direction
        if steep > 0:
            way = abs(dot(x, normal)) / np.sqrt(area * steep)
            s, t = (bb * xa - ab * xb) / area - way * p, (aa * xb - ab * xa) / area - way * q
            if min(s, t, 1 - s - t) >= 0:
                best = min(best, s * at_a + t * at_b + way)
    return best


@kernel()
def _from_edge(x: Vector, a: Vector, at_a: float) -> float:
    aa, xa = dot(a, a), dot(x, a)
    if at_a * at_a >= aa:
        return np.inf
    way = np.sqrt(max(dot(x, x) * aa - xa * xa, 0.0) / (aa - at_a * at_a))
    s = (xa - way * at_a) / aa
    return s * at_a + way if 0 <= s <= 1 else np.inf
