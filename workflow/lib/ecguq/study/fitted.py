"""`source.ensemble`: the beats that a calibration fitted, as sections `source` of another study."""

import json
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ecguq.errors import InputError
from ecguq.study.roles import solves_directly
from ecguq.study.schema import checked_section
from ecguq.study.sections import SourceSettings, StudySettings
from ecguq.study.shorthands import merged
from ecguq.types import Values
from ecguq.units import CM_PER

if TYPE_CHECKING:
    import xarray as xr

RIVALS = "beat", "voltage", "activation", "repolarisation", "model"
BODY = ["gain", "nominal_weight", "input_weight"]  # what was fitted together with each beat
VARIABLES = ["member_source", *BODY, "central_member", "heart_points", "heart_fibres"]
VARIABLES += ["fits", "t_wave_fits", "unlikely"]
# What each key of `scale` multiplies. With its gradients, every node's duration has the factor.
SCALED = {
    "velocity": ("velocity", "endocardial_velocity"),
    "duration": ("duration", "longer_at_base", "shortening"),
}


class FittedSource(SourceSettings):
    """The central member's section, which stands for the ensemble in a study's settings."""

    overrides: Values  # the study's own keys as written, since they apply to every member
    fitted_inputs: list[str]  # the uncertain inputs that were fitted together with the beats


@dataclass(frozen=True)
class Calibration:
    """What a prediction needs of a `calibration.nc`."""

    sources: list[Values]  # each member's section, with positions in cm
    central: int
    stored: "xr.Dataset"  # the `VARIABLES`

    @classmethod
    def read(cls, path: str) -> "Calibration":
        from ecguq.storage.netcdf import read_whole  # xarray is slow to import

        try:
            stored = read_whole(path)
            if lacking := [name for name in VARIABLES if name not in stored]:
                raise InputError(
                    f"{path}: is no calibration, since it has no {lacking[0]}. Name the "
                    "calibration.nc of a study with `calibrate`."
                )
            sources = [json.loads(text) for text in stored.member_source.values]
        except InputError as error:
            raise InputError(f"source.ensemble: {error}") from None
        except (OSError, RuntimeError, ValueError):  # it opens, but its arrays do not
            raise InputError(
                f"source.ensemble: {path}: is damaged. Delete it, and run its study again."
            ) from None
        return cls(sources, int(stored.central_member), stored[VARIABLES])

    def member(self, number: int, overrides: Values, unit: str) -> SourceSettings:
        """Return a member's section in this unit, overridden and then scaled."""
        fitted = _in_unit(self.sources[number], unit)
        source = checked_section("source", merged(fitted, overrides))
        shape, scale = source["action_potential"], source.get("scale", {})
        if "duration" in scale and "duration" not in shape:
            raise InputError(
                "source.scale.duration: these beats have no duration. Remove the key, or give "
                "source.action_potential.duration."
            )
        return scaled(source, {key: by for name, by in scale.items() for key in SCALED[name]})


def scaled(source: SourceSettings, factors: Values) -> SourceSettings:
    """Return a source with these keys multiplied, in its action potential and its regions too."""
    own = cast(Values, deepcopy(source))
    for part in own, own["action_potential"], *own.get("regions", {}).values():
        for key in part.keys() & factors.keys():
            part[key] = np.multiply(part[key], factors[key]).tolist()
    return cast(SourceSettings, own)


def central_source(given: Mapping[str, Any], path: str, unit: str) -> FittedSource:
    """Spell out a valid section `source`, as written, whose ensemble is at the absolute `path`."""
    if rivals := [key for key in RIVALS if key in given]:
        raise InputError(f"source: has ensemble and {rivals[0]}. Keep one of them.")
    overrides = {key: value for key, value in given.items() if key != "ensemble"}
    calibration = Calibration.read(path)
    central = calibration.member(calibration.central, overrides, unit)
    inputs = calibration.stored.input.values.tolist()
    own = {"ensemble": path, "overrides": overrides, "fitted_inputs": inputs}
    return cast(FittedSource, {**central, **own})


def check_prediction(study: StudySettings) -> None:
    """Refuse a study that cannot give an ensemble's beats the body that was fitted with them."""
    if not cast(FittedSource, study["source"])["fitted_inputs"]:
        return
    said = "source.ensemble: its beats were fitted together with the uncertain inputs"
    if "uncertain" not in study:
        raise InputError(
            f"{said}, and without those they are not this person's. Copy the section `uncertain` "
            "from the study that made it."
        )
    if solves_directly(study):
        raise InputError(f"{said}, which a direct solve does not have. Remove `checks`.")


def _in_unit(source: Values, unit: str) -> Values:
    """Return a section with its positions converted from cm."""
    source = deepcopy(source)
    sites = [*source["sites"], *source.get("habitual", {}).get("sites", [])]
    for part in *sites, *source.get("regions", {}).values():
        for key in "position", "centre":
            if isinstance(part.get(key), list):
                part[key] = [x / CM_PER[unit] for x in part[key]]
    return source
