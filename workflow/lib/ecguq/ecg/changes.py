"""How a variation changes each measure, for two recordings of one person."""

import numpy as np
import xarray as xr

from ecguq.ecg.bands import LEVELS
from ecguq.ecg.readings import MEASURES
from ecguq.storage.netcdf import labels, variable
from ecguq.types import Floats

ELECTRODES = "stayed on", "placed again"


def measures_in(found: xr.Dataset) -> list[str]:
    """Return the measures that could be read from the nominal ECG."""
    named = (name for name in MEASURES if f"{name}_nominal" in found)
    return [name for name in named if found[f"{name}_nominal"].notnull().any()]


def quantiles(draws: Floats) -> Floats:
    """Return LEVELS of the last axis, as a last axis. They are NaN if over 2.5 % of it is."""
    ordered, count = np.sort(draws), np.isfinite(draws).sum(axis=-1, keepdims=True)
    found = np.take_along_axis(ordered, np.rint(np.array(LEVELS) * (count - 1)).astype(int), -1)
    return np.where(count >= LEVELS[-1] * draws.shape[-1], found, np.nan)


def paired_changes(before: xr.Dataset, after: xr.Dataset) -> xr.Dataset:
    """Return each measure's nominal change, and its quantiles under each placement.

    Both ECGs were read at the same draws of the electrodes, and those draws are independent. So
    each draw against itself has the electrodes stay on, and against the next places them again.

    Two ensembles are read at their draws of the whole budget, which pairs member with member.
    Those come in twos that differ only in their electrodes, so there the next is the other one.
    """
    arrays, is_fitted = {}, "members" in before and "members" in after
    suffix, draws = "_total" * is_fitted, np.arange(before.sizes["draw"])
    again = draws ^ 1 if is_fitted else draws - 1
    for name in (name for name in MEASURES if name in before and name in after):
        old, new = before[name + suffix].values, after[name + suffix].values
        nominal = after[f"{name}_nominal"].values - before[f"{name}_nominal"].values
        changes = np.array([new - old, new[..., again] - old])
        if name == "qrs_axis":
            # About the nominal turn, or the draws of a half turn would lie on both sides of zero.
            nominal = (nominal + 180) % 360 - 180
            changes = nominal + (changes - nominal + 180) % 360 - 180
        lead, units = "lead" * np.ndim(nominal), MEASURES[name].units
        arrays[f"{name}_change_nominal"] = variable(
            lead, nominal, units, "with electrodes in place"
        )
        dims = f"electrodes placement {lead} level"
        arrays[f"{name}_change"] = variable(
            dims, quantiles(changes), units, "quantile of the change"
        )
    coords = {
        "electrodes": labels("electrodes", ELECTRODES, "between the two recordings"),
        "level": variable("level", LEVELS, "1", "probability"),
    }
    return xr.Dataset(arrays, {"placement": before.placement, "lead": before.lead, **coords})


def summarised(found: xr.Dataset) -> xr.Dataset:
    """Return the measures with quantiles in place of their draws."""
    drawn = [str(name) for name in found if "draw" in found[name].dims]
    arrays = {
        name: xr.Variable(
            (*found[name].dims[:-1], "level"), quantiles(found[name].values), found[name].attrs
        )
        for name in drawn
    }
    level = variable("level", LEVELS, "1", "probability")
    return found.drop_vars(drawn).assign(arrays).assign_coords(level=level)
