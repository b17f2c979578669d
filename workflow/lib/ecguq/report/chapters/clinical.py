"""The spread of clinical measures."""

import numpy as np
import xarray as xr

from ecguq.ecg.measures import SOKOLOW_LYON_LIMIT
from ecguq.report.chapter import Chapter
from ecguq.report.style import colour, each, in_figures, legend, panels
from ecguq.types import Values

MEASURES = {
    "qrs_axis": "QRS axis, degrees",
    "transition_lead": "transition lead, V1 to V6",
    "sokolow_lyon": "Sokolow-Lyon index, mV",
}


def draw(chapter: Chapter) -> Values:
    measures = chapter["measures"].load()
    figure, grid = panels(1, 3, 2.6)
    for axes, (name, label) in zip(grid[0], MEASURES.items()):
        bins = (
            np.arange(0.5, 8)
            if name == "transition_lead"
            else np.histogram_bin_edges(measures[name], 50)
        )
        for k, (names, part) in enumerate(each(in_figures(measures), "placement")):
            shares = 100 * np.histogram(part[name], bins)[0] / part.sizes["draw"]
            axes.fill_between(
                bins,
                np.r_[shares, 0],
                step="post",
                color=colour(k),
                alpha=0.5,
                lw=0,
                label=names["placement"],
            )
        axes.axvline(measures[f"{name}_nominal"], color="k", ls="--", lw=0.9, label="nominal")
        axes.set(xlabel=label, ylabel="share of placements, %", ylim=(0, None))
    axes.axvline(SOKOLOW_LYON_LIMIT, color="k", ls=":", label=f"{SOKOLOW_LYON_LIMIT} mV")
    legend(figure, axes)
    chapter.figure("measures", figure)

    rows = [
        names | {"measure": label} | _spread(part, name, "")
        for names, part in each(measures, "placement")
        for name, label in MEASURES.items()
    ]
    chapter.table("measures", rows)
    rows = [
        names | _spread(part, "r_amplitude", "R ") | _spread(part, "s_amplitude", "S ")
        for names, part in each(measures, "placement", "lead")
    ]
    chapter.table("amplitudes", rows)
    chances = dict(zip(measures.placement.values, measures.sokolow_lyon_chance.values))
    return {
        "chances": chances,
        "window": measures.qrs_window.values,
        "draws": measures.sizes["draw"],
    }


def _spread(part: xr.Dataset, name: str, prefix: str) -> Values:
    levels = np.quantile(part[name].values, [0.025, 0.5, 0.975], method="nearest")
    values = [float(value) for value in (part[f"{name}_nominal"], *levels)]
    return {prefix + k: v for k, v in zip(("nominal", "2.5 %", "median", "97.5 %"), values)}
