"""The variance from the choice of source or anatomy, and that from placement."""

import xarray as xr

from ecguq.report.chapter import Chapter
from ecguq.report.style import each, in_figures, lead_panels, legend, peak, ratio, series
from ecguq.report.words import left_out
from ecguq.types import Values


def draw(chapter: Chapter) -> Values:
    sweep = chapter["sweep"].load()
    changed = {
        key.split(".")[0] for keys in chapter.study["sweep"]["variations"].values() for key in keys
    }
    cause = " and ".join(sorted(changed)) if changed <= {"anatomy", "source", "tissues"} else ""
    cause = cause or "the variations"
    drawn = in_figures(sweep)
    figure, grid = lead_panels(drawn.lead, "std, mV")
    for axes, (_, part) in zip(grid, each(drawn, "lead")):
        axes.plot(part.time, part.variance_between[0] ** 0.5, "k", label=cause)
        for k, (names, placed) in enumerate(each(part, "placement")):
            std, label = placed.variance_placement**0.5, f"placement: {names['placement']}"
            axes.plot(part.time, std, label=label, **series(k + 1))
    legend(figure, axes)
    caption = (
        f"The std that comes from {cause}, over {sweep.sizes['variation']} variations, and that "
        "from each placement. Their squares add up to the whole variance. Each lead has its own "
        "scale."
    )
    chapter.figure("ensemble", figure, caption + left_out(sweep, drawn))

    def share(part: xr.Dataset) -> float:
        return ratio(float(part.variance_between.sum()), float((part.ensemble_std**2).sum()))

    rows = [
        names
        | {
            f"peak std from {cause}, mV": peak(part.variance_between) ** 0.5,
            "peak std from placement, mV": peak(part.variance_placement) ** 0.5,
            "peak std of both, mV": peak(part.ensemble_std),
            f"variance from {cause}, %": 100 * share(part),
        }
        for names, part in each(sweep, "placement", "lead")
    ]
    caption = "The two parts for each lead. The share is of the variance summed over time."
    chapter.table("ensemble", rows, caption)
    shares = {names["placement"]: share(part) for names, part in each(sweep, "placement")}
    return {
        "cause": cause,
        "shares": shares,
        "members": sweep.sizes["variation"],
    }
