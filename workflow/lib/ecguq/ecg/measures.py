"""What a clinician reads from twelve leads, and how placement spreads it. For research only."""

import numpy as np
import xarray as xr

from ecguq.ecg.displaced import sampled_leads
from ecguq.errors import InputError
from ecguq.formats.netcdf import labels, variable
from ecguq.study.leads import CHEST, STANDARD_12
from ecguq.types import Floats

SOKOLOW_LYON_LIMIT = 3.5  # mV
SMALLEST_WAVE = 0.02  # mV; a lower deflection is not counted as an R wave
UNITS = {
    "r_amplitude": "mV",
    "s_amplitude": "mV",
    "qrs_axis": "degrees",
    "transition_lead": "1",
    "sokolow_lyon": "mV",
}
LONG_NAMES = {
    "r_amplitude": "height of the R wave",
    "s_amplitude": "depth of the S wave",
    "qrs_axis": "frontal axis of the QRS area",
    "transition_lead": "first chest lead with R ≥ S; 7 for none",
    "sokolow_lyon": "S in V1 plus the higher R of V5 and V6",
}


def find_qrs(time: Floats, leads: Floats) -> tuple[float, float]:
    """Around the steepest moment, the times at which the leads change at a tenth of that rate."""
    slope = np.linalg.norm(np.diff(leads, axis=1), axis=0) / np.diff(time)
    near = abs(time[:-1] - time[slope.argmax()]) <= 100
    steep = np.flatnonzero(near & (slope >= slope.max() / 10))
    return float(time[steep[0]]), float(time[steep[-1] + 1])


def measures(leads: dict[str, Floats]) -> dict[str, Floats]:
    """For twelve leads of shape (time, ...) within the QRS."""
    r, s = {}, {}
    for name, lead in leads.items():
        after_r = np.logical_or.accumulate(lead > SMALLEST_WAVE)
        r[name] = np.maximum(lead.max(axis=0), 0)
        # With no R at all, the whole QS wave counts as S.
        s[name] = -np.minimum(np.where(after_r | ~after_r[-1], lead, 0).min(axis=0), 0)
    # An augmented lead is √3/2 as long as a bipolar one.
    axis = np.arctan2(2 / np.sqrt(3) * leads["aVF"].sum(axis=0), leads["I"].sum(axis=0))
    dominant = [r[name] >= s[name] for name in CHEST]
    return {
        "r_amplitude": np.array(list(r.values())),
        "s_amplitude": np.array(list(s.values())),
        "qrs_axis": np.degrees(axis),
        "transition_lead": 1 + np.argmax([*dominant, np.ones_like(dominant[0])], axis=0),
        "sokolow_lyon": s["V1"] + np.maximum(r["V5"], r["V6"]),
    }


def clinical_measures(ecg: xr.Dataset, qrs: tuple[float, float] | None = None) -> xr.Dataset:
    """Each measure at the file's joint draws of the electrodes, and as `<measure>_nominal`.

    `qrs` is the window in ms; without it, the steepest complex of the nominal ECG is taken.
    """
    names = ecg.lead.values.tolist()
    if "potential_polynomial" not in ecg or set(STANDARD_12) - set(names):
        raise InputError("ecg: clinical measures need `leads: standard-12` and `method: modes`.")
    start, stop = qrs or find_qrs(ecg.time.values, ecg.ecg_nominal.values)
    ecg = ecg.sel(time=slice(start, stop))
    if not ecg.sizes["time"]:
        raise InputError(f"qrs: no sample lies from {start} to {stop} ms. Correct the window.")
    nominal = measures(dict(zip(names, ecg.ecg_nominal.values)))
    placements = (ecg.isel(placement=p) for p in range(ecg.sizes["placement"]))
    drawn = [measures(dict(zip(names, sampled_leads(placement)))) for placement in placements]
    result = xr.Dataset(coords={"placement": ecg.placement, "lead": labels("lead", names, "lead")})
    for name, centre in nominal.items():
        values, lead = np.array([draws[name] for draws in drawn]), "lead" * np.ndim(centre)
        if name == "qrs_axis":
            values = centre + (values - centre + 180) % 360 - 180
        result[name] = variable(f"placement {lead} draw", values, UNITS[name], LONG_NAMES[name])
        result[f"{name}_nominal"] = variable(lead, centre, UNITS[name], LONG_NAMES[name])
    chance = (result.sokolow_lyon.values >= SOKOLOW_LYON_LIMIT).mean(axis=1)
    result["sokolow_lyon_chance"] = variable("placement", chance, "1", "chance of 3.5 mV or more")
    result["qrs_window"] = variable("end", [start, stop], "ms", "start and end of the QRS")
    return result
