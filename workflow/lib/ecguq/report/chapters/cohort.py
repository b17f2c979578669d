"""A cohort: the table of its patients' readings, their distributions, and each one's ECG."""

import json

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ecguq.ecg.changes import measures_in
from ecguq.ecg.criteria import CRITERIA
from ecguq.ecg.readings import MEASURES
from ecguq.report.chapter import Chapter
from ecguq.report.readings import change_rows, heading
from ecguq.report.strips import strip
from ecguq.report.style import SERIES, blank, flow, legend, series
from ecguq.types import Floats, Values

IN_A_LINE = "qrs_duration", "qt_interval", "qrs_axis", "sokolow_lyon", "p_duration"


def draw(chapter: Chapter) -> Values:
    cohort = chapter["cohort"].load()
    faults, names = json.loads(cohort.faults), cohort["name"].values.tolist()
    rows = [{"name": name, "fault": fault} for name, fault in faults.items()]
    chapter.table("faults", rows, "The patients that were left out, and why.")
    if not names:
        chapter.figure("cohort", *blank("No patient has a result."))
        for table in ("cohort", "cohort_summary", "changes"):
            chapter.table(table, [], "No patient has a result.")
        return {"faults": faults, "patients": []}

    # Each patient's intervals are those of its widest placement.
    widest = cohort.ecg_std.isel(variation=0, drop=True).max(["lead", "time"]).argmax("placement")
    placed = cohort.isel(placement=widest)
    own = placed.isel(variation=0)
    overall = [name for name in measures_in(own) if "lead" not in own[name].dims]
    chapter.figure("cohort", *_distributions(placed, [n for n in overall if n != "qtc_bazett"]))
    chapter.table("cohort", _rows(own), "Each patient’s measures, with their 95 % intervals.")
    caption = (
        "The measures over the patients, beside the median width of one patient’s 95 % interval."
    )
    chapter.table("cohort_summary", [_summary(own, name) for name in overall], caption)
    changed = cohort.isel(variation=slice(1, None))[[k for k in cohort if "_change" in str(k)]]
    changes = [
        {"name": name} | row
        for k, name in enumerate(names if changed.sizes["variation"] else [])
        for row in change_rows(changed.isel(name=k))
    ]
    caption = "Each patient’s changes, where the electrodes stayed on and were placed again."
    chapter.table("changes", changes, caption)

    ecgs = own[["ecg_nominal", "ecg_mean", "ecg_std"]]
    values = {m: own[f"{m}_nominal"].values for m in IN_A_LINE if m in overall}
    patients = [
        {"name": name, "warnings": json.loads(own.patient_warnings.values[k])}
        | {"readings": [(MEASURES[m], v[k]) for m, v in values.items() if np.isfinite(v[k])]}
        | strip(ecgs.isel(name=k))
        for k, name in enumerate(names)
    ]
    whole = "_total" * ("qrs_axis_total" in own)
    return {
        "faults": faults,
        "patients": patients,
        "placements": list(dict.fromkeys(own.placement.values.tolist())),
        "whole": bool(whole),
        "is_fitted": "members" in own,
        "criteria": [found for name in CRITERIA if (found := _criterion(own, name, whole))],
        "effects": _effects(changes, dict(zip(names, own.placement.values.tolist()))),
    }


def _rows(own: xr.Dataset) -> list[Values]:
    """Return the rows of cohort.csv. A measure of each lead has the lead's name after its own."""
    columns = {"name": own["name"].values, "placement": own.placement.values}
    for name in sorted(measures_in(own), key=lambda name: "lead" in own[name].dims):
        parts = {"": own[f"{name}_nominal"]}
        for suffix in (suffix for suffix in ("", "_total") if name + suffix in own):
            parts |= {
                f"{suffix}_{end}": own[name + suffix].isel(level=k)
                for end, k in [("lower", 0), ("upper", -1)]
            }
        if f"{name}_measured" in own:
            parts["_measured"] = own[f"{name}_measured"]
        for lead in own.lead.values if "lead" in own[name].dims else [None]:
            for suffix, part in parts.items():
                title = f"{name}_{lead}" if lead else name
                columns[title + suffix] = (part.sel(lead=lead) if lead else part).values
    for name in CRITERIA:
        keys = (f"{name}_{part}" for part in ("met", "chance", "chance_total", "met_measured"))
        columns |= {key: own[key].values for key in keys if key in own}
    columns["warnings"] = np.array(
        [" ".join(json.loads(texts)) for texts in own.patient_warnings.values]
    )
    rows = zip(*(values.tolist() for values in columns.values()))
    return [{k: None if v != v else v for k, v in zip(columns, row)} for row in rows]


