"""What all figures share."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from ecguq.ecg.bands import Z95

# Okabe and Ito's colours, which readers with any colour vision can tell apart, and three more.
COLOURS = [
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#332288",
    "#999933",
    "#777777",
]
WIDTH = 10.0  # inches
MOST_PLACEMENTS, MOST_LEADS = 6, 24  # in a figure; tables and files have them all
STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titley": 1.0,  # nothing is above the axes, and looking takes time
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "legend.frameon": False,
    "figure.dpi": 130,
    "savefig.dpi": "figure",
    "text.parse_math": False,  # a name with a dollar sign stays a name
}


def panels(rows: int, columns: int, height: float = 2.4, **shared: Any) -> tuple[Figure, Any]:
    figure = Figure((WIDTH, 0.5 + rows * height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **shared)


def flow(count: int, height: float = 2.2, **shared: Any) -> tuple[Figure, list[Axes]]:
    """That many panels, four to a row, or five where that fills the rows."""
    columns = 5 if count % 5 == 0 and count % 4 else min(count, 4)
    figure, grid = panels(-(-count // columns), columns, height, **shared)
    for unused in grid.flat[count:]:
        unused.remove()
    return figure, list(grid.flat[:count])


def colour(number: int | np.integer) -> str:
    return COLOURS[number % len(COLOURS)]


def legend(figure: Figure, *axes: Axes) -> None:
    """One for the figure, above it. Unlike matplotlib's, it keeps a name such as _V1."""
    artists: list[Any] = [a for panel in axes for a in (*panel.lines, *panel.collections)]
    named = {str(artist.get_label()): artist for artist in artists}
    named = {k: v for k, v in named.items() if not k.startswith(("_child", "_nolegend"))}
    texts = [f" {name}" for name in named]
    figure.legend(named.values(), texts, loc="outside upper center", ncols=min(len(named), 5))


def logarithmic(axes: Axes, which: str) -> None:
    for name in which:
        axes.set(**{f"{name}scale": "log"})
        axis = getattr(axes, f"{name}axis")
        if np.ptp(np.log10(axis.get_view_interval())) < 2:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())


def band(axes: Axes, time: Any, mean: Any, std: Any, tint: str, label: str | None = None) -> None:
    axes.fill_between(
        time, mean - Z95 * std, mean + Z95 * std, color=tint, alpha=0.28, lw=0, label=label
    )


def in_figures(ecg: xr.Dataset) -> xr.Dataset:
    return ecg.isel(placement=slice(MOST_PLACEMENTS), lead=slice(MOST_LEADS))


def each(dataset: xr.Dataset, *dims: str) -> Iterator[tuple[dict[str, Any], xr.Dataset]]:
    """Each combination along the dimensions: its names, which begin a table's row, and its part."""
    for index in np.ndindex(*(dataset.sizes[dim] for dim in dims)):
        part = dataset.isel(dict(zip(dims, index)))
        yield {dim: part[dim].item() for dim in dims}, part


def peak(values: xr.DataArray) -> float:
    return float(abs(values.values).max())


def ratio(top: float, bottom: float) -> float:
    return top / bottom if bottom else float("nan")
