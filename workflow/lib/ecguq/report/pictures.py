"""Fields on a mesh: on the plane in 2-D, and on a surface seen from outside in 3-D."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, LinearSegmentedColormap, Normalize

from ecguq.geometry.boundary import area_normals
from ecguq.geometry.mesh import unit
from ecguq.types import Bools, Floats, Ints

PIXELS = 420  # along the longer side of a picture
# Both grow lighter all the way, so a grey print keeps their order and their sign.
RISING = colormaps["viridis"]
SIGNED = LinearSegmentedColormap.from_list(
    "signed", ["#08204d", "#3567a8", "#a6a6a6", "#e8bd5c", "#fff06b"]
)
UNKNOWN = (1.0, 0.95, 0.95)


class View:
    """A camera that looks at the body from a direction, with `up` upward."""

    def __init__(self, dimension: int, up: Any = None, toward_viewer: Any = None) -> None:
        self.axes = np.eye(dimension)  # rightward, upward, and toward the viewer
        if dimension == 3:
            right, upward = unit(np.cross(up, toward_viewer)), unit(np.asarray(up, float))
            self.axes = np.array([right, upward, np.cross(right, upward)])

    def turned(self, degrees: float) -> "View":
        right, up, front = self.axes
        return View(
            3, up, np.cos(np.radians(degrees)) * front + np.sin(np.radians(degrees)) * right
        )

    def from_below(self) -> "View":
        return View(3, self.axes[2], -self.axes[1])

    def __call__(self, points: Floats) -> Floats:
        return points @ self.axes.T


class Picture:
    """A view's triangles, rasterised once, so that any field on them then costs one look-up."""

    def __init__(self, view: View, points: Floats, triangles: Ints) -> None:
        self.view, seen = view, view(points)
        light, front = np.ones(len(triangles)), np.arange(len(triangles))
        if points.shape[1] == 3:
            normals = unit(area_normals(seen, triangles))
            front = np.flatnonzero(normals[:, 2] > 1e-6)
            front = front[np.argsort(seen[triangles[front], 2].sum(axis=1))]
            triangles, light = (
                triangles[front],
                0.72 + 0.28 * (normals[front] @ unit(np.array([-0.3, 0.4, 1]))),
            )
        corners = seen[triangles, :2]
        lower, upper = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
        size = (upper - lower).max() / PIXELS
        self._lower, self._size, self._depth = lower, size, seen[:, -1]
        self.shape = tuple(np.ceil((upper - lower) / size).astype(int)[::-1] + 1)
        self.extent = (
            lower[0] - size / 2,
            lower[0] + size * (self.shape[1] - 0.5),
            lower[1] - size / 2,
            lower[1] + size * (self.shape[0] - 0.5),
        )
        self._pixel, top, self._weights = _rasterise((corners - lower) / size, self.shape[1])
        self._nodes, self._light, self.triangle = triangles[top], light[top], front[top]

    def at_pixels(self, values: Floats) -> Floats:
        """Interpolate nodal values at the covered pixels."""
        return np.einsum("pk,pk->p", values[self._nodes], self._weights)

    def hides(self, points: Floats) -> Bools:
        """Mark the points that lie well behind the surface."""
        seen = self.view(points)
        x, y = np.rint((seen[:, :2] - self._lower) / self._size).astype(int).T
        pixel = y * self.shape[1] + x
        at = np.searchsorted(self._pixel, pixel).clip(max=len(self._pixel) - 1)
        depth = np.einsum("pk,pk->p", self._depth[self._nodes[at]], self._weights[at])
        covered = (self._pixel[at] == pixel) & (x >= 0) & (x < self.shape[1])
        return covered & (depth - seen[:, -1] > 0.08 * PIXELS * self._size)

    def show(self, axes: Axes, colours: Any, opacity: float = 1) -> None:
        """Draw the picture, with an RGB colour for each covered pixel or one for all."""
        image = np.tile(np.array([255, 255, 255, 0], np.uint8), (self.shape[0] * self.shape[1], 1))
        image[self._pixel, :3] = 255 * np.asarray(colours)[..., :3] * self._light[:, None]
        image[self._pixel, 3] = 255 * opacity
        shaped = image.reshape(*self.shape, 4)
        axes.imshow(shaped, origin="lower", extent=self.extent, interpolation="bilinear")
        axes.set_axis_off()

    def paint(self, axes: Axes, values: Floats, scale: ScalarMappable) -> None:
        """Draw nodal values in the scale's colours, and pale where they are not finite."""
        with np.errstate(invalid="ignore"):
            colours = scale.to_rgba(np.ma.masked_invalid(self.at_pixels(values)))
        self.show(axes, np.where(colours[:, 3:] > 0, colours[:, :3], UNKNOWN))


def banded(lowest: float, highest: float, colours: Colormap = RISING) -> ScalarMappable:
    """Return a colour scale of twenty-one steps, whose edges show as contours."""
    return ScalarMappable(Normalize(lowest, max(highest, lowest + 1e-12)), colours.resampled(21))


def signed(values: Floats, share: float = 0.99) -> ScalarMappable:
    """Return a colour scale around zero that reaches the quantile `share` of |values|.

    That leaves out extremes, such as a lead field's at its electrodes.
    """
    limit = float(np.quantile(abs(values), share)) if values.size else 0
    return banded(-limit, limit, SIGNED)


def _rasterise(corners: Floats, width: int) -> tuple[Ints, Ints, Floats]:
    """The covered pixels, the last triangle over each, and its barycentric weights there."""
    xs, ys = corners.T.copy()  # each (corner, triangle)
    left, bottom = (np.ceil(own.min(axis=0)).astype(int) for own in (xs, ys))
    wide, tall = xs.max(axis=0).astype(int) - left + 1, ys.max(axis=0).astype(int) - bottom + 1
    counts = wide * tall
    triangle = np.repeat(np.arange(len(corners)), counts)
    within = np.arange(len(triangle)) - (counts.cumsum() - counts).repeat(counts)
    dy, dx = np.divmod(within, wide.repeat(counts))
    x, y = left.repeat(counts) + dx, bottom.repeat(counts) + dy
    u, v = xs.repeat(counts, axis=1) - x, ys.repeat(counts, axis=1) - y
    weights = np.array([u[k - 2] * v[k - 1] - u[k - 1] * v[k - 2] for k in range(3)])
    weights /= weights.sum(axis=0)
    inside = np.flatnonzero(weights.min(axis=0) >= -1e-9)
    top = np.full(width * (y.max(initial=0) + 1), -1)
    np.maximum.at(top, (y * width + x)[inside], inside)
    pixel = np.flatnonzero(top >= 0)
    return pixel, triangle[top[pixel]], weights[:, top[pixel]].T
