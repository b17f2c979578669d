"""Simpler sources against the reference model."""

from operator import itemgetter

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
    sweep, coarser = chapter["sweep"].load(), chapter.study["sweep"].get("coarser", {})
    sources = sweep.drop_sel(variation=list(coarser.values()))
    chapter.figure("activation_maps", _maps(chapter, sources))
    chapter.figure("models", overlay(sources, banded=list(range(sources.sizes["variation"]))))
    chapter.table("models", rows := _ratios(sweep, sources, coarser))
    costs = [
        names
        | {
            "last activation, ms": float(part.get("last_activation", np.nan)),
            "source, s": float(part.source_seconds),
            "lead fields, s": float(part.lead_fields_seconds),
            "ECG, s": float(part.ecg_seconds),
        }
        for names, part in each(sweep, "variation")
    ]
    chapter.table("model_costs", costs)
    chapter.table("speeds", speeds := _speeds(sources, sweep, coarser))
    return {
        "reference": sweep.variation.values[0],
        "ratios": {
            name: [row for row in rows if row["variation"] == name]
            for name in sources.variation.values[1:]
        },
        "own_speeds": [row for row in speeds if row["scale"] == 1][:2],
        "coupled_gap": float(sweep.coupled_gap.max()) if "coupled_gap" in sweep else None,
    }


def _ratios(sweep: xr.Dataset, sources: xr.Dataset, coarser: dict[str, str]) -> list[Values]:
    rows = differences(sources)
    if not coarser:
        return rows
    names = [name for name in sources.variation.values if name in coarser]
    again = sweep.sel(variation=[coarser[name] for name in names]).assign_coords(variation=names)
    case = itemgetter("variation", "placement", "lead")
    coarse = {case(row): row["ratio"] for row in differences(again)}
    for row in rows:
        row["coarser ratio"] = coarse.get(case(row), np.nan)
        row["numerical error"] = abs(row["ratio"] - row["coarser ratio"])
    return rows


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


def _speeds(sources: xr.Dataset, sweep: xr.Dataset, coarser: dict[str, str]) -> list[Values]:
    """Of the first source that is simulated, and of its coarser run."""
    if "front_speed" not in sweep:
        return []
    first = sources.variation.values[sources.time_step.notnull().values.argmax()]
    sweep = sweep.assign_coords(way=["along", "across"])
    models = [sweep.sel(variation=first)]
    if first in coarser:
        models.append(sweep.sel(variation=coarser[first], scale=[1]))
    return [
        {
            "variation": model.variation.item(),
            "front": f"{at['way']} the fibres",
            "scale": at["scale"],
            "cell size, cm": float(at["scale"] * part.cell_size),
            "time step, ms": float(at["scale"] * part.time_step),
            "speed, cm/s": float(part.front_speed),
            "closed form, cm/s": float(part.exact_speed),
            "error, %": float(100 * (part.front_speed / part.exact_speed - 1)),
            "cells alone, %": float(part.cell_error.where(at["scale"] == 1)),
            "step alone, %": float(part.step_error.where(at["scale"] == 1)),
        }
        for model in models
        for at, part in each(model, "way", "scale")
    ]
