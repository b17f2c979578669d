"""The law of total variance, over an ensemble of sources or anatomies."""

from collections.abc import Iterable

import xarray as xr

from ecguq.errors import InputError


def split_variance(members: Iterable[xr.Dataset]) -> xr.Dataset:
    """Var[V] = Var[E[V | member]] + E[Var[V | member]], for equally likely members' moments."""
    moments = [member[["ecg_mean", "ecg_std"]] for member in members]
    try:
        stacked = xr.concat(moments, "member", join="exact")
    except ValueError:
        raise InputError(
            "members: give one ECG or more, all with the same placements, leads and times."
        ) from None
    between, within = stacked.ecg_mean.var("member"), (stacked.ecg_std**2).mean("member")
    described = {
        "ensemble_mean": (stacked.ecg_mean.mean("member"), "mV", "mean over members and placement"),
        "ensemble_std": ((between + within) ** 0.5, "mV", "std over members and placement"),
        "variance_between": (between, "mV^2", "variance from the choice of member"),
        "variance_placement": (within, "mV^2", "variance from placement"),
    }
    return xr.Dataset(
        {
            name: array.assign_attrs(units=units, long_name=long_name)
            for name, (array, units, long_name) in described.items()
        }
    )
