"""The ECG at any displacement of the electrodes, from the modes alone."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from ecguq.ecg.bands import LEVELS
from ecguq.errors import InputError, require_type
from ecguq.placement.polynomials import monomials, standardise
from ecguq.progress import blocks
from ecguq.storage.netcdf import variable
from ecguq.study.leads import find_electrode
from ecguq.types import Floats

SLACK = 1.1  # how far beyond the density's range a displacement may lie


def require_moments(ecg: xr.Dataset, name: str = "ecg") -> None:
    """Refuse an argument that is not an ECG with its moments."""
    wanted = "the Dataset from `compute_ecg` or `LeadFields.moments`"
    require_type(name, ecg, xr.Dataset, wanted)
    if "ecg_mean" not in ecg:
        raise InputError(f"{name}: has no variable ecg_mean. Give {wanted}.")


def one_placement(ecg: xr.Dataset, placement: str | None) -> xr.Dataset:
    """Select the named placement of an ECG, or its only one."""
    require_moments(ecg)
    if "lead" not in ecg.dims:
        raise InputError("ecg: has lost its dimension `lead`. Select a list, as in lead=['V1'].")
    names = np.atleast_1d(ecg.placement.values).tolist()
    if placement not in names and (placement is not None or len(names) > 1):
        raise InputError(f"placement: is {placement!r}. Name one of {', '.join(names)}.")
    return ecg.sel(placement=placement or names[0]) if "placement" in ecg.dims else ecg


def named_or_widest(results: xr.Dataset, placement: str | None) -> str:
    """Return the placement that is named, or else the one whose electrodes vary the most."""
    widths = (results.displacement_std**2).sum(["electrode", "direction"])
    return placement or str(widths.placement.values[widths.values.argmax()])


def require_modes(ecg: xr.Dataset) -> None:
    require_moments(ecg)
    if "potential_polynomial" not in ecg:
        raise InputError(
            "ecg: was made by the Cholesky method. Run the study with `method: modes`."
        )


def displaced_ecg(
    ecg: xr.Dataset, displacements: Mapping[str, ArrayLike], placement: str | None = None
) -> xr.DataArray:
    """Return the ECG with some electrodes displaced, and the others as given. It needs no solve.

    Each electrode's potential is a polynomial in its displacement, fitted across its density. The
    fit errs by a few percent of the electrode's std, so even a displacement of zero differs a
    little from `ecg_nominal`. For slopes, take the ECG's variable `ecg_sensitivity`.

    Parameters
    ----------
    ecg : xarray.Dataset
        The result of `compute_ecg` or `LeadFields.moments`, or an opened `ecg.nc`. Its study must
        have `method: modes`, which is the default.
    displacements : mapping from str to array_like
        For each electrode that moves, its displacement in cm. On the skin that is `[around, up]`,
        where `around` runs toward the patient's left on the front of the chest. It is one number in
        2-D, and `[x, y, z]` inside the body. It must lie within that electrode's density in
        `placement`, since the modes hold only there.
    placement : str, optional
        The name of one of the ECG's placements. It may be left out if there is only one.

    Returns
    -------
    xarray.DataArray, dimensions (lead, time)
        The ECG in mV.

    Examples
    --------
    >>> import ecguq
    >>> ecg = ecguq.compute_ecg("torso")
    >>> high = ecguq.displaced_ecg(ecg, {"V1": [0, 2], "V2": [0, 2]}, placement="routine")
    >>> changed = (high != ecg.ecg_nominal).any("time")
    >>> ecg.lead.values[changed].tolist()
    ['V1', 'V2']
    """
    require_modes(ecg)
    ecg, change = one_placement(ecg, placement), 0.0
    for name, given in displacements.items():
        number = find_electrode(name, ecg.electrode.values.tolist(), "displacements")
        electrode = ecg.isel(electrode=number)
        potential = (
            _terms(electrode, _checked(electrode, name, given))
            @ electrode.potential_polynomial.values
        )
        change = change + electrode.lead_weight.values[:, None] * potential
    displaced = ecg.ecg_nominal.reset_coords(drop=True) + change
    return displaced.rename("ecg").assign_attrs(units="mV", long_name="ECG as displaced")


def sampled_leads(ecg: xr.Dataset) -> Iterator[Floats]:
    """Yield each lead of one placement as (time, draw), at the file's joint draws."""
    names = "displacement_sample", "displacement_mean", "displacement_std", "potential_polynomial"
    powers, weights = ecg.term_exponent.values, ecg.lead_weight.values.astype(np.float32)
    potentials = np.array(
        [
            np.matmul(polynomial.T, monomials(standardise(*law), powers).T, dtype=np.float32)
            for *law, polynomial in zip(*(ecg[name].values for name in names))
        ]
    )
    for nominal, change in zip(ecg.ecg_nominal.values, np.tensordot(weights, potentials, axes=1)):
        yield change + nominal[:, None].astype(np.float32)


def sample_quantiles(ecg: xr.Dataset) -> Iterator[xr.Dataset]:
    """Yield the ECG's quantiles over the joint draws of the electrodes, in blocks along time."""
    for frames in blocks(
        ecg.sizes["time"], ecg.sizes["draw"] * ecg.sizes["electrode"] // 4, "the quantiles"
    ):
        block = _quantiles(ecg.isel(time=frames))
        yield block.drop_vars(["placement", "lead", "level"]) if frames.start else block


def _quantiles(ecg: xr.Dataset) -> xr.Dataset:
    ranks = np.rint(np.array(LEVELS) * (ecg.sizes["draw"] + 1) - 1).astype(int)
    bands = [
        [np.sort(lead)[:, ranks].T for lead in sampled_leads(ecg.isel(placement=p))]
        for p in range(ecg.sizes["placement"])
    ]
    values = variable("placement lead level time", np.array(bands), "mV", "quantile of the ECG")
    coords = {**ecg.ecg_mean.coords, "level": variable("level", LEVELS, "1", "probability")}
    return xr.Dataset({"ecg_quantile": values}, coords)


def _terms(electrode: xr.Dataset, displacements: Floats) -> Floats:
    z = standardise(
        displacements, electrode.displacement_mean.values, electrode.displacement_std.values
    )
    return monomials(z, electrode.term_exponent.values)


def _checked(electrode: xr.Dataset, name: str, given: ArrayLike) -> Floats:
    displacement, wanted = (
        np.atleast_1d(np.asarray(given, float)),
        int(electrode.electrode_directions),
    )
    if displacement.shape != (wanted,) or not np.isfinite(displacement).all():
        raise InputError(
            f"displacements: '{name}' moves in {wanted} direction(s). Give as many numbers."
        )
    displacement = np.pad(displacement, (0, electrode.sizes["direction"] - wanted))
    centre, std = electrode.displacement_mean.values, electrode.displacement_std.values
    reach = float(electrode.displacement_range)
    if np.linalg.norm((displacement - centre) / np.maximum(std, 1e-9)) > SLACK * reach + 1e-3:
        raise InputError(
            f"displacements: '{name}' at {displacement[:wanted].tolist()} cm is outside its "
            f"density, which covers {(reach * std[:wanted]).round(2).tolist()} cm around "
            f"{centre[:wanted].round(2).tolist()}. Use a placement with a wider density."
        )
    return displacement[None]
