"""One case on a series of meshes."""

import json

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from ecguq.report.chapter import Chapter
from ecguq.report.style import colour, each, logarithmic, panels
from ecguq.types import Values


def draw(chapter: Chapter) -> Values:
    sweep = chapter["sweep"].load().sortby("nodes")
    lead = sweep.ecg_std.max(["variation", "placement", "time"]).idxmax().item()
    sweep = sweep.sel(lead=lead)
    studies = [json.loads(text) for text in sweep.study.values]
    solver = np.array([study["source"]["eikonal"] for study in studies])
    # The source moves the std too, so follow one eikonal method through the meshes.
    series = sweep.isel(variation=solver == chapter.study["source"]["eikonal"])

    figure, [[spread, counts, errors]] = panels(1, 3, 3.4)
    for k, (names, part) in enumerate(each(series, "placement")):
        _line(spread, part.skin_facets, part.ecg_std.max("time"), k, "o-", names["placement"])
    for k, (_, part) in enumerate(each(sweep, "placement")):
        for name, style in (("rank", "o-"), ("modes", "s--")):
            if name in part:
                _line(
                    counts,
                    part.skin_facets,
                    part[name],
                    k,
                    style,
                    None if k else {"rank": "Cholesky rank"}.get(name, name),
                )
    for k, name in enumerate(dict.fromkeys(solver) if "activation_error" in sweep else []):
        part = sweep.isel(variation=solver == name)
        _line(errors, part.nodes, part.activation_error, k + 6, "o-", name)
    spread.set(xlabel="facets of the skin", ylabel=f"peak std of {lead}, mV")
    counts.set(xlabel="facets of the skin", ylabel=f"solves for the std of {lead}")
    errors.set(xlabel="nodes", ylabel="largest error of the activation map, ms")
    for axes, which in ((spread, "x"), (counts, "xy"), (errors, "xy")):
        if axes.lines:
            logarithmic(axes, which)
            axes.legend()
    chapter.figure("convergence", figure)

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
    chapter.table("convergence", rows)
    spreads = {
        names["placement"]: part.ecg_std.max("time").values.tolist()
        for names, part in each(series, "placement")
    }
    return {"lead": lead, "spreads": spreads}


def _line(
    axes: Axes, x: xr.DataArray, y: xr.DataArray, tint: int, style: str, label: str | None
) -> None:
    known = y.notnull().values
    axes.plot(x.values[known], y.values[known], style, color=colour(tint), label=label)
