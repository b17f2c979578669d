"""The mesh's error beside the spread that placement causes."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ecguq.ecg.mesh_error import TOLERATED
from ecguq.report.chapter import Chapter
from ecguq.report.style import MOST_LEADS, MOST_PLACEMENTS, legend, panels, peak, ratio, series
from ecguq.report.words import left_out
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
    caption = (
        "The estimate of each lead’s nominal ECG less its value on a converged mesh, beside the "
        "std that each placement causes."
    )
    chapter.table("mesh_error", rows, caption)
    worst = np.sort(np.argsort(-size.ecg_mesh_error.values)[:MOST_LEADS])
    part = size.isel(lead=worst, placement=slice(MOST_PLACEMENTS))
    caption = "The mesh’s error in each lead (bars), and the std that each placement causes."
    caption += " These leads have the largest error." * (len(worst) < len(rows))
    is_slight = peak(part.ecg_mesh_error) < 0.01 * peak(part.ecg_std)
    caption += " The bars are too low to see." * is_slight
    chapter.figure("mesh_error", _bars(part), caption + left_out(size, part))
    norms = (float(np.linalg.norm(size[name])) for name in ("ecg_mesh_error", "ecg_nominal"))
    exceeds = (size.ecg_mesh_error > size.ecg_std).sum("lead").values.tolist()
    return {
        "share": ratio(*norms),
        "tolerated": chapter.study.get("accuracy", TOLERATED),
        "nodes": [chapter[stage].sizes["node"] for stage in ("anatomy", "body")],
        "exceeds": dict(zip(placements, exceeds)),
    }


def _bars(size: xr.Dataset) -> Figure:
    figure, [[axes]] = panels(1, 1, 2.8)
    leads, names = np.arange(size.sizes["lead"]), size.placement.values
    axes.bar(leads, size.ecg_mesh_error.values, 0.7, color="0.75")
    axes.plot([], [], "s", color="0.75", markersize=9, label="mesh error")
    for p, name in enumerate(names):
        look = series(p, marked=True) | {"linestyle": "", "markersize": 5.5, "clip_on": False}
        at = leads + 0.7 * ((p + 0.5) / len(names) - 0.5)
        axes.plot(at, size.ecg_std.values[p], label=f"std, {name}", **look)
    is_wide = max(map(len, size.lead.values)) * len(leads) > 90
    axes.set_xticks(leads, size.lead.values, rotation=90 * is_wide)
    axes.set(ylabel="RMS over time, mV")
    legend(figure, axes)
    return figure
