"""What the chapters on sweeps share."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ecguq.report.style import band, colour, each, flow, in_figures, legend, peak, ratio
from ecguq.types import Values

MOST_NAMED = 9


def overlay(sweep: xr.Dataset, banded: list[int]) -> Figure:
    """Each variation's mean ECG under the first placement, with the bands of some."""
    first = in_figures(sweep).isel(placement=0)
    figure, grid = flow(first.sizes["lead"], 3.2 if first.sizes["lead"] < 4 else 2.2)
    for axes, (names, part) in zip(grid, each(first, "lead")):
        for k, name in enumerate(part.variation.values):
            if k in banded:
                band(axes, part.time, part.ecg_mean[k], part.ecg_std[k], colour(k))
            axes.plot(
                part.time,
                part.ecg_mean[k],
                color=colour(k),
                lw=1,
                label=name if k < MOST_NAMED else None,
            )
        axes.set(title=f"{names['lead']}, {part.placement.item()}", xlabel="time, ms", ylabel="mV")
    legend(figure, axes)
    return figure


def differences(sweep: xr.Dataset) -> list[Values]:
    """Each variation's distance from the reference, beside the error that placement causes."""
    reference, rows = sweep.isel(variation=0), []
    for names, part in each(sweep.isel(variation=slice(1, None)), "variation", "placement", "lead"):
        base = reference.sel(placement=names["placement"], lead=names["lead"])
        gap = part.ecg_nominal - base.ecg_nominal
        misplaced = np.sqrt(base.ecg_std**2 + (base.ecg_mean - base.ecg_nominal) ** 2)
        own, placement = (float(np.sqrt(np.mean(error.values**2))) for error in (gap, misplaced))
        rows.append(
            names
            | {
                "peak difference, mV": peak(gap),
                "RMS difference, mV": own,
                "RMS placement error, mV": placement,
                "ratio": ratio(own, placement),
                "beside placement": "larger" if own > placement else "smaller",
            }
        )
    return rows
