"""The members of `source.ensemble`, as maps beside those of the central one."""

import json
from typing import cast

import numpy as np
import xarray as xr

from ecguq.activation.conduction import Conduction
from ecguq.errors import InputError
from ecguq.heart.myocardium import Myocardium
from ecguq.ledger import warn
from ecguq.progress import progress
from ecguq.source.beat_maps import MEMBER, node_maps
from ecguq.source.sites import Places, excitation_of, parameters_of
from ecguq.storage.netcdf import labels, variable
from ecguq.study.fitted import BODY, Calibration, FittedSource
from ecguq.study.sections import SourceSettings

SAME_PLACE = 1e-3  # cm
SAME_FIBRE = 1e-3  # in the cosine, which is 2.6°


def member_maps(
    source: SourceSettings, places: Places, conduction: Conduction, with_members: bool = True
) -> xr.Dataset:
    """Return what an ensemble adds to its central beat's maps; for any other source, nothing.

    Only the differences between members are used, and those share most of the solver's error. So
    each has the first rung's map, the central one included.
    """
    if "ensemble" not in source:
        return xr.Dataset()
    calibration = Calibration.read(source["ensemble"])
    _check_heart(calibration.stored, places.heart)
    _warn_of_doubts(calibration.stored, source)
    bodies, central = calibration.stored[BODY].drop_attrs(deep=False), calibration.central
    bodies = bodies if bodies.sizes["input"] else bodies[["gain"]]
    maps = bodies.isel(member=central)
    if not with_members:
        return maps
    overrides, unit = cast(FittedSource, source)["overrides"], places.body.unit
    sections = [calibration.member(k, overrides, unit) for k in range(len(calibration.sources))]
    members = []
    for section in progress(sections, "the members"):
        activation = conduction(excitation_of(section, places, np.inf))
        beat = parameters_of(section, places, conduction, activation).beat(np.zeros(1), conduction)
        members.append(xr.Dataset(node_maps(beat)))
    stacked = xr.concat(members, "member", data_vars="all").assign(bodies)
    stacked["source"] = labels("member", map(json.dumps, sections), "its `source`, as JSON")
    maps["central_member"] = variable("", central, "1", "the member that is nominal, from 0")
    return maps.assign({f"{MEMBER}{name}": array for name, array in stacked.items()})


def _check_heart(stored: xr.Dataset, heart: Myocardium) -> None:
    fitted, points = stored.heart_points.values, heart.points
    remedy = "Use the anatomy of the study that made it, or calibrate on this one."
    if fitted.shape != points.shape or not np.allclose(fitted, points, rtol=0, atol=SAME_PLACE):
        raise InputError(
            f"source.ensemble: was fitted on another heart, or another mesh of it: its "
            f"{len(fitted):,} nodes do not lie at this heart's {len(points):,}. {remedy}"
        )
    fitted, fibres = stored.heart_fibres.values, heart.fibres
    if fitted.shape != fibres.shape or not np.allclose(  # a fibre's sign means nothing
        abs(np.vecdot(fitted, fibres)), np.vecdot(fibres, fibres), rtol=0, atol=SAME_FIBRE
    ):
        raise InputError(f"source.ensemble: was fitted with other fibres or cells. {remedy}")


def _warn_of_doubts(stored: xr.Dataset, source: SourceSettings) -> None:
    if not stored.fits:
        warn(
            "no-fit",
            "source.ensemble: no beat of its family fitted the recording, so this ECG and its "
            "band are not that person's. See the calibration's report, and fit another beat.",
        )
        return
    if stored.unlikely.any():
        warn(
            "unlikely-fit",
            "source.ensemble: it fitted the recording only with an unlikely gain or body, so this "
            "ECG may not be that person's. See the calibration's report.",
        )
    if not stored.t_wave_fits and "duration" in source["action_potential"]:
        warn(
            "t-wave",
            "source.ensemble: its beats were not fitted to the recorded T wave, or they miss it. "
            "So the ST segment, the T wave, the QT and their changes are not that person's, "
            "whatever their intervals. See the calibration's report.",
        )
