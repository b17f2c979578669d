"""Whether misplaced electrodes explain the gap between a measured ECG and the model's."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ecguq.ecg.displaced import one_placement, require_modes
from ecguq.errors import InputError
from ecguq.inference.align import FEWEST
from ecguq.inference.displacements.fit import fit
from ecguq.inference.displacements.swaps import best_wiring
from ecguq.inference.displacements.verdict import BEYOND, MOVED, of_electrodes, of_gap, of_leads
from ecguq.inference.likelihood import observed
from ecguq.inference.potentials import Potentials
from ecguq.inference.samples import Samples
from ecguq.ledger import accepting
from ecguq.storage.netcdf import variable

MOST_ELECTRODES = 256
FINEST = 1e-5  # of the ECG's peak: no noise counts as less, since signals are in single precision


def infer_displacements(
    ecg: xr.Dataset,
    measured: ArrayLike,
    noise: ArrayLike,
    placement: str | None = None,
    *,
    accept: Collection[str] = (),
) -> xr.Dataset:
    """Find the electrodes' displacements that best explain a measured ECG, and whether they do.

    The placement is the prior. The model's own error is inferred too, so a wrong model widens the
    posterior. One pair of swapped cables is also sought. No solve is needed. For research only.

    Parameters
    ----------
    ecg : xarray.Dataset
        The result of `compute_ecg` or `LeadFields.moments`, or an opened `ecg.nc`. Its study must
        have `method: modes`, which is the default, and at most 256 electrodes.
    measured : array_like or xarray.DataArray, shape (lead, time)
        The measured ECG in mV, at the leads and times of `ecg`, with NaN or a mask for a missing
        sample. A DataArray or DataFrame is matched by its labels, and may hold just some of them.
        A beat from `read_beat` is timed from its QRS onset, so shift it and interpolate it to the
        model's times first. An error of 1 ms matters: take the shift at which `log_likelihood` is
        highest, over the same samples. A study with a section `measured` finds it for you.
    noise : float or array_like, shape (lead,)
        The standard deviation of the measurement's white noise in mV, for all leads or for each.
    placement : str, optional
        The name of one of the ECG's placements. It may be left out if there is only one.
    accept : collection of str
        The names of warnings that are intended, such as "amplitude".

    Returns
    -------
    xarray.Dataset
        The variables of `comparison.nc`, each with its `long_name` and `units`. The chief ones are:

        - `displacement_mean` and `displacement_std` (electrode, direction) are the posterior in cm,
          in the directions of `displaced_ecg`.
        - `electrode_verdict` (electrode) is "moved", "moved out of range" of its density, "no move
          found", "not determined" by this ECG, or "fixed" by the placement. `swapped` marks two
          whose cables were exchanged.
        - `ecg_fitted` (lead, time) is the ECG with those displacements, in mV.
        - `lead_verdict` (lead) judges the gap between the measured and the nominal lead. It is
          "agrees" if noise and numerical error could hide the gap. It is "explained" if the fit
          removes 90 % of the gap, or finds a move and removes all that could be seen. It is "partly
          explained" if a move that is found removes a tenth. It is "not explained" if the fit
          removes less, and no placement could remove half. Otherwise it is "undecided".
        - `verdict` judges the gap of all leads together, in the same words. So it may be "agrees"
          although one electrode has moved a little.

    Examples
    --------
    >>> import ecguq
    >>> ecg = ecguq.compute_ecg("torso")
    >>> measured = ecguq.displaced_ecg(ecg, {"V2": [0, 2]}, "routine")
    >>> found = ecguq.infer_displacements(ecg, measured, noise=0.01, placement="routine")
    >>> around, up = found.displacement_mean.sel(electrode="V2").values
    >>> found.verdict.item(), round(up)
    ('explained', 2)
    """
    require_fit(ecg)
    with accepting(accept):
        ecg, values, std = observed(one_placement(ecg, placement), measured, noise)
    if not ecg.indexes["time"].is_monotonic_increasing or not ecg.indexes["time"].is_unique:
        raise InputError("measured: its times must rise. Sort them, and give each once.")
    if (count := np.isfinite(values).any(axis=0).sum()) < FEWEST:
        raise InputError(f"measured: has samples at {count} time(s). Give {FEWEST} or more.")
    std = np.maximum(std, FINEST * max(np.nanmax(abs(values)), abs(ecg.ecg_nominal.values).max()))
    potentials = Potentials(ecg)
    samples = Samples(values, std, ecg.lead_weight.values, ecg.time.values)
    pair, found = best_wiring(
        ecg, values, samples, lambda wired: fit(wired, values, samples, potentials)
    )
    electrodes = of_electrodes(found, potentials)
    swapped = np.isin(np.arange(ecg.sizes["electrode"]), pair)
    any_found = bool(pair or {MOVED, BEYOND} & set(electrodes["electrode_verdict"].values))
    dims, spread = "electrode direction", np.sqrt(np.einsum("edd->ed", found.covariance))
    return xr.Dataset(
        {
            "displacement_mean": variable(dims, found.mean, "cm", "most likely displacement"),
            "displacement_std": variable(dims, spread, "cm", "its standard deviation"),
            "displacement_covariance": variable(
                f"{dims} second_direction", found.covariance, "cm^2", "its covariance"
            ),
            "swapped": variable("electrode", swapped, "1", "its cable was swapped with another"),
            **electrodes,
            "ecg_fitted": variable("lead time", found.ecg, "mV", "ECG as displaced and swapped"),
            **of_leads(values, ecg.ecg_nominal.values),
            **of_gap(ecg, values, std, samples.leads, found, potentials, any_found),
        },
        {name: ecg[name].variable for name in ("electrode", "lead", "time")},
        {"placement": ecg.placement.item()},
    )


def require_fit(ecg: xr.Dataset) -> None:
    require_modes(ecg)
    if ecg.sizes["electrode"] > MOST_ELECTRODES:
        raise InputError(
            f"ecg: has {ecg.sizes['electrode']} electrodes, and a fit takes {MOST_ELECTRODES} at "
            "most. Run the study with fewer."
        )
