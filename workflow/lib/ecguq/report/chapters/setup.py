"""The anatomy, the densities, the source and the lead fields."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from ecguq.anatomy.body import Body
from ecguq.anatomy.muscle import Muscle
from ecguq.anatomy.tissues import Tissues, with_surround
from ecguq.geometry.mesh import lumped_mass
from ecguq.placement.densities import Densities
from ecguq.placement.marginals import Marginal
from ecguq.report.chapter import Chapter
from ecguq.report.fields import nodal_density, on_body
from ecguq.report.pictures import Picture, View, banded, diverging, whole_body
from ecguq.report.style import MOST_PLACEMENTS, WIDTH, colour, legend, panels
from ecguq.types import Floats, Values

SKIN = np.array([0.98, 0.93, 0.88])
TISSUES = [
    to_rgb(tint) for tint in ("#fde6d8", "#d95f4b", "#cfe3f2", "#d9ead3", "#e6dcf0", "#fff2b3")
]
MOST_NAMED = 40  # electrodes
HEART = to_rgb("#f4a582")


def draw(chapter: Chapter) -> Values:
    body, source = Body.from_dataset(chapter["body"]), chapter["source"]
    densities = Densities.from_dataset(chapter["marginals"])
    tissues, heart_nodes = chapter.study["tissues"], chapter["lead_fields"].heart_node.values
    view = View.facing(body, chapter.study["anatomy"]["up"], heart_nodes)
    picture = whole_body(body, view)
    if body.mesh.dimension == 2:
        chapter.figure("geometry", _plane(Tissues(body.mesh, tissues), densities, picture))
    else:
        chapter.figure("geometry", _torso(body, densities, view, picture))
    chapter.figure("fields", _fields(chapter, view, picture))

    summary, modes = densities.summary, chapter["lead_fields"].get("mode_count")
    rows = [
        {"electrode": name}
        | {
            f"{axis}, cm": round(x, 6)
            for axis, x in zip("xyz", summary.electrode_position.values[e])
        }
        | {"moved onto the mesh by, cm": round(summary.electrode_offset.values[e], 6)}
        | {
            f"modes, {p}": int(modes[k, e])
            for k, p in enumerate(densities.placements)
            if modes is not None
        }
        for e, name in enumerate(densities.electrodes)
    ]
    chapter.table("electrodes", rows)
    return {
        "mesh": body.mesh,
        "tissues": with_surround(body.mesh, tissues),
        "heart_nodes": len(heart_nodes),
        "at_rest": int(np.isinf(source.activation).sum()) if "activation" in source else 0,
        "matched": source.get("match_max"),
        "fit": (source.fit_mean, source.fit_max) if "fit_max" in source else None,
    }


def _mark(axes: Axes, densities: Densities, seen: Floats, shown: np.ndarray) -> None:
    if len(shown) > MOST_NAMED:
        axes.plot(*seen[shown, :2].T, "k.", markersize=2)
        return
    for e in np.flatnonzero(shown):
        axes.plot(
            *seen[e, :2],
            "o",
            color=colour(e),
            markeredgecolor="k",
            markeredgewidth=0.6,
            clip_on=False,
        )
        axes.annotate(
            densities.electrodes[e],
            tuple(seen[e, :2]),
            (0, 5),
            textcoords="offset points",
            ha="center",
            size=8,
        )


def _plane(tissues: Tissues, densities: Densities, picture: Picture) -> Figure:
    placements = list(densities.placements.items())[:MOST_PLACEMENTS]
    figure = Figure((WIDTH, 5.2), layout="constrained")
    grid = figure.add_gridspec(len(placements), 2, width_ratios=[2, 3])
    plane, others = figure.add_subplot(grid[:, 0]), iter(TISSUES * len(tissues.names))
    is_heart = np.bincount(tissues.of_cell, tissues.in_heart) > 0
    tints = np.array([HEART if heart else next(others) for heart in is_heart])
    picture.show(plane, tints[tissues.of_cell[picture.triangle]])
    for k in np.unique(tissues.of_cell):
        plane.plot([], [], "s", color=tints[k], markersize=9, label=tissues.names[k])
    inside = densities.summary.electrode_inside.values
    _mark(plane, densities, densities.summary.electrode_position.values, np.ones_like(inside))

    reach = (
        3.5 * densities.summary.displacement_std.max()
        + abs(densities.summary.displacement_mean).max()
    )
    edges = np.linspace(-1, 1, 121) * max(float(reach), 0.1)
    for row, (name, placement) in enumerate(placements):
        axes = figure.add_subplot(grid[row, 1])
        for e in np.flatnonzero(~inside):
            curve = _density_along(placement.marginals[e], edges)
            axes.plot(
                (edges[1:] + edges[:-1]) / 2, curve, color=colour(e), label=densities.electrodes[e]
            )
        axes.set(title=name, ylabel="density, 1/cm")
    axes.set_xlabel("displacement along the skin, cm")
    legend(figure, plane, axes)
    return figure


def _density_along(marginal: Marginal, edges: Floats) -> Floats:
    order = np.argsort(marginal.displacement[:, 0])
    below = marginal.weight[order].cumsum() - marginal.weight[order] / 2
    return np.diff(np.interp(edges, marginal.displacement[order, 0], below, 0, 1)) / np.diff(edges)


def _torso(body: Body, densities: Densities, view: View, front: Picture) -> Figure:
    placements = list(densities.placements.items())[:MOST_PLACEMENTS]
    figure, grid = panels(
        -(-len(placements) // 2),
        2 * min(len(placements), 2),
        4.2,
        sharey=True,
        width_ratios=[3, 2.2] * min(len(placements), 2),
    )
    area, summary = lumped_mass(body.mesh.points, body.skin), densities.summary
    views = [(view, front), (side := view.turned(70), whole_body(body, side))]
    for k, axes in enumerate(grid.flat):
        if k // 2 >= len(placements):
            axes.remove()
            continue
        (name, placement), (camera, picture) = placements[k // 2], views[k % 2]
        colours, shown = (
            np.tile(SKIN, (len(picture.triangle), 1)),
            summary.electrode_inside.values.copy(),
        )
        for e in np.flatnonzero(~shown):
            density = nodal_density(placement.marginals[e], area)
            strength = picture.at_pixels(density / density.max())
            under = np.flatnonzero(strength > 0.01)
            colours[under] += (
                0.85 * strength[under, None] ** 0.7 * (to_rgb(colour(e)) - colours[under])
            )
            shown[e] = body.mesh.in_free_space or strength.max() > 0.6
        picture.show(axes, colours)
        _mark(axes, densities, camera(summary.electrode_position.values), shown)
        axes.set_title(f"{name}, {('front', 'turned 70°')[k % 2]}")
    return figure


def _fields(chapter: Chapter, view: View, picture: Picture) -> Figure:
    fields, source = chapter["lead_fields"], chapter["source"]
    names = fields.lead.values.tolist()
    shown = (
        [names.index(name) for name in ("II", "V1")]
        if {"II", "V1"} <= set(names)
        else [0, -1][: len(names)]
    )
    mapped = (
        "activation" in source
        and "points" not in source
        and bool(np.isfinite(source.activation).any())
    )
    figure, grid = panels(1, mapped + len(shown), 3.6)
    if mapped:
        times = source.activation.values
        scale = banded("viridis", times.min(), times[np.isfinite(times)].max())
        given = Muscle.unpack(fields)
        Picture(view, given.points, given.cells).paint(grid[0, 0], times, scale)
        grid[0, 0].set_title("activation")
        figure.colorbar(scale, ax=grid[0, 0], label="ms", shrink=0.8)
    for axes, lead in zip(grid[0, int(mapped) :], shown):
        values = on_body(fields, fields.mean_weight[0, lead])
        values -= np.median(values[fields.heart_node.values])
        picture.paint(axes, values, scale := diverging(picture.at_pixels(values)))
        axes.set_title(f"E[Z] of {names[lead]}, {fields.placement.values[0]}")
        figure.colorbar(scale, ax=axes, label=fields.lead_field.units, shrink=0.8)
    return figure