def _summary(own: xr.Dataset, name: str) -> Values:
    values = own[f"{name}_nominal"].values
    low, middle, high = np.nanquantile(values, [0, 0.5, 1]).tolist()
    row: Values = {"measure": heading(name), "patients": int(np.isfinite(values).sum())}
    row |= {"lowest": low, "median": middle, "highest": high}
    for title, suffix in ("width, electrodes", ""), ("width, all causes", "_total"):
        if name + suffix in own:
            row[title] = _median(np.ptp(own[name + suffix].values, axis=-1))
    return row


def _criterion(own: xr.Dataset, name: str, whole: str) -> Values | None:
    """Count those who meet it, and those whose reading is another in a twentieth of the cases."""
    met, chance = own[f"{name}_met"], own[f"{name}_chance{whole}"].fillna(own[f"{name}_chance"])
    counts = {"met": int((met == 1).sum()), "unsure": int((abs(chance - met) >= 0.05).sum())}
    return {"label": CRITERIA[name].label, **counts} if any(counts.values()) else None


def _effects(changes: list[Values], placement_of: dict[str, str]) -> list[Values]:
    """Sum up each variation's change of each measure that it moves in most patients."""
    groups: dict[tuple[str, str], list[Values]] = {}
    for row in changes:
        if not row["lead"] and row["placement"] == placement_of[row["name"]]:
            groups.setdefault((row["variation"], row["measure"]), []).append(row)
    return [
        {"variation": variation, "measure": MEASURES[name], "of": len(rows)}
        | {"changes": [row["change"] for row in rows]}
        | {"seen": sum(row["seen"] == "always" for row in rows)}
        for (variation, name), rows in groups.items()
        if "qtc" not in name and 2 * sum(row["seen"] != "too small" for row in rows) > len(rows)
    ]


def _distributions(cohort: xr.Dataset, names: list[str]) -> tuple[Figure, str]:
    figure, grid = flow(len(names), 2.1)
    size = 4 if cohort.sizes["name"] < 50 else 1.5
    for axes, name in zip(grid, names):
        nominal, ends = cohort[f"{name}_nominal"].values, cohort[name].values[:, 0]
        order = np.argsort(nominal[:, 0])
        rank = 1 + np.arange(len(order))
        axes.hlines(rank, ends[order, 0], ends[order, -1], color=series(0)["color"], alpha=0.5)
        for k, variation in enumerate(cohort.variation.values[: len(SERIES)]):
            style: Values = series(k, True) | {"linestyle": "", "ms": size}
            axes.plot(nominal[order, k], rank, label=variation, **style)
        if f"{name}_measured" in cohort:
            axes.plot(
                cohort[f"{name}_measured"].values[order, 0], rank, "kx", ms=size, label="recorded"
            )
        axes.set(xlabel=heading(name), ylabel="patients", ylim=(0, len(rank) + 1))
        axes.locator_params("x", nbins=4, integer=name == "transition_lead", min_n_ticks=1)
        axes.locator_params("y", integer=True)
    legend(figure, grid[0])
    return figure, (
        "Each measure over the patients, who are sorted by it. A line is one patient’s 95 % "
        "interval from misplaced electrodes."
    )


def _median(values: Floats) -> float:
    return float(np.median(values[np.isfinite(values)])) if np.isfinite(values).any() else np.nan
