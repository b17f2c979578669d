"""How well a pacing site is found, with and without the placement covariance."""

import numpy as np
from scipy.stats import binomtest

from ecguq.report.chapter import Chapter
from ecguq.report.style import each, flow, in_figures, legend, logarithmic, series, title
from ecguq.report.words import left_out, shown
from ecguq.types import Values


def draw(chapter: Chapter) -> Values:
    trials = chapter["localise"].drop_dims("voxel", errors="ignore").load()
    count = trials.sizes["trial"]
    shares = 100 * np.arange(1, count + 1) / count
    drawn = in_figures(trials)
    figure, grid = flow(drawn.sizes["placement"], 3, sharex=True)
    for axes, (placement, placed) in zip(grid, each(drawn, "placement")):
        for k, (names, part) in enumerate(each(placed, "likelihood")):
            label = f"allowing for {names['likelihood']}"
            axes.step(np.sort(part.error), shares, where="post", label=label, **series(1 - k))
        nearest = np.sort(trials.grid_error)
        axes.step(nearest, shares, "k:", where="post", label="the nearest candidate")
        logarithmic(axes, "x")
        title(axes, placement["placement"])
    figure.supxlabel("error of the site, cm")
    figure.supylabel("trials within that error, %")
    legend(figure, axes)
    caption = (
        f"The error of the most likely site, over {shown(count)} trials; further left is better. "
        "The dotted curve is the distance from the true site to the nearest candidate."
    )
    chapter.figure("localise", figure, caption + left_out(trials, drawn))

    rows, unit = [], "cm³" if trials.sizes["axis"] == 3 else "cm²"
    for names, part in each(trials, "placement", "likelihood"):
        low, high = binomtest(int(part.held.sum()), count).proportion_ci()
        size = float(part.region_volume.median())
        rows.append(
            names
            | {
                "median error, cm": float(part.error.median()),
                "mean error, cm": float(part.error.mean()),
                "95th percentile, cm": float(part.error.quantile(0.95)),
                "region holds the truth, %": 100 * float(part.held.mean()),
                "its 95 % interval": f"{100 * low:.0f} to {100 * high:.0f}",
                f"median region, {unit}": size,
                "its share of the muscle, %": 100 * size / trials.muscle_volume,
                "candidates in the region, median": float(part.region_size.median()),
            }
        )
    caption = (
        "Errors, coverage and size. The region is the least muscle that holds 95 % of the "
        "posterior. Its candidates are those whose patches it reaches into."
    )
    chapter.table("localise", rows, caption)
    return {
        "trials": count,
        "unit": unit,
        **{name: trials.attrs[name] for name in ("candidates", "nodes", "truth_nodes")},
    }
