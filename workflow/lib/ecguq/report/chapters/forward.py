"""The lead fields against the forward bidomain model."""

import numpy as np

from ecguq.report.chapter import Chapter
from ecguq.report.pictures import signed
from ecguq.report.routes import routes, solved_directly
from ecguq.report.style import each, flow, peak, ratio
from ecguq.report.words import listed, shown
from ecguq.types import Values


def draw(chapter: Chapter) -> Values:
    forward, scene = chapter["forward"], chapter.scene
    picture, snapshots = scene.whole(scene.front), forward.body_potential.values.T
    figure, grid = flow(len(snapshots), 3.2)
    if scene.has_skin:
        scale = signed(np.array([picture.at_pixels(values) for values in snapshots]))
        where = "in the body" if scene.is_flat else "on the skin"
        zero = " Its mean over the skin is zero."
        for axes, values in zip(grid, snapshots):
            picture.paint(axes, values, scale)
    else:
        at = scene.body.free_electrodes
        scale, where, zero = signed(snapshots[:, at]), "at the electrodes", ""
        x, y, _ = scene.front(scene.body.mesh.points[at]).T
        for axes, values in zip(grid, snapshots):
            scene.draw(axes, scene.front)
            axes.scatter(x, y, 60, scale.to_rgba(values[at]), edgecolors="k")
    for axes, time in zip(grid, forward.snapshot.values):
        axes.set_title(f"{time:g} ms")
    figure.colorbar(scale, ax=grid, label="potential, mV", shrink=0.8, extend="both")
    times = listed(map(shown, forward.snapshot.values))
    caption = f"The forward model’s potential {where}, at {times} ms.{zero}"
    chapter.figure("potential", figure, caption)

    rows, all_routes = [], routes(chapter)
    moments = forward[["ecg_nominal", "ecg_mean", "ecg_std"]].load()
    for route in all_routes:
        for names, part in each(moments, "placement", "lead"):
            gap = {
                name: peak(
                    route.ecg[name].sel(names if name != "ecg_nominal" else {"lead": names["lead"]})
                    - part[name]
                )
                for name in part
            }
            for_mean, for_std = route.allowance(part.ecg_std, solved_directly(chapter))
            agrees = (
                max(gap["ecg_nominal"], gap["ecg_mean"]) <= for_mean and gap["ecg_std"] <= for_std
            )
            rows.append(
                {"route": route.name, **names}
                | {
                    "nominal, mV": gap["ecg_nominal"],
                    "mean, mV": gap["ecg_mean"],
                    "std, mV": gap["ecg_std"],
                    "std, % of its peak": 100 * ratio(gap["ecg_std"], peak(part.ecg_std)),
                    "std allowed, mV": for_std,
                    "verdict": "agrees" if agrees else "differs",
                }
            )
    caption = "The largest difference over time between the lead fields and the forward model."
    chapter.table("forward", rows, caption)

    costs = [(route.name, route.solves, route.seconds, 0) for route in all_routes]
    frames = forward.sizes["time"]
    costs.append(("forward model", frames, forward.seconds, frames))
    if "monte_carlo" in chapter.files:
        seconds = forward.seconds + chapter["monte_carlo"].batch_seconds
        costs.append(("forward model and Monte Carlo", frames, seconds, frames))
    headings = "route", "solves", "time, s", "solves for a further source"
    caption = (
        "The cost of each route for all placements, without the stages that they share. Other jobs "
        "ran beside these, so the times are rough."
    )
    chapter.table("cost", [dict(zip(headings, cost)) for cost in costs], caption)
    return {"frames": frames, "routes": [route.name for route in all_routes]}
