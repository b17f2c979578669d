"""The section `source` of one beat of a family, as a study could state it."""

from copy import deepcopy
from typing import cast

import numpy as np

from ecguq.activation.conduction import Conduction
from ecguq.source.sites import Places, excitation_of
from ecguq.study.fitted import scaled
from ecguq.study.sections import SourceSettings
from ecguq.types import Floats, Values

FRONTS = "sites", "velocity", "endocardial_velocity"


def in_cm(source: SourceSettings, places: Places) -> SourceSettings:
    """Return a source with each position in cm, and with no `habitual` beat that is its own."""
    own = cast(Values, deepcopy(source))
    own.pop("beat", None)
    if all(own.get("habitual", {}).get(key) == own.get(key) for key in FRONTS):
        del own["habitual"]
    for section, key in (own, "source.sites"), (own.get("habitual"), "source.habitual.sites"):
        if section:
            found = places.sites(section["sites"], key).tolist()
            section["sites"] = [s | {"position": at} for s, at in zip(section["sites"], found)]
    for name, region in own.get("regions", {}).items():
        if "centre" in region:
            region["centre"] = places.position(region["centre"], f"source.regions.{name}").tolist()
    # The heat method takes one site, and snaps it to a node.
    own["eikonal"] = own["eikonal"].replace("heat", "marching")
    return cast(SourceSettings, own)


def with_fronts(source: SourceSettings, sites: Floats, times: Floats, by: Floats) -> SourceSettings:
    """Return a source with other sites, and with all its velocities scaled.

    `by` has the factors along the fibres, across them, and on the endocardium.
    """
    in_muscle = by[0] if by[0] == by[1] else by[:2]  # one velocity for all directions stays one
    own = scaled(source, {"velocity": in_muscle, "endocardial_velocity": by[2]})
    own["sites"] = [{"position": at, "time": t} for at, t in zip(sites.tolist(), times.tolist())]
    return own


def self_contained(source: SourceSettings) -> SourceSettings:
    """Return a source that names its habitual beat, so that other sites keep its durations."""
    own = cast(Values, source)
    if "habitual" in own or not own["action_potential"].get("shortening"):
        return source
    return cast(SourceSettings, own | {"habitual": {key: own[key] for key in FRONTS if key in own}})


def full_map(source: SourceSettings, conduction: Conduction) -> Floats:
    """Return the map of a source in cm, by the full model on the first rung."""
    return conduction(excitation_of(source, Places.in_cm(conduction.heart), np.inf))
