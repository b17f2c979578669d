"""One case on a series of meshes."""

import json

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ecguq.report.chapter import Chapter
from ecguq.report.style import each, in_figures, logarithmic, panels, series
from ecguq.report.words import left_out, listed, quoted
from ecguq.types import Values


def draw(chapter: Chapter) -> Values:
    sweep = chapter["sweep"].load().sortby("nodes")
    lead = sweep.ecg_std.max(["variation", "placement", "time"]).idxmax().item()
    sweep = sweep.sel(lead=lead)
    studies = [json.loads(text) for text in sweep.study.values]
    solver = np.array([study["source"]["eikonal"] for study in studies])
    # The source moves the std too, so follow one eikonal method through the meshes.
    followed = sweep.isel(variation=solver == (own := chapter.study["source"]["eikonal"]))

    size = "skin_facets" if np.ptp(sweep.skin_facets.values) else "nodes"
    is_exact = "activation_error" in sweep
    figure, [grid] = panels(1, 2 + is_exact, 3.4)
    for k, (names, part) in enumerate(each(in_figures(followed), "placement")):
        _line(grid[0], part[size], part.ecg_std.max("time"), k, names["placement"])
    first = sweep.isel(placement=0)
    for k, (name, label) in enumerate({"rank": "Cholesky rank", "modes": "modes"}.items()):
        if name in first:
            _line(grid[1], first[size], first[name], k + 2, label)
    for k, name in enumerate(dict.fromkeys(solver) if is_exact else []):
        part = sweep.isel(variation=solver == name)
        _line(grid[2], part.nodes, part.activation_error, k + 6, name)
    across = ["nodes" if size == "nodes" else "facets of the skin"] * 2 + ["nodes"]
    up = f"peak std of {lead}, mV", "solves", "largest error of the activation map, ms"
    for axes, x, y, which in zip(grid, across, up, ("x", "xy", "xy")):
        axes.set(xlabel=x, ylabel=y)
        logarithmic(axes, which)
        axes.legend(
            axes.lines,
            [f" {line.get_label()}" for line in axes.lines],
            loc="lower left",
            bbox_to_anchor=(0, 1),
        )
    caption = (
        f"As the mesh is refined: the peak std of {lead}, whose band is widest, and the solves "
        f"that it takes under {quoted(first.placement)}."
    )
    if followed.sizes["variation"] < sweep.sizes["variation"]:
        caption += f" The std is only that with the eikonal solver {quoted(own)}."
    if is_exact:
        methods = listed(map(quoted, dict.fromkeys(solver)))
        caption += f" On the right is the error of the eikonal solver, for {methods}."
    chapter.figure("convergence", figure, caption + left_out(sweep, in_figures(sweep)))

    rows = [
        names
        | {
            "nodes": int(part.nodes),
            "skin facets": int(part.skin_facets),
            "peak std, mV": float(part.ecg_std.max()),
            "Cholesky rank": float(part.get("rank", np.nan)),
            "modes": float(part.get("modes", np.nan)),
            "activation error, ms": float(part.get("activation_error", np.nan)),
        }
        for names, part in each(sweep, "placement", "variation")
    ]
    chapter.table("convergence", rows, f"Each mesh and method, for the lead {lead}.")
    spreads = {
        names["placement"]: part.ecg_std.max("time").values.tolist()
        for names, part in each(followed, "placement")
    }
    solves = {
        name: first[name].dropna("variation").values for name in ("rank", "modes") if name in first
    }
    return {"lead": lead, "spreads": spreads, "solves": solves}


def _line(axes: Axes, x: xr.DataArray, y: xr.DataArray, number: int, label: str) -> None:
    known = y.notnull().values
    axes.plot(x.values[known], y.values[known], label=label, **series(number, marked=True))
