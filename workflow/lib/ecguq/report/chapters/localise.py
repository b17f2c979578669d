"""How well a pacing site is found, with and without the placement covariance."""

import numpy as np
from scipy.stats import binomtest

from ecguq.report.chapter import Chapter
from ecguq.report.style import colour, each, flow, legend, logarithmic
from ecguq.types import Values


def draw(chapter: Chapter) -> Values:
    trials = chapter["localise"].drop_dims("voxel", errors="ignore").load()
    count = trials.sizes["trial"]
    shares = 100 * np.arange(1, count + 1) / count
    figure, grid = flow(trials.sizes["placement"], 3, sharex=True)
    for axes, (placement, placed) in zip(grid, each(trials, "placement")):
        for k, (names, part) in enumerate(each(placed, "likelihood")):
            axes.step(
                np.sort(part.error),
                shares,
                where="post",
                color=colour(1 - k),
                label=names["likelihood"],
            )
        axes.step(
            np.sort(trials.grid_error), shares, "k:", where="post", label="the nearest candidate"
        )
        logarithmic(axes, "x")
        axes.set(
            title=placement["placement"],
            xlabel="error of the site, cm",
            ylabel="trials within that error, %",
        )
    legend(figure, axes)
    chapter.figure("localise", figure)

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
    chapter.table("localise", rows)
    return {
        "trials": count,
        "unit": unit,
        **{name: trials.attrs[name] for name in ("candidates", "nodes", "truth_nodes")},
    }
