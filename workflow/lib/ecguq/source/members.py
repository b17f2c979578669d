"""The members of `source.ensemble`, as maps beside those of the central one."""

import json
from typing import cast

import numpy as np
import xarray as xr

from ecguq.activation.conduction import Conduction
from ecguq.errors import InputError
from ecguq.ledger import warn
from ecguq.progress import progress
from ecguq.source.beat_maps import MEMBER, node_maps
from ecguq.source.sites import Places, excitation_of, parameters_of
from ecguq.storage.netcdf import labels, variable
from ecguq.study.fitted import Calibration, FittedSource
from ecguq.study.sections import SourceSettings
from ecguq.types import Floats

SAME_PLACE = 1e-3  # cm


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
    _check(calibration, places.heart.points)
    about, central = "fitted factor on the ECG", calibration.central
    maps = xr.Dataset({"gain": variable("", calibration.gains[central], "1", about)})
    if not with_members:
        return maps
    overrides, unit = cast(FittedSource, source)["overrides"], places.body.unit
    sections = [calibration.member(k, overrides, unit) for k in range(len(calibration.sources))]
    members = []
    for section, gain in zip(progress(sections, "the members"), calibration.gains):
        activation = conduction(excitation_of(section, places, np.inf))
        beat = parameters_of(section, places, conduction, activation).beat(np.zeros(1), conduction)
        members.append(xr.Dataset(node_maps(beat) | {"gain": variable("", gain, "1", about)}))
    stacked = xr.concat(members, "member", data_vars="all")
    stacked["source"] = labels("member", map(json.dumps, sections), "its `source`, as JSON")
    maps["central_member"] = variable("", central, "1", "the member that is nominal, from 0")
    return maps.assign({f"{MEMBER}{name}": array for name, array in stacked.items()})


def _check(calibration: Calibration, points: Floats) -> None:
    fitted = calibration.heart_points
    if fitted.shape != points.shape or not np.allclose(fitted, points, rtol=0, atol=SAME_PLACE):
        raise InputError(
            f"source.ensemble: was fitted on another heart, or another mesh of it: its "
            f"{len(fitted):,} nodes do not lie at this heart's {len(points):,}. Use the anatomy of "
            "the study that made it, or calibrate on this one."
        )
    if not calibration.fits:
        warn(
            "no-fit",
            "source.ensemble: no beat of its family fitted the recording, so this ECG and its "
            "band are not that person's. See the calibration's report, and fit another beat.",
        )
