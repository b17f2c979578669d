"""The likely sites of the measured beat, on the heart."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ecguq.inference.fitting.recording import FITS
from ecguq.inference.localise.origin import VELOCITY
from ecguq.inference.localise.posterior import region
from ecguq.report.chapter import Chapter
from ecguq.report.scene import Scene
from ecguq.report.style import MOST_LEADS, ORANGE, RED, each, flow, lead_panels, legend, title
from ecguq.types import Bools, Values


def draw(chapter: Chapter) -> Values:
    found = chapter["localise"].load()
    chapter.figure("origin", *_on_the_heart(found, chapter.scene))
    chapter.figure("origin_fit", *_fit(found))
    ways = found.voxel_position.values[found.origin_region.values > 0] - found.origin.values
    scalars = "fits", "volume", "correlation", "error", "gain", "speed", "delay", "scale"
    return {name: found[f"origin_{name}"].item() for name in scalars} | {
        "site": [f"{x:.2f}".replace("-", "−") for x in found.origin.values],
        "share": float(found.origin_volume) / found.muscle_volume,
        "reach": np.linalg.norm(ways, axis=1).max(initial=0),
        "unit": "cm²" if chapter.scene.is_flat else "cm³",
        "candidates": found.candidates,
        "leads": found.sizes["origin_lead"],
        "placement": found.origin_placement,
        "factor": VELOCITY,
        "limit": FITS,
    }


def _on_the_heart(found: xr.Dataset, scene: Scene) -> tuple[Figure, str]:
    views = {"": (front := scene.front)}
    if not scene.is_flat:
        views = {
            "from the front": front,
            "from the left": front.turned(90),
            "from the feet": front.from_below(),
        }
    figure, grid = flow(len(views), 3.6)
    for axes, (name, view) in zip(grid, views.items()):
        scene.heart(view).show(axes, [0.93] * 3)
        title(axes, name)
        if not found.origin_fits:
            continue
        voxels, site = view(found.voxel_position.values), view(found.origin.values)
        layers: list[tuple[Bools, str, str | None]] = [
            (found.origin_region.values > 0, ORANGE, "95 % region"),
            (region(found.origin_probability.values, 0.5), "#8c2d04", "50 % region"),
        ]
        if len(site) == 3:
            layers.insert(0, (abs(voxels[:, 2] - site[2]) < found.voxel_edge, "0.62", None))
        for chosen, tint, label in layers:
            axes.plot(*voxels[chosen, :2].T, "s", color=tint, ms=2.5, mew=0, label=label)
        axes.plot(*site[:2], "k+", ms=9, label="most likely site")
    if not found.origin_fits:
        return figure, "The heart. It is blank, since no site fits the measured beat."
    legend(figure, axes)
    caption = "The likely sites of the measured beat."
    if not scene.is_flat:
        caption += " The heart is seen through, with its cut through the likeliest in dark grey."
    return figure, caption


def _fit(found: xr.Dataset) -> tuple[Figure, str]:
    fit = found[["origin_measured", "origin_fitted"]].isel(origin_lead=slice(MOST_LEADS))
    figure, grid = lead_panels(fit.origin_lead)
    for axes, (_, lead) in zip(grid, each(fit, "origin_lead")):
        axes.plot(lead.origin_time, lead.origin_measured, "k", label="measured")
        axes.plot(lead.origin_time, lead.origin_fitted, "--", color=RED, label="best candidate")
    figure.supxlabel("time from QRS onset, ms")
    legend(figure, axes)
    caption = (
        "The measured QRS, and that of the candidate most like it. That one has fitted velocities, "
        "size and places of the electrodes. A lead that is a sum of others takes no part."
    )
    if (count := found.sizes["origin_lead"]) > MOST_LEADS:
        caption += f" Of {count} leads, these are the first {MOST_LEADS}."
    return figure, caption
