"""What a fit says in plain words, of each electrode, of each lead, and of the whole gap."""

import numpy as np
import xarray as xr
from scipy.stats import chi2

from ecguq.inference.displacements.fit import Fit, closest_change
from ecguq.inference.potentials import Potentials
from ecguq.measured.relations import in_terms_of
from ecguq.storage.netcdf import variable
from ecguq.types import Floats, Ints

LEVEL = 0.95  # the probability that a credible region holds
FALSE_MOVES = 0.01  # the chance of reporting any false move, among all the electrodes
NOTABLE = 0.1  # the fraction of the gap from which what a fit removes is more than chance
AGREES, EXPLAINED, PARTLY, UNEXPLAINED = "agrees", "explained", "partly explained", "not explained"
UNDECIDED = "undecided"
MOVED, BEYOND, UNDETERMINED = "moved", "moved out of range", "not determined"
IN_PLACE = "no move found"


def of_electrodes(found: Fit, potentials: Potentials) -> dict[str, xr.Variable]:
    """Return each electrode's verdict, and the radii of its posterior and prior regions."""
    prior = potentials.prior_factor @ potentials.prior_factor.swapaxes(1, 2)
    free = int(potentials.std.any(axis=1).sum())
    edge = potentials.reach(found.mean) > 0.999
    verdicts, radii = zip(
        *(_electrode(*own, free) for own in zip(found.mean, found.covariance, prior, edge))
    )
    posterior_radius, prior_radius = np.transpose(radii)
    about = "radius of a disc as large as the 95 % region"
    return {
        "region_radius": variable("electrode", posterior_radius, "cm", about),
        "prior_radius": variable("electrode", prior_radius, "cm", f"{about} of the placement"),
        "electrode_verdict": variable("electrode", np.array(verdicts, object), "1", "verdict"),
    }


def _electrode(
    mean: Floats, covariance: Floats, prior: Floats, at_edge: bool, free: int
) -> tuple[str, tuple[float, float]]:
    variances, axes = np.linalg.eigh(prior)
    moves = variances > 1e-9 * variances.max()
    if not moves.any():
        return "fixed", (0, 0)
    whiten, count = axes[:, moves] / np.sqrt(variances[moves]), moves.sum()
    left, offset = whiten.T @ covariance @ whiten, mean @ whiten
    shares = np.linalg.eigvalsh(left)  # posterior variances, as fractions of the prior's
    radius = np.sqrt(chi2.ppf(LEVEL, count) * variances[moves].prod() ** (1 / count))
    radii = radius * shares.prod() ** (0.5 / count), radius
    narrowed = shares < 1 / 4  # the std is at least halved
    chance = chi2.sf(offset @ np.linalg.solve(left, offset), count)
    if narrowed.any() and chance < FALSE_MOVES / free:
        return BEYOND if at_edge else MOVED, radii
    return IN_PLACE if narrowed.all() else UNDETERMINED, radii


def of_leads(measured: Floats, nominal: Floats) -> dict[str, xr.Variable]:
    """Return each lead's correlation with the nominal ECG and its gap from it. No fit is needed."""
    ours, theirs = (np.ma.array(x, mask=np.isnan(measured)) for x in (nominal, measured))
    centred = [x - x.mean(axis=1, keepdims=True) for x in (ours, theirs)]
    product = (centred[0] * centred[1]).mean(axis=1)
    correlation = (product / (ours.std(axis=1) * theirs.std(axis=1))).filled(np.nan)
    gap, size = _rms(measured - nominal), _rms(measured)
    error = gap / np.where(size > 0, size, np.nan)
    return {
        "correlation": variable("lead", correlation, "1", "of the measured and the nominal lead"),
        "relative_error": variable("lead", error, "1", "gap over the RMS of the measured lead"),
        "gap": variable("lead", gap, "mV", "RMS of the measured less the nominal lead"),
    }


def of_gap(
    ecg: xr.Dataset,
    measured: Floats,
    noise: Floats,
    independent: Ints,
    found: Fit,
    potentials: Potentials,
    any_found: bool,
) -> dict[str, xr.Variable]:
    """Return how much of the gap the fit removes, and a verdict, for each lead and for all.

    `any_found` is whether a move or a swap was found.
    """
    weights, counts = ecg.lead_weight.values, np.isfinite(measured).sum(axis=1)
    # A derived lead has the noise of those that it was computed from.
    noise = np.fmax(noise**2, in_terms_of(weights, independent) ** 2 @ noise[independent] ** 2)
    nominal = ecg.ecg_nominal.values
    change = closest_change((measured - nominal)[independent], weights[independent], potentials)
    gap, remaining, least = (
        _rms(measured - x) for x in (nominal, found.ecg, nominal + weights @ change)
    )
    numerical = weights**2 @ np.sum(potentials.truncation(found.mean) ** 2, axis=1)
    if "ecg_mesh_error" in ecg:
        numerical += ecg.ecg_mesh_error.values**2
    # The noise's variance is known to within half, or to three standard errors if that is more.
    doubt = noise * np.maximum(1 / 2, 3 * np.sqrt(2 / counts.clip(1)))
    slight = doubt + _rms(np.sqrt(numerical) + 0 * measured) ** 2
    squares = np.array([gap**2 - noise, remaining**2 - noise, least**2 - noise, slight])
    shares, verdicts = zip(*(_judged(own, any_found) for own in squares.T))
    pooled = np.average(squares[:, independent], axis=1, weights=counts[independent])
    share, verdict = _judged(pooled, any_found)
    about = "share of the gap beyond the noise that the fit removes"
    return {
        "remaining": variable("lead", remaining, "mV", "RMS of the measured less the fitted lead"),
        "lead_share_removed": variable("lead", list(shares), "1", about),
        "lead_verdict": variable("lead", np.array(verdicts, object), "1", "verdict on the gap"),
        "share_removed": variable("", share, "1", about),
        "verdict": variable("", verdict, "1", "whether placement explains the gap"),
    }


def _judged(squares: Floats, any_found: bool) -> tuple[float, str]:
    """Return the fraction of the gap that the fit removes, and the verdict.

    `squares` are the mean squares of the gap, of what remains, of the least that any placement
    leaves, and of what is too slight to tell.
    """
    gap, remaining, least, slight = np.sqrt(squares.clip(0))
    if np.isnan(gap):
        return np.nan, "not measured"
    if gap <= slight:
        return np.nan, AGREES
    share = 1 - remaining / gap
    if share >= 0.9:
        return share, EXPLAINED
    if remaining <= slight:
        return share, AGREES if share < 1 / 2 else EXPLAINED if any_found else UNDECIDED
    if share >= NOTABLE and any_found:
        return share, PARTLY
    # Beside a large error of the model, a move may cause much of the gap and still not be certain.
    return share, UNDECIDED if share >= NOTABLE or least <= gap / 2 else UNEXPLAINED


def _rms(leads: Floats) -> Floats:
    return np.sqrt(np.ma.masked_invalid(leads**2).mean(axis=1).filled(np.nan))
