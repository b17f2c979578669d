"""The measures and their changes in the report's words, for a study, a sweep and a cohort."""

import numpy as np
import xarray as xr

from ecguq.ecg.changes import ELECTRODES
from ecguq.ecg.readings import MEASURES
from ecguq.types import Values

WIDE_QRS = 120  # ms
# A smaller change is below what a reader resolves, so the verdict does not call it one.
RESOLVED = {"ms": 2, "mV": 0.02, "degrees": 2, "1": 0.5}
CAUSES = {
    "conductivities": "the conductivities",
    "heart_position": "the heart’s position",
    "calibration": "the beat’s fit",
    "mesh": "the computing grid",
    "activation": "the activation times",
}


def heading(name: str) -> str:
    units, _, label = MEASURES[name]
    return label if units == "1" else f"{label}, {units}"


def cause_called(cause: str) -> str:
    return CAUSES.get(cause, f"electrode {cause}")


def change_rows(changes: xr.Dataset) -> list[Values]:
    """Return a row for each variation, placement, measure and lead of the paired changes."""
    rows, leads = [], changes.lead.values.tolist()
    for name in (name for name in MEASURES if f"{name}_change" in changes):
        nominal, drawn = changes[f"{name}_change_nominal"], changes[f"{name}_change"]
        if "lead" not in nominal.dims:
            nominal, drawn = (array.expand_dims(lead=1) for array in (nominal, drawn))
        centres = nominal.transpose("variation", "lead").values.round(4)
        ends = drawn.transpose("variation", "placement", "lead", ...).values.round(4)
        for v, p, k in np.ndindex(ends.shape[:3]):
            if np.isnan(centres[v, k]):
                continue
            row = {
                "variation": changes.variation.values[v],
                "placement": changes.placement.values[p],
            }
            row |= {"measure": name, "lead": leads[k] if ends.shape[2] > 1 else ""}
            row |= {"unit": MEASURES[name].units.replace("1", ""), "change": float(centres[v, k])}
            for way, (low, _, high) in zip(ELECTRODES, ends[v, p, k].tolist()):
                row |= {f"{way}, 2.5 %": low, f"{way}, 97.5 %": high}
            rows.append(row | {"seen": _seen(row, RESOLVED[MEASURES[name].units])})
    return rows


def _seen(row: Values, resolved: float) -> str:
    """Say under which of the two a change stands out: its interval then leaves out zero."""
    if abs(row["change"]) < resolved:
        return "too small"
    stays, again = (row[f"{way}, 2.5 %"] * row[f"{way}, 97.5 %"] > 0 for way in ELECTRODES)
    return "always" if again else "if they stay on" if stays else "no"
