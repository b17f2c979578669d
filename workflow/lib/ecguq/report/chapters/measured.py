"""A measured beat over the model's, and whether the electrodes explain the gap."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ecguq.anatomy.body import Body
from ecguq.inference.verdict import BEYOND, MOVED, UNDETERMINED
from ecguq.report.chapter import Chapter
from ecguq.report.moves import on_the_body, regions
from ecguq.report.style import MOST_LEADS, band, colour, each, flow, legend
from ecguq.types import Values


def draw(chapter: Chapter) -> Values:
    found, beat = chapter["comparison"].load(), chapter["measured"]
    ecg = chapter["ecg"].sel(placement=found.placement)
    is_fitted = "no_fit" not in found.attrs
    worst = np.sort(np.argsort(-found.gap.fillna(-1).values)[:MOST_LEADS])
    chapter.figure("measured", _leads(ecg.isel(lead=worst), found.isel(lead=worst)))
    body = Body.from_dataset(chapter["body"])
    chapter.figure("moves", on_the_body(body, chapter.study, found))
    chapter.figure("regions", regions(ecg, found) if is_fitted else Figure((1, 1)))
    chapter.table("measured", [_lead(names, part, beat) for names, part in each(found, "lead")])
    chapter.table("moves", _electrodes(ecg, found) if is_fitted else [])
    compared = found.time.values[found.ecg_measured.notnull().any("lead").values]
    values = {
        "found": found.attrs,
        "steps": beat.steps.splitlines(),
        "compared": compared[[0, -1]].tolist(),
        "error": float(np.sqrt((found.gap**2).sum() / (found.ecg_measured**2).mean("time").sum())),
        "shown": len(worst),
    }
    if not is_fitted:
        return values
    names, verdicts = found.electrode.values, found.electrode_verdict.values
    return values | {
        "verdict": found.verdict.item(),
        "share": found.share_removed.item(),
        "swapped": names[found.swapped.values].tolist(),
        "moved": names[np.isin(verdicts, [MOVED, BEYOND])].tolist(),
        "beyond": names[verdicts == BEYOND].tolist(),
        "undetermined": names[verdicts == UNDETERMINED].tolist(),
    }


def _lead(names: Values, part: xr.Dataset, beat: xr.Dataset) -> Values:
    row = names | {
        "status": beat.lead_status.sel(names).item(),
        "correlation": part.correlation.item(),
        "error, %": 100 * part.relative_error.item(),
        "noise, mV": part.noise.item(),
        "gap, mV": part.gap.item(),
    }
    if "remaining" not in part:
        return row
    return row | {
        "remaining, mV": part.remaining.item(),
        "removed, %": round(100 * part.lead_share_removed.item(), 0),
        "verdict": part.lead_verdict.item(),
    }


def _electrodes(ecg: xr.Dataset, found: xr.Dataset) -> list[Values]:
    inside = ecg.electrode_inside.values
    on_skin = ["around", "up"][: ecg.sizes["axis"] - 1] * (not inside.all())
    within = list("xyz")[: ecg.sizes["axis"]] * bool(inside.any())
    rows = []
    for is_inside, (row, part) in zip(inside, each(found, "electrode")):
        for name, word in (("displacement_mean", ""), ("displacement_std", "std ")):
            own = dict(zip(within if is_inside else on_skin, part[name].values.round(2).tolist()))
            row |= {f"{word}{axis}, cm": own.get(axis, np.nan) for axis in on_skin + within}
        rows.append(
            row
            | {
                "region, cm": round(part.region_radius.item(), 2),
                "placement’s, cm": round(part.prior_radius.item(), 2),
                "verdict": part.electrode_verdict.item() + ", swapped" * part.swapped.item(),
            }
        )
    return rows


def _leads(ecg: xr.Dataset, found: xr.Dataset) -> Figure:
    figure, grid = flow(found.sizes["lead"], 2.3)
    compared = np.flatnonzero(found.ecg_measured.notnull().any("lead").values)
    frames = slice(compared[0], compared[-1] + 1)
    ecg, found = ecg.isel(time=frames), found.isel(time=frames)
    time = found.time.values
    for axes, (names, part) in zip(grid, each(found, "lead")):
        model = ecg.sel(names)
        band(axes, time, model.ecg_mean, model.ecg_std, colour(0), "mean ± 1.96 std")
        axes.plot(time, model.ecg_nominal, color=colour(0), lw=0.8, label="nominal")
        axes.plot(time, part.ecg_measured, "k", lw=1, label="measured", zorder=3)
        if "ecg_fitted" in part:
            axes.plot(time, part.ecg_fitted, color=colour(1), lw=0.8, label="fitted")
        scores = (
            f"r = {part.correlation.item():.3f}, error {100 * part.relative_error.item():.0f} %"
        )
        title = f"{names['lead']}: {scores if part.gap.notnull() else 'left out'}"
        axes.set(title=title, xlabel="time, ms", ylabel="mV")
    legend(figure, grid[0])
    return figure
