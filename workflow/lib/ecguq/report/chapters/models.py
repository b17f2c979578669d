"""Simpler sources against the reference model."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ecguq.anatomy.body import Body
from ecguq.anatomy.tissues import Tissues
from ecguq.report.chapter import Chapter
from ecguq.report.pictures import Picture, View, banded
from ecguq.report.style import each, flow
from ecguq.report.variations import differences, overlay
from ecguq.types import Values


def draw(chapter: Chapter) -> Values:
    sweep = chapter["sweep"].load()
    chapter.figure("activation_maps", _maps(chapter, sweep))
    chapter.figure("models", overlay(sweep, banded=list(range(sweep.sizes["variation"]))))
    chapter.table("models", rows := differences(sweep))
    costs = [
        names
        | {
            "last activation, ms": float(part.activation.max()) if "activation" in part else None,
            "source, s": float(part.source_seconds),
            "lead fields, s": float(part.lead_fields_seconds),
            "ECG, s": float(part.ecg_seconds),
        }
        for names, part in each(sweep, "variation")
    ]
    chapter.table("model_costs", costs)
    chapter.table("speeds", speeds := _speeds(sweep))
    ratios = {
        name: [r["ratio"] for r in rows if r["variation"] == name]
        for name in sweep.variation.values[1:]
    }
    return {
        "reference": sweep.variation.values[0],
        "ratios": ratios,
        "own_speeds": [row for row in speeds if row["scale"] == 1],
        "coupled_gap": float(sweep.coupled_gap.max()) if "coupled_gap" in sweep else None,
    }


def _maps(chapter: Chapter, sweep: xr.Dataset) -> Figure:
    figure, grid = flow(sweep.sizes["variation"], 3, sharey=True)
    if "activation" not in sweep or not np.isfinite(sweep.activation).any():
        figure.clear()
        figure.text(0.5, 0.5, "The variations have no activation maps on one mesh.", ha="center")
        return figure
    body, maps = Body.from_dataset(chapter["anatomy"]), sweep.activation.values
    heart = Tissues(body.mesh, chapter.study["tissues"]).heart
    picture = Picture(
        View.facing(body, chapter.study["anatomy"]["up"], heart.nodes), heart.points, heart.cells
    )
    scale = banded("viridis", np.nanmin(maps), maps[np.isfinite(maps)].max())
    for axes, name, times in zip(grid, sweep.variation.values, maps):
        picture.paint(axes, times, scale)
        axes.set_title(name)
    figure.colorbar(scale, ax=grid, label="activation, ms")
    return figure


def _speeds(sweep: xr.Dataset) -> list[Values]:
    """Of the first variation that is simulated."""
    if "front_speed" not in sweep:
        return []
    model = sweep.isel(variation=sweep.time_step.notnull().values.argmax())
    return [
        {
            "front": f"{way} the fibres",
            "scale": float(scale),
            "cell size, cm": float(scale * model.cell_size[w]),
            "time step, ms": float(scale * model.time_step),
            "speed, cm/s": float(model.front_speed[w, s]),
            "closed form, cm/s": float(model.exact_speed[w]),
            "error, %": float(100 * (model.front_speed[w, s] / model.exact_speed[w] - 1)),
        }
        for w, way in enumerate(("along", "across"))
        for s, scale in enumerate(model["scale"].values)
    ]
