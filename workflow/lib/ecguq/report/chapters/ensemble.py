"""The variance from the choice of source or anatomy, and that from placement."""

import xarray as xr

from ecguq.report.chapter import Chapter
from ecguq.report.style import colour, each, flow, in_figures, legend, peak, ratio
from ecguq.types import Values


def draw(chapter: Chapter) -> Values:
    sweep = chapter["sweep"].load()
    changed = {
        key.split(".")[0] for keys in chapter.study["sweep"]["variations"].values() for key in keys
    }
    cause = " and ".join(sorted(changed)) or "the variations"
    shown = in_figures(sweep)
    figure, grid = flow(shown.sizes["lead"], sharex=True)
    for axes, (lead, part) in zip(grid, each(shown, "lead")):
        for k, (names, placed) in enumerate(each(part, "placement")):
            axes.plot(
                part.time,
                placed.variance_placement**0.5,
                color=colour(k),
                label=f"placement: {names['placement']}",
            )
        axes.plot(part.time, part.variance_between[0] ** 0.5, "k", label=cause)
        axes.set(title=lead["lead"], xlabel="time, ms", ylabel="std, mV")
    legend(figure, axes)
    chapter.figure("ensemble", figure)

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
    chapter.table("ensemble", rows)
    shares = {names["placement"]: share(part) for names, part in each(sweep, "placement")}
    return {
        "cause": cause,
        "shares": shares,
        "members": sweep.sizes["variation"],
    }
