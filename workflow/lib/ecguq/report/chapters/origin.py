"""The likely sites of the measured beat, on the heart."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ecguq.anatomy.body import Body
from ecguq.inference.localise.origin import DOUBT, MATCH
from ecguq.inference.localise.posterior import region
from ecguq.report.chapter import Chapter
from ecguq.report.pictures import Picture, View
from ecguq.report.style import MOST_LEADS, colour, each, flow, legend
from ecguq.types import Bools, Values


def draw(chapter: Chapter) -> Values:
    found, fields = chapter["localise"].load(), chapter["lead_fields"]
    body = Body.from_dataset(chapter["anatomy"])
    heart_nodes = fields.heart_node.values
    given = heart_nodes[heart_nodes < len(body.mesh.points)]
    view = View.facing(body, chapter.study["anatomy"]["up"], given)
    chapter.figure("origin", _on_the_heart(found, fields, view))
    chapter.figure("origin_fit", _fit(found))
    ways = found.voxel_position.values[found.origin_region.values > 0] - found.origin.values
    scalars = "fits", "volume", "correlation", "gain", "speed", "delay", "scale"
    return {name: found[f"origin_{name}"].item() for name in scalars} | {
        "site": [f"{x:.2f}".replace("-", "−") for x in found.origin.values],
        "share": float(found.origin_volume) / found.muscle_volume,
        "reach": np.linalg.norm(ways, axis=1).max(initial=0),
        "unit": "cm³" if body.mesh.dimension == 3 else "cm²",
        "candidates": found.candidates,
        "placement": found.origin_placement,
        "doubt": DOUBT,
        "match": MATCH,
    }


def _on_the_heart(found: xr.Dataset, fields: xr.Dataset, front: View) -> Figure:
    views = {"": front}
    if found.sizes["axis"] == 3:
        views = {
            "from the front": front,
            "from the left": front.turned(90),
            "from the feet": View(3, front.axes[2], -front.axes[1]),
        }
    figure, grid = flow(len(views), 3.6)
    for axes, (title, view) in zip(grid, views.items()):
        picture = Picture(view, fields.muscle_points.values, fields.muscle_cells.values)
        picture.show(axes, np.full((len(picture.triangle), 3), 0.95))
        axes.set(title=title)
        if not found.origin_fits:
            continue
        voxels, site = view(found.voxel_position.values), view(found.origin.values)
        layers: list[tuple[Bools, str, str | None]] = [
            (found.origin_region.values > 0, colour(4), "95 % region"),
            (region(found.origin_probability.values, 0.5), colour(1), "50 % region"),
        ]
        if len(site) == 3:
            layers.insert(0, (abs(voxels[:, 2] - site[2]) < found.voxel_edge, "0.45", None))
        for chosen, tint, label in layers:
            axes.plot(*voxels[chosen, :2].T, "s", color=tint, ms=2.5, mew=0, label=label)
        axes.plot(*site[:2], "k+", ms=9, label="most likely site")
    if len(grid) > 1:
        grid[-1].set(ylabel="forward, cm")
    if found.origin_fits:
        legend(figure, axes)
    return figure


def _fit(found: xr.Dataset) -> Figure:
    fit = found[["origin_measured", "origin_fitted"]].isel(origin_lead=slice(MOST_LEADS))
    figure, grid = flow(fit.sizes["origin_lead"], 1.8, sharex=True, sharey=True)
    for axes, (names, lead) in zip(grid, each(fit, "origin_lead")):
        axes.plot(lead.origin_time, lead.origin_measured, "k", label="measured")
        axes.plot(lead.origin_time, lead.origin_fitted, color=colour(1), label="best candidate")
        axes.set(title=names["origin_lead"])
    figure.supxlabel("time from QRS onset, ms", fontsize="medium")
    figure.supylabel("mV", fontsize="medium")
    legend(figure, axes)
    return figure
