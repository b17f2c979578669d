"""The ECG with its bands."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecguq.ecg.bands import Z95
from ecguq.report.chapter import Chapter
from ecguq.report.style import band, colour, each, flow, in_figures, legend, panels, peak, ratio
from ecguq.study.leads import STANDARD_12
from ecguq.types import Floats, Values

LONG = 1500  # ms, beyond which a recording is drawn as a rhythm strip
BOX = 100, 0.5  # ms and mV of a large box of the ECG paper


def draw(chapter: Chapter) -> Values:
    ecg = chapter["ecg"][["ecg_nominal", "ecg_mean", "ecg_std"]].load()
    if np.ptp(ecg.time.values) > LONG:
        layout = _strips
    elif (
        ecg.lead.values.tolist() == list(STANDARD_12)
        and 0.3 < peak(ecg.ecg_mean) < 8
        and ecg.sizes["time"] > 1
    ):
        layout = _on_paper
    else:
        layout = grid_of_leads
    chapter.figure("ecg", layout(in_figures(ecg)))
    rows = summary(ecg)
    chapter.table("summary", rows)
    by_placement = (rows[k : k + ecg.sizes["lead"]] for k in range(0, len(rows), ecg.sizes["lead"]))
    return {
        "widest": [max(group, key=lambda row: row["peak std, mV"]) for group in by_placement],
        "solves": chapter["ecg"].lead_field_solves,
        "samples": ecg.sizes["time"],
    }


def summary(ecg: xr.Dataset) -> list[Values]:
    return [
        names
        | {
            "peak nominal, mV": peak(part.ecg_nominal),
            "peak |mean − nominal|, mV": peak(part.ecg_mean - part.ecg_nominal),
            "peak std, mV": peak(part.ecg_std),
            "at, ms": float(part.ecg_std.idxmax()),
            "std over peak, %": 100 * ratio(peak(part.ecg_std), peak(part.ecg_nominal)),
        }
        for names, part in each(ecg, "placement", "lead")
    ]


def _trace(axes: Axes, time: Floats, part: xr.Dataset, level: float = 0) -> None:
    mean = part.ecg_mean.values + level
    band(axes, time, mean, part.ecg_std.values, colour(0), "mean ± 1.96 std")
    axes.plot(time, mean, color=colour(0), label="mean")
    axes.plot(time, part.ecg_nominal.values + level, "k--", lw=0.8, label="nominal")


def grid_of_leads(ecg: xr.Dataset) -> Figure:
    order = ("lead", "placement") if ecg.sizes["placement"] == 4 else ("placement", "lead")
    parts = list(each(ecg, *order))
    figure, grid = flow(len(parts), 2.6)
    for axes, (names, part) in zip(grid, parts):
        _trace(axes, ecg.time.values, part)
        axes.set(title=f"{names['lead']}, {names['placement']}", xlabel="time, ms", ylabel="mV")
        if (first := grid[[n["lead"] for n, _ in parts].index(names["lead"])]) is not axes:
            axes.sharey(first)
            axes.autoscale()
    legend(figure, grid[0])
    return figure


def _strips(ecg: xr.Dataset) -> Figure:
    figure, grid = panels(ecg.sizes["placement"] * ecg.sizes["lead"], 1, 1.6, sharex=True)
    for axes, (names, part) in zip(grid.flat, each(ecg, "placement", "lead")):
        _trace(axes, ecg.time.values, part)
        axes.set_title(f"{names['lead']}, {names['placement']}", loc="left")
        axes.set(ylabel="mV", xlim=ecg.time.values[[0, -1]])
    axes.set_xlabel("time, ms")
    legend(figure, axes)
    return figure


def _on_paper(ecg: xr.Dataset) -> Figure:
    """Three rows of four leads, as an electrocardiograph prints them."""
    time = ecg.time.values - ecg.time.values[0]
    width = BOX[0] * np.ceil(time[-1] / BOX[0] + 0.1)
    edges = ecg.ecg_mean + Z95 * ecg.ecg_std, Z95 * ecg.ecg_std - ecg.ecg_mean
    above, below = (
        BOX[1]
        * np.ceil(
            edge.max(["placement", "time"]).values.reshape(4, 3).max(axis=0).clip(0.3) / BOX[1]
        )
        for edge in edges
    )
    levels, height = below - (above + below).cumsum(), (above + below).sum()
    figure, grid = panels(ecg.sizes["placement"], 1, 5.6)
    for axes, (names, placed) in zip(grid.flat, each(ecg, "placement")):
        for step, tint in ((5, "#fbe3e0"), (1, "#f2b1aa")):
            axes.vlines(
                np.arange(0, 4 * width + 1, BOX[0] / step), -height, 0, tint, lw=0.5, zorder=0
            )
            axes.hlines(
                -np.arange(0, height + 1e-6, BOX[1] / step), 0, 4 * width, tint, lw=0.5, zorder=0
            )
        for k, (lead, part) in enumerate(each(placed, "lead")):
            left, level = k // 3 * width, levels[k % 3]
            _trace(axes, left + time, part, level)
            axes.text(left + 0.35 * width, level + 0.3, lead["lead"], weight="bold")
        axes.set(
            xlim=(0, 4 * width), ylim=(-height, 0), xticks=[], yticks=[], title=names["placement"]
        )
        axes.set(xlabel=f"time: a large box is {BOX[0]} ms", ylabel=f"a large box is {BOX[1]} mV")
        axes.spines[:].set_visible(False)
    legend(figure, axes)
    return figure
