"""The lead fields against the forward bidomain model."""

import numpy as np

from ecguq.anatomy.body import Body
from ecguq.report.chapter import Chapter
from ecguq.report.pictures import View, diverging, whole_body
from ecguq.report.routes import routes, solved_directly
from ecguq.report.style import each, flow, peak, ratio
from ecguq.types import Values


def draw(chapter: Chapter) -> Values:
    forward, body = chapter["forward"], Body.from_dataset(chapter["body"])
    view = View.facing(
        body, chapter.study["anatomy"]["up"], chapter["lead_fields"].heart_node.values
    )
    picture, snapshots = whole_body(body, view), forward.body_potential.values.T
    figure, grid = flow(len(snapshots), 3.4, sharey=True)
    scale = diverging(np.array([picture.at_pixels(values) for values in snapshots]))
    if free := body.mesh.in_free_space:  # where it is known only around the electrodes
        at = body.free_electrodes
        scale = diverging(snapshots[:, at])
    for axes, time, values in zip(grid, forward.snapshot.values, snapshots):
        picture.paint(axes, values * np.nan if free else values, scale)
        if free:
            x, y, _ = view(body.mesh.points[at]).T
            axes.scatter(x, y, 60, scale.to_rgba(values[at]), edgecolors="k", clip_on=False)
        axes.set_title(f"{time:g} ms")
    figure.colorbar(scale, ax=grid, label="potential, mV", shrink=0.8, extend="both")
    chapter.figure("potential", figure)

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
    chapter.table("forward", rows)

    costs = [(route.name, route.solves, route.seconds, 0) for route in all_routes]
    frames = forward.sizes["time"]
    costs.append(("forward model", frames, forward.seconds, frames))
    if "monte_carlo" in chapter.files:
        seconds = forward.seconds + chapter["monte_carlo"].batch_seconds
        costs.append(("forward model and Monte Carlo", frames, seconds, frames))
    headings = "route", "solves", "time, s", "solves for a further source"
    chapter.table("cost", [dict(zip(headings, cost)) for cost in costs])
    return {"frames": frames, "routes": [route.name for route in all_routes]}
