"""Fields on a mesh: on the plane in 2-D, and on a surface seen from outside in 3-D."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from ecguq.anatomy.body import Body
from ecguq.geometry.boundary import area_normals, boundary
from ecguq.geometry.mesh import unit
from ecguq.types import Floats, Ints

PIXELS = 420  # along the longer side of a picture


class View:
    """A camera that looks at the body from a direction, with `up` upward."""

    def __init__(self, dimension: int, up: Any = None, toward_viewer: Any = None) -> None:
        self.axes, self.labels = np.eye(dimension), ("x, cm", "y, cm")
        if dimension == 3:
            right = unit(np.cross(up, toward_viewer))
            if not right.any():
                right = unit(np.cross(up, np.eye(3)[np.argmin(np.abs(up))]))
            upward = unit(np.asarray(up, float))
            self.axes = np.array([right, upward, np.cross(right, upward)])
            self.labels = "across, cm", "up, cm"

    @classmethod
    def facing(cls, body: Body, up: Any, heart_nodes: Ints) -> "View":
        """From the side of the skin that is nearest to the heart, along one of the mesh's axes."""
        points = body.mesh.points
        skin = points[body.skin[:, 0]] - points[heart_nodes].mean(axis=0)
        if body.mesh.dimension == 2:
            return cls(2)
        if body.mesh.surround and (axes := body.mesh.surround.axes):
            return cls(3, axes[2], axes[0])
        if body.mesh.in_free_space:  # from the side of the nearest electrode
            away = points[heart_nodes].mean(axis=0) - points[body.free_electrodes]
            skin = away[[np.linalg.norm(away, axis=1).argmin()]]
        sides = np.r_[np.eye(3), -np.eye(3)]
        level = sides[abs(sides @ unit(np.asarray(up, float))) < 0.8]
        return cls(3, up, level[(skin @ level.T).max(axis=0).argmin()])

    def turned(self, degrees: float) -> "View":
        right, up, front = self.axes
        return View(
            3, up, np.cos(np.radians(degrees)) * front + np.sin(np.radians(degrees)) * right
        )

    def __call__(self, points: Floats) -> Floats:
        return points @ self.axes.T


class Picture:
    """The triangles that the view sees, as pixels. Any field on them then costs one look-up."""

    def __init__(self, view: View, points: Floats, cells: Ints) -> None:
        self._view, seen = view, view(points)
        triangles = boundary(points, cells) if cells.shape[1] == 4 else cells
        light = np.ones(len(triangles))
        if points.shape[1] == 3:
            normals = unit(area_normals(seen, triangles))
            front = np.flatnonzero(normals[:, 2] > 1e-6)
            front = front[np.argsort(seen[triangles[front], 2].sum(axis=1))]
            triangles, light = (
                triangles[front],
                0.62 + 0.38 * (normals[front] @ unit(np.array([-0.3, 0.4, 1]))),
            )
        corners = seen[triangles, :2]
        lower, upper = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
        size = (upper - lower).max() / PIXELS
        self.shape = tuple(np.ceil((upper - lower) / size).astype(int)[::-1] + 1)
        self.extent = (
            lower[0] - size / 2,
            lower[0] + size * (self.shape[1] - 0.5),
            lower[1] - size / 2,
            lower[1] + size * (self.shape[0] - 0.5),
        )
        self._pixel, self.triangle, self._weights = _rasterise(
            (corners - lower) / size, self.shape[1]
        )
        self._nodes, self._light = triangles[self.triangle], light[self.triangle]

    def at_pixels(self, values: Floats) -> Floats:
        return np.einsum("pk,pk->p", values[self._nodes], self._weights)

    def show(self, axes: Axes, colours: Floats) -> None:
        """With an RGB colour for each pixel."""
        image = np.zeros((self.shape[0] * self.shape[1], 4))
        image[self._pixel] = np.c_[
            colours[..., :3] * self._light[:, None], np.ones(len(self._light))
        ]
        axes.imshow(
            (255 * image).astype(np.uint8).reshape(*self.shape, 4),
            origin="lower",
            extent=self.extent,
            interpolation="bilinear",
        )
        axes.set(xlabel=self._view.labels[0], ylabel=self._view.labels[1])

    def paint(self, axes: Axes, values: Floats, scale: ScalarMappable) -> None:
        with np.errstate(invalid="ignore"):
            colours = scale.to_rgba(np.ma.masked_invalid(self.at_pixels(values)))
        self.show(axes, np.where(colours[:, 3:] > 0, colours, 0.75))


def whole_body(body: Body, view: View) -> Picture:
    """The skin; or the cells, where there is none to see."""
    bare = body.mesh.dimension == 2 or body.mesh.in_free_space
    return Picture(view, body.mesh.points, body.mesh.cells if bare else body.skin)


def banded(name: str, lowest: float, highest: float) -> ScalarMappable:
    """A scale of twenty-one steps, whose edges show as contours."""
    return ScalarMappable(
        Normalize(lowest, max(highest, lowest + 1e-12)), colormaps[name].resampled(21)
    )


def diverging(values: Floats) -> ScalarMappable:
    """Around zero. It leaves out the extremes, such as a lead field's at its electrodes."""
    limit = float(np.quantile(abs(values), 0.99))
    return banded("RdBu_r", -limit, limit)


def _rasterise(corners: Floats, width: int) -> tuple[Ints, Ints, Floats]:
    """The covered pixels, the last triangle over each, and its barycentric weights there."""
    first = np.ceil(corners.min(axis=1)).astype(int)
    spans = np.floor(corners.max(axis=1)).astype(int) - first + 1
    counts = spans[:, 0] * spans[:, 1]
    triangle = np.repeat(np.arange(len(corners)), counts)
    dy, dx = np.divmod(
        np.arange(len(triangle)) - (counts.cumsum() - counts)[triangle], spans[triangle, 0]
    )
    x, y = first[triangle, 0] + dx, first[triangle, 1] + dy
    u, v = corners[triangle, :, 0] - x[:, None], corners[triangle, :, 1] - y[:, None]
    areas = u[:, [1, 2, 0]] * v[:, [2, 0, 1]] - u[:, [2, 0, 1]] * v[:, [1, 2, 0]]
    weights = areas / np.einsum("pk->p", areas)[:, None]
    inside = np.flatnonzero((weights >= -1e-9).all(axis=1))[::-1]
    pixel, top = np.unique((y * width + x)[inside], return_index=True)
    return pixel, triangle[inside[top]], weights[inside[top]]
