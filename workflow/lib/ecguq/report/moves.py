"""Inferred displacements with their 95 % regions: on the body, and close up."""

from itertools import combinations

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.spatial import KDTree
from scipy.stats import chi2

from ecguq.anatomy.body import Body
from ecguq.anatomy.tissues import Tissues
from ecguq.inference.verdict import BEYOND, LEVEL, MOVED
from ecguq.placement.electrodes import Electrodes
from ecguq.report.chapters.setup import HEART, MOST_NAMED, SKIN
from ecguq.report.pictures import View, whole_body
from ecguq.report.style import colour, flow, legend, panels
from ecguq.study.sections import StudySettings
from ecguq.types import Floats

MOST_CLOSE_UPS = 12
FOUND, DOUBTFUL = colour(1), colour(0)


def on_the_body(body: Body, study: StudySettings, found: xr.Dataset) -> Figure:
    electrodes, points = Electrodes(body, study), body.mesh.points
    tissues = Tissues(body.mesh, study["tissues"])
    front = View.facing(body, study["anatomy"]["up"], tissues.heart.nodes)
    is_bare, is_map = body.mesh.dimension == 2 or body.mesh.in_free_space, len(electrodes.all) > 12
    turns = [0] if body.mesh.dimension == 2 else [0, 70, 180][: 2 + is_map]
    paths = [_paths(electrodes, e, found) for e in range(len(electrodes.all))]
    figure, [grid] = panels(1, len(turns), 5.5)
    for axes, turn in zip(grid, turns):
        view = front.turned(turn) if turn else front
        picture = whole_body(body, view)
        tints = np.tile(SKIN, (len(picture.triangle), 1))
        if body.mesh.dimension == 2:
            tints[tissues.in_heart[picture.triangle]] = HEART
        picture.show(axes, tints)
        visible = KDTree(np.transpose([picture.at_pixels(axis) for axis in points.T]))
        for e, electrode in enumerate(electrodes.all):
            is_seen = visible.query(electrode.position)[0] < body.diagonal / 100
            if is_seen or is_bare or electrode.inside:
                at = view(electrode.position)[:2]
                axes.plot(*at, "k+", clip_on=False)
                if len(paths) <= MOST_NAMED:
                    axes.annotate(electrode.name, tuple(at), (-4, -11), textcoords="offset points")
                if paths[e]:
                    _draw(axes, [view(path) for path in paths[e]], _tint(found, e))
        if len(turns) > 1:
            axes.set_title(f"turned {turn}°" if turn else "front")
    _key(figure, axes)
    return figure


def regions(ecg: xr.Dataset, found: xr.Dataset) -> Figure:
    """Of the electrodes that lie most stds from their given positions."""
    std = found.displacement_std.where(found.displacement_std > 0)
    scores = ((found.displacement_mean / std) ** 2).sum("direction").values
    shown = np.sort(np.argsort(-scores)[:MOST_CLOSE_UPS])
    figure, grid = flow(len(shown), 2.4)
    for axes, e in zip(grid, shown.tolist()):
        own, count = ecg.isel(electrode=e), int(ecg.electrode_directions[e])
        prior = own.displacement_mean.values[:count], np.diag(own.displacement_std[:count] ** 2)
        mean, covariance = _posterior(found, e, count)
        for outline in _outlines(*prior):
            axes.plot(*_flat(outline).T, "--", color="0.55", lw=0.8)
        paths = [np.array([0 * mean, mean]), *_outlines(mean, covariance)]
        _draw(axes, list(map(_flat, paths)), _tint(found, e))
        axes.plot(0, 0, "k+")
        across, up = ("x", "y") if own.electrode_inside else ("around", "up")
        axes.set(xlabel=f"{across}, cm", ylabel=f"{up}, cm")
        axes.yaxis.set_visible(count > 1)
        axes.set_title(f"{own.electrode.item()}: {found.electrode_verdict.values[e]}")
        axes.set_aspect("equal", "datalim")
    axes.plot([], [], "--", color="0.55", label="the placement’s region")
    _key(figure, axes)
    return figure


def _posterior(found: xr.Dataset, e: int, count: int) -> tuple[Floats, Floats]:
    mean, covariance = found.displacement_mean.values, found.displacement_covariance.values
    return mean[e, :count], covariance[e, :count, :count]


def _outlines(mean: Floats, covariance: Floats) -> list[Floats]:
    """Of a Gaussian's region: an interval, an ellipse, or the three of an ellipsoid."""
    variances, axes = np.linalg.eigh(covariance)
    rank = max(np.count_nonzero(variances > 1e-9 * variances.max()), 1)
    radii = (axes * np.sqrt(chi2.ppf(LEVEL, rank) * variances.clip(0))).T
    angle = np.linspace(0, 2 * np.pi, 49)[:, None]
    pairs = list(combinations(radii, 2)) or [(radii[0], 0)]
    return [mean + np.cos(angle) * first + np.sin(angle) * second for first, second in pairs]


def _paths(electrodes: Electrodes, e: int, found: xr.Dataset) -> list[Floats]:
    """In the body's coordinates, the way to the fitted position, and then the outlines."""
    if "displacement_mean" not in found:
        return []
    electrode, mesh = electrodes.all[e], electrodes.body.mesh
    mean, covariance = _posterior(found, e, mesh.dimension - (not electrode.inside))
    paths = [np.linspace(0 * mean, mean, 9), *_outlines(mean, covariance)]
    chart = electrodes.chart(electrode, np.linalg.norm(np.vstack(paths), axis=1).max())
    return [chart.basis(path) @ mesh.points for path in paths]


def _flat(points: Floats) -> Floats:
    return np.pad(points, [(0, 0), (0, 1)])[:, :2]


def _tint(found: xr.Dataset, e: int) -> str:
    return FOUND if found.electrode_verdict.values[e] in (MOVED, BEYOND) else DOUBTFUL


def _draw(axes: Axes, paths: list[Floats], tint: str) -> None:
    way, *outlines = (path[:, :2].T for path in paths)
    axes.plot(*way, color=tint, lw=0.8)
    axes.plot(*way[:, -1], "o", color=tint, markersize=2.5)
    for outline in outlines:
        is_interval = len(outlines) == 1 and np.allclose(outline[:, 12], outline[:, 36])
        axes.plot(*outline, color=tint, lw=6 if is_interval else 1, alpha=0.5)
        axes.fill(*outline, color=tint, alpha=0.15, lw=0)


def _key(figure: Figure, axes: Axes) -> None:
    axes.plot([], [], "k+", label="given position")
    axes.plot([], [], "o-", color=FOUND, label="a move that was found")
    axes.plot([], [], "o-", color=DOUBTFUL, label="an estimate that shows no move")
    legend(figure, axes)
