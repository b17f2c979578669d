"""The error budget, and the values for the verdict's three questions."""

import numpy as np
import xarray as xr

from ecguq.ecg.bands import Z95
from ecguq.ecg.input_spread import CALIBRATION
from ecguq.report.budget import ROBUST, Budget, distances, measured_gap, over_time
from ecguq.report.budget_figure import CAUSES, draw_budget, is_on_the_body
from ecguq.report.chapter import Chapter
from ecguq.report.readings import WIDE_QRS
from ecguq.study.shorthands import has_typical_pose, overridden
from ecguq.types import Values


def draw(chapter: Chapter) -> Values:
    budget, ecg = chapter.budget, chapter["ecg"]
    is_map = is_on_the_body(chapter.study["leads"], ecg.sizes["lead"])
    chapter.figure("budget", *draw_budget(budget, chapter.scene if is_map else None))
    caption = "Each lead’s error from each cause and from all together, in % of that lead."
    chapter.table("budget", _rows(budget), caption)
    placements, errors = ecg.placement.values.tolist(), budget.of_leads()
    largest, in_shape = largest_causes(budget), largest_causes(budget, shape=True)
    whole, shape = ({c: own["under"] for c, own in found.items()} for found in (largest, in_shape))
    return {
        "limit": ROBUST,
        "causes": budget.causes,
        "is_typical": has_typical_pose(chapter.study),
        "overridden": overridden(chapter.study["source"]),
        "members": int(np.sum(ecg.get("input_cause", "") == CALIBRATION)),
        "too_long": _too_long(chapter),
        "is_2d": ecg.sizes["axis"] == 2,
        "distances": dict(zip(placements, distances(ecg).values.tolist())),
        "leads": ecg.sizes["lead"],
        "flat": ecg.lead.values[budget.is_flat.values].tolist(),
        "totals": dict(zip(placements, budget.overall().values.tolist())),
        "shapes": dict(zip(placements, budget.overall(shape=True).values.tolist())),
        "gain": budget.gain,
        "worst": _worst(errors, budget.signal),
        "robust": robust_leads(errors),
        "robust_in_shape": robust_leads(budget.of_leads(shape=True)),
        "largest": largest,
        "largest_in_shape": in_shape if shape != whole else {},
        "varied": _varied(chapter["sweep"]) if "sweep" in chapter.files else [],
        "measured": _measured(budget, chapter["comparison"])
        if "comparison" in chapter.files
        else None,
    }


def _too_long(chapter: Chapter) -> float | None:
    """Return how long `sinus` takes to fire this heart, if no normal beat takes so long."""
    if chapter.study["source"].get("beat") != "sinus" or overridden(chapter.study["source"]):
        return None
    fired = chapter["source"].activation.values
    return takes if (takes := float(np.ptp(fired[np.isfinite(fired)]))) > WIDE_QRS else None


def _rows(budget: Budget) -> list[Values]:
    columns = {CAUSES[cause]: budget.of_leads([cause]) for cause in budget.causes}
    columns["together"] = budget.of_leads()
    if budget.gain:
        columns["shape alone"] = budget.of_leads(shape=True)
    values = {f"{name}, %": 100 * column.values for name, column in columns.items()}
    return [
        {"placement": placement, "lead": lead} | {k: v[p, n].item() for k, v in values.items()}
        for p, placement in enumerate(budget.squares.placement.values.tolist())
        for n, lead in enumerate(budget.squares.lead.values.tolist())
    ]


def _worst(errors: xr.DataArray, signal: xr.DataArray) -> Values:
    p, n = np.unravel_index(errors.fillna(0).values.argmax(), errors.shape)
    is_small = signal.values[n] ** 0.5 < np.median(signal) ** 0.5 / 2
    return {"lead": errors.lead.values[n], "error": errors.values[p, n], "is_small": is_small}


def robust_leads(errors: xr.DataArray) -> Values:
    """Return the leads that are robust under every placement, and those under only some."""
    holds = errors < ROBUST
    is_partly = holds.any("placement") & ~holds.all("placement")
    patterns = np.unique(holds.values[:, is_partly.values], axis=1)
    return {
        "always": errors.lead.values[holds.all("placement").values].tolist(),
        "sometimes": errors.lead.values[is_partly.values].tolist(),
        # The placements under which the latter hold, if those are the same for all of them.
        "under": errors.placement.values[patterns[:, 0]].tolist() if patterns.shape[1] == 1 else [],
    }


def largest_causes(budget: Budget, shape: bool = False) -> dict[str, Values]:
    """Map each cause to the placements where it is largest, its errors there, and the rest's."""
    errors = np.array([budget.overall([cause], shape) for cause in budget.causes])
    found: dict[str, Values] = {}
    for p, name in enumerate(budget.squares.placement.values.tolist()):
        if errors[:, p].any():
            cause = budget.causes[errors[:, p].argmax()]
            own = found.setdefault(cause, {"under": [], "errors": [], "rest": []})
            own["under"].append(name)
            own["errors"].append(errors[:, p].max().item())
            own["rest"].append(budget.overall(budget.without(cause), shape).values[p].item())
    return found


def _varied(sweep: xr.Dataset) -> list[str]:
    """Return the leads that some variation changes by more than a robust one may err."""
    nominal = sweep.ecg_nominal.load()
    own = nominal.isel(variation=0, drop=True)
    is_changed = over_time((nominal - own) ** 2) > ROBUST**2 * over_time(own**2)
    return sweep.lead.values[is_changed.any("variation").values].tolist()


def _measured(budget: Budget, comparison: xr.Dataset) -> Values:
    """Return the gap to the measured ECG, and whether the computed causes could give so much."""
    from ecguq.inference.displacements.verdict import (  # scipy.stats is slow to import
        AGREES,
        EXPLAINED,
        UNEXPLAINED,
    )

    gap, said = measured_gap(comparison), comparison.get("verdict")
    causes = budget.without("electrodes") if said == UNEXPLAINED else budget.causes
    reach = Z95 * float(budget.overall(causes).max())
    is_open = said not in (AGREES, EXPLAINED) and gap > ROBUST
    return {"gap": gap, "is_open": is_open, "is_beyond": is_open and gap > reach}
