"""The mesh's error beside the spread that placement causes."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ecguq.ecg.mesh_error import TOLERATED
from ecguq.report.chapter import Chapter
from ecguq.report.style import MOST_LEADS, MOST_PLACEMENTS, colour, legend, panels, peak, ratio
from ecguq.types import Values


def draw(chapter: Chapter) -> Values:
    ecg = chapter["ecg"][["ecg_nominal", "ecg_mesh_error", "ecg_std"]].load()
    size = np.sqrt((ecg**2).mean("time"))
    assert isinstance(size, xr.Dataset)
    placements = size.placement.values.tolist()
    rows = []
    for lead in size.lead.values.tolist():
        own = size.sel(lead=lead)
        error, stds = float(own.ecg_mesh_error), own.ecg_std.values
        rows.append(
            {
                "lead": lead,
                "RMS nominal, mV": float(own.ecg_nominal),
                "RMS mesh error, mV": error,
                "of the nominal, %": 100 * ratio(error, float(own.ecg_nominal)),
                "peak mesh error, mV": peak(ecg.ecg_mesh_error.sel(lead=lead)),
                **{f"RMS std, {name}, mV": float(std) for name, std in zip(placements, stds)},
                "larger": "mesh"
                if error > stds.max()
                else "placement"
                if error <= stds.min()
                else "depends on the placement",
            }
        )
    chapter.table("mesh_error", rows)
    worst = np.sort(np.argsort(-size.ecg_mesh_error.values)[:MOST_LEADS])
    chapter.figure("mesh_error", _bars(size.isel(lead=worst, placement=slice(MOST_PLACEMENTS))))
    norms = (float(np.linalg.norm(size[name])) for name in ("ecg_mesh_error", "ecg_nominal"))
    exceeds = (size.ecg_mesh_error > size.ecg_std).sum("lead").values.tolist()
    return {
        "share": ratio(*norms),
        "tolerated": chapter.study.get("accuracy", TOLERATED),
        "nodes": [chapter[stage].sizes["node"] for stage in ("anatomy", "body")],
        "exceeds": dict(zip(placements, exceeds)),
        "shown": len(worst),
    }


def _bars(size: xr.Dataset) -> Figure:
    figure, [[axes]] = panels(1, 1, 2.8)
    leads, names = np.arange(size.sizes["lead"]), size.placement.values
    width = 0.8 / (1 + len(names))
    bars = [("mesh error", size.ecg_mesh_error.values, "k")] + [
        (f"std, {name}", size.ecg_std.values[p], colour(p)) for p, name in enumerate(names)
    ]
    for k, (label, heights, tint) in enumerate(bars):
        axes.bar(leads - 0.4 + (k + 0.5) * width, heights, width, color=tint)
        axes.plot([], [], "s", color=tint, markersize=8, label=label)
    axes.set_xticks(leads, size.lead.values, rotation=0 if len(leads) <= 12 else 90)
    axes.set(ylabel="RMS over time, mV")
    legend(figure, axes)
    return figure
