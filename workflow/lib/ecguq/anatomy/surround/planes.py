"""With no torso there is no skin, so each electrode gets a plane of its own to move in."""

import numpy as np

from ecguq.geometry.mesh import unit
from ecguq.types import Floats, Ints

RAYS, GROWTH = 32, 1.18  # from one ring of nodes to the next


def plane(electrode: Floats, heart: Floats, area: Floats) -> tuple[Floats, Ints]:
    """A disc that faces the heart, with the electrode as its first node.

    `heart` are the nodes of its boundary, which stand for this much `area` each.
    """
    distances = np.linalg.norm(electrode - heart, axis=1)
    normal = unit(area / distances**5 @ (electrode - heart))  # the nearest parts count most
    first = unit(np.cross(normal, np.eye(3)[abs(normal).argmin()]))
    inner, outer = distances.min() / 50, max(10 * distances.min(), 3 * np.ptp(heart, axis=0).max())
    radii = np.geomspace(inner, outer, int(np.log(outer / inner) / np.log(GROWTH)))
    angles = np.linspace(0, 2 * np.pi, RAYS, endpoint=False)[:, None]
    ring = np.cos(angles) * first + np.sin(angles) * np.cross(normal, first)
    points = electrode + np.r_[np.zeros((1, 3)), (radii[:, None, None] * ring).reshape(-1, 3)]

    here = 1 + np.arange(len(points) - 1).reshape(-1, RAYS)
    after = np.roll(here, -1, axis=1)
    corners = [
        (0 * here[0], here[0], after[0]),
        (here[:-1], here[1:], after[1:]),
        (here[:-1], after[1:], after[:-1]),
    ]
    return points, np.concatenate([np.stack(c, axis=-1).reshape(-1, 3) for c in corners])
