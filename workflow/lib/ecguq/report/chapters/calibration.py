"""The ensemble that was fitted to the measured beat, and what it leaves open."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.figure import Figure

from ecguq.inference.calibrate.doubts import MISSED
from ecguq.inference.calibrate.ensemble import DETERMINED
from ecguq.inference.fitting.recording import FITS
from ecguq.report.chapter import Chapter
from ecguq.report.pictures import banded
from ecguq.report.scene import Scene
from ecguq.report.style import (
    BAND,
    BLUE,
    MOST_LEADS,
    RED,
    blank,
    each,
    lead_panels,
    legend,
    panels,
    title,
)
from ecguq.types import Values

UNFIT = "No beat of this family fits, so there is no map to show."
AGREE, PREDICTS = 6, 0.9  # ms between two runs' maps at most; the least correlation
WORDS = {
    "duration": "action potential’s duration",
    "transmural": "duration, inner less outer wall",
    "longer_at_base": "duration, base less apex",
    "shortening": "shortening by late activation",
}
MARGIN = 15  # ms around a wave in a figure


def draw(chapter: Chapter) -> Values:
    found = chapter["calibration"].load()
    found["parameter"] = [WORDS.get(name, name) for name in found.parameter.values.tolist()]
    fits, has_t_wave = bool(found.fits), bool(found.beat_error.notnull())
    caption = (
        "The recorded QRS (black) over the ensemble’s mean and range, with the electrodes as given "
        "and as fitted. Each lead has its own scale."
    )
    chapter.figure("calibrated", _leads(_around(found, found.qrs_duration)), caption)
    whole = _leads(_around(found, np.nan_to_num(found.qt_interval + 60, nan=np.inf)))
    chapter.figure("calibrated_beat", whole, "The same for the whole beat.")
    chapter.figure("calibrated_map", *(_maps(found, chapter.scene) if fits else blank(UNFIT)))
    chapter.figure("narrowing", *_narrowing(found))
    chapter.figure("check_lead", *_check(_around(found, found.qrs_duration)))
    caption = "Each parameter before and after the recording is seen, over all runs’ particles."
    chapter.table("parameters", [_parameter(*row) for row in each(found, "parameter")], caption)
    caption = "The electrodes’ fitted moves: their mean and std over the members."
    chapter.table("fitted_moves", _moves(found, chapter["ecg"]), caption)
    caption = (
        "The conditions, which are the gain and any uncertain inputs: their mean and std over the "
        "members. A shift of the heart is along one of the mesh’s axes, and a turn about one."
    )
    chapter.table("fitted_body", _conditions(found), caption)

    fires = np.isfinite(found.activation_mean.values)
    scalars = ["qrs_error", "qrs_error_as_given", "beat_error", "t_wave_error", "allowance"]
    scalars += ["run_gap", "check_lead", "check_correlation", "check_error"]
    return {name: found[name].item() for name in scalars} | {
        "fits": fits,
        "has_t_wave": has_t_wave,
        "t_wave_fits": bool(found.t_wave_fits),
        "unlikely": found.condition.values[found.unlikely.values == 1].tolist(),
        "found": found.attrs,
        "members": found.sizes["member"],
        "width": float((found.activation_upper[fires] - found.activation_lower[fires]).mean()),
        "parameters": found.sizes["parameter"],
        "undetermined": found.parameter.values[found.determined.values == 0].tolist(),
        "agree": bool(found.run_gap <= AGREE),
        "predicts": bool(found.check_correlation >= PREDICTS and found.check_error <= MISSED),
        "move": float(np.linalg.norm(found.displacement.mean("member"), axis=1).max()),
        "limit": FITS,
        "missed_by": MISSED,
        "missed": found.lead.values[found.lead_error > MISSED].tolist(),
    }


def _around(found: xr.Dataset, duration: float) -> xr.Dataset:
    shift = found.attrs["shift"]
    return found.sel(time=slice(shift - MARGIN, shift + duration + MARGIN))


def _leads(found: xr.Dataset) -> Figure:
    found = found.isel(lead=slice(MOST_LEADS))
    figure, grid = lead_panels(found.lead)
    for axes, (_, lead) in zip(grid, each(found, "lead")):
        for name, tint, how in ("calibrated", BLUE, "given"), ("displaced", RED, "fitted"):
            ecgs, label = lead[f"ecg_{name}"].values, f"electrodes as {how}"
            axes.fill_between(found.time, ecgs.min(0), ecgs.max(0), color=tint, alpha=0.2, lw=0)
            axes.plot(found.time, ecgs.mean(0), "--", color=tint, lw=0.9, label=label)
        axes.plot(found.time, lead.ecg_measured, "k", label="recorded")
    legend(figure, grid[0])
    return figure


def _maps(found: xr.Dataset, scene: Scene) -> tuple[Figure, str]:
    views = {"": (front := scene.front)}
    if not scene.is_flat:
        turns = {"the front": 0, "the left": 90, "behind": 180, "the right": 270}
        views = {f"from {name}": front.turned(by) for name, by in turns.items()}
    fires = np.isfinite(found.activation_mean.values)
    mean, lower, upper = (
        np.where(fires, found[f"activation_{end}"] - found.attrs["shift"], np.nan)
        for end in ("mean", "lower", "upper")
    )
    rows = (
        (mean, banded(np.nanmin(mean), np.nanmax(mean)), "mean, ms from QRS onset"),
        (
            upper - lower,
            banded(0, np.nanmax(upper - lower), colormaps["magma"]),
            "interval’s width, ms",
        ),
    )
    figure, grid = panels(1, 2, 3) if scene.is_flat else panels(2, len(views), 2.4)
    grid = grid.reshape(2, -1)
    for row, (values, scale, label) in zip(grid, rows):
        for axes, view in zip(row, views.values()):
            scene.heart(view).paint(axes, values, scale)
        figure.colorbar(scale, ax=row, label=label, shrink=0.9)
    for axes, name in zip(grid[0], views):
        title(axes, name)
    return figure, (
        "The ensemble’s mean activation map, and the width of its 90 % interval. "
        "calibration.vtu has both throughout the wall."
    )


def _narrowing(found: xr.Dataset) -> tuple[Figure, str]:
    if not (count := found.sizes["parameter"]):
        return blank("The ranges hold every parameter fixed.")
    figure, [[axes]] = panels(1, 1, 0.8 + 0.19 * count)
    left, rows = 100 * (found.posterior_std / found.prior_std).values, np.arange(count)
    for chosen, tint, label in (1, BLUE, "narrowed"), (0, "0.7", "undetermined"):
        own = found.determined.values == chosen
        axes.hlines(rows[own], 0, left[own], tint, lw=7, label=label)
    axes.axvline(100 * DETERMINED, color="k", lw=0.8, ls=":")
    axes.set_yticks(rows, found.parameter.values, size=8.5)
    axes.set(xlim=(0, max(100, left.max())), ylim=(count - 0.5, -0.8))
    axes.set_xlabel("std after the recording is seen, % of that before")
    legend(figure, axes)
    return figure, (
        f"How much of each parameter’s prior spread remains. Over {100 * DETERMINED:.0f} % "
        "(dotted), it is called undetermined."
    )


def _check(found: xr.Dataset) -> tuple[Figure, str]:
    figure, [[axes]] = panels(1, 1, 2.6)
    name, predicted = found.check_lead.item(), found.ecg_check
    ends = predicted.min("check_member"), predicted.max("check_member")
    axes.fill_between(found.time, *ends, color=BAND, lw=0, label="range of the predictions")
    axes.plot(found.time, predicted.mean("check_member"), "--", color=BLUE, label="mean prediction")
    axes.plot(found.time, found.ecg_measured.sel(lead=name), "k", label="recorded")
    axes.set(xlabel="time, ms", ylabel=f"{name}, mV")
    legend(figure, axes)
    return figure, (
        f"The QRS of {name}, as a further run predicts it from the other leads alone. That run "
        "cannot know where this lead’s own electrode was."
    )


def _parameter(names: Values, own: xr.Dataset) -> Values:
    return names | {
        "unit": own.parameter_unit.item().replace("1", ""),
        **{
            f"{law} {moment}": own[f"{law}_{moment}"].item()
            for law in ("prior", "posterior")
            for moment in ("mean", "std")
        },
        "verdict": "narrowed" if own.determined else "undetermined",
    }


def _conditions(found: xr.Dataset) -> list[Values]:
    values = {"gain": ("× the study’s", found.gain.values)}
    for name, change in zip(found.input.values, (found.input_value * found.input_step).values.T):
        ways = {"shift": ("cm", change), "turn": ("°", np.degrees(change))}
        values[name] = ways.get(name[:-2], ("× the study’s", np.exp(change)))
    return [
        {
            "condition": name,
            "unit": unit,
            "mean": own.mean().round(2),
            "std": own.std().round(2),
            "stds from the prior’s mean": score.round(1),
        }
        for (name, (unit, own)), score in zip(values.items(), found.condition_mean.values)
    ]


def _moves(found: xr.Dataset, ecg: xr.Dataset) -> list[Values]:
    on_skin = not ecg.electrode_inside.any()
    ways = ("around", "up") if on_skin else ("around or x", "up or y", "z")
    return [
        names
        | {
            f"{word}{way}, cm": value
            for word, moment in (("", np.mean), ("std ", np.std))
            for way, value in zip(ways, moment(own.displacement.values, axis=0).round(2).tolist())
        }
        for names, own in each(found, "electrode")
    ]
