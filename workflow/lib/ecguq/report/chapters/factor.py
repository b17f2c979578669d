"""The Cholesky factor, and the covariance between times."""

import numpy as np

from ecguq.report.chapter import Chapter
from ecguq.report.style import each, flow, in_figures, legend, logarithmic, peak
from ecguq.types import Values


def draw(chapter: Chapter) -> Values:
    factor, tolerance = chapter["factor"], chapter.study["cholesky"]["tolerance"]
    leads = list(each(in_figures(factor), "lead"))
    figure, grid = flow(len(leads), 3, sharey=True)
    for axes, (lead, curves) in zip(grid, leads):
        for names, part in each(curves, "placement"):
            left = part.remainder.values
            axes.plot(
                1 + np.arange(len(left)),
                left.clip(1e-7 if tolerance > 1e-7 else 1e-16),
                ".-",
                label=names["placement"],
            )
        if tolerance:
            axes.axhline(tolerance, color="k", ls=":", label="tolerance")
        logarithmic(axes, "y")
        axes.set(title=lead["lead"], xlabel="step", ylabel="trace of the remainder")
    legend(figure, axes)
    chapter.figure("remainder", figure)

    two_time = in_figures(chapter["two_time"]).isel(placement=0)
    figure, grid = flow(two_time.sizes["lead"], 3.8 if len(leads) < 3 else 2.1)
    for axes, (names, part) in zip(grid, each(two_time, "lead")):
        limit = peak(part.ecg_covariance)
        image = axes.pcolormesh(
            part.time, part.time, part.ecg_covariance, cmap="RdBu_r", vmin=-limit, vmax=limit
        )
        axes.set(
            title=f"{names['lead']}, {part.placement.item()}",
            xlabel="t, ms",
            ylabel="s, ms",
            aspect="equal",
        )
        figure.colorbar(image, label="mV²")
    chapter.figure("covariance", figure)

    rows = [
        names
        | {
            "nodes under the densities": int((part.support_node >= 0).sum()),
            "rank": int(part["rank"]),
        }
        for names, part in each(factor, "placement", "lead")
    ]
    chapter.table("ranks", rows)
    return {}
