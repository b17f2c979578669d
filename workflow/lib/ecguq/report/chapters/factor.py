"""The Cholesky factor, and the covariance between times."""

import numpy as np

from ecguq.report.chapter import Chapter
from ecguq.report.pictures import signed
from ecguq.report.style import each, flow, in_figures, legend, logarithmic, series, title
from ecguq.report.words import left_out, quoted, shown
from ecguq.types import Values


def draw(chapter: Chapter) -> Values:
    factor, tolerance = chapter["factor"], chapter.study["cholesky"]["tolerance"]
    drawn, floor = in_figures(factor), 1e-7 if tolerance > 1e-7 else 1e-16
    figure, grid = flow(drawn.sizes["lead"], 3 if drawn.sizes["lead"] < 5 else 2, sharey=True)
    for axes, (lead, curves) in zip(grid, each(drawn, "lead")):
        for k, (names, part) in enumerate(each(curves, "placement")):
            left = part.remainder.values.clip(floor)
            axes.plot(1 + np.arange(len(left)), left, label=names["placement"], **series(k))
        if tolerance:
            axes.axhline(tolerance, color="k", lw=0.7, label="tolerance")
        logarithmic(axes, "y")
        title(axes, lead["lead"])
    figure.supxlabel("step")
    figure.supylabel("trace of the remainder")
    legend(figure, axes)
    caption = "What is left of R after each step of the pivoted Cholesky factor."
    if (drawn.remainder <= floor).any():
        caption += f" A curve that drops to {shown(floor)} has used up its matrix."
    chapter.figure("remainder", figure, caption + left_out(factor, drawn))

    drawn = in_figures(chapter["two_time"]).isel(placement=0)
    figure, grid = flow(drawn.sizes["lead"], 3.8 if drawn.sizes["lead"] < 3 else 2.1)
    for axes, (names, part) in zip(grid, each(drawn, "lead")):
        values = part.ecg_covariance.values
        scale = signed(values, 1)
        axes.pcolormesh(part.time, part.time, scale.to_rgba(values), rasterized=True)
        axes.set(xlabel="t, ms", ylabel="s, ms", aspect="equal")
        title(axes, names["lead"])
        figure.colorbar(scale, ax=axes, label="mV²", shrink=0.8)
    caption = f"The covariance of each lead between two times, under {quoted(drawn.placement)}."
    chapter.figure("covariance", figure, caption + left_out(factor, drawn))

    rows = [
        names
        | {
            "nodes under the densities": int((part.support_node >= 0).sum()),
            "rank": int(part["rank"]),
        }
        for names, part in each(factor, "placement", "lead")
    ]
    chapter.table("ranks", rows, "The size of R, and the rank of its factor.")
    return {}
