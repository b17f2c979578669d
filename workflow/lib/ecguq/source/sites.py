"""The places in the heart that a study names: its sites, and its regions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecguq.activation.conduction import Conduction, Excitation
from ecguq.activation.parameters import BeatParameters
from ecguq.activation.regions import Region
from ecguq.anatomy.body import Body
from ecguq.errors import InputError
from ecguq.geometry.mesh import Mesh, lumped_mass
from ecguq.heart.myocardium import Myocardium
from ecguq.plausibility.beat import check_sites
from ecguq.study.sections import (
    CoordinatesSettings,
    HabitualSettings,
    RegionSettings,
    SiteSettings,
    SourceSettings,
)
from ecguq.types import Bools, Floats

Position = list[float] | str | CoordinatesSettings


@dataclass(frozen=True)
class Places:
    """Finds a study's positions in a heart. `body` has their unit, and any landmarks."""

    heart: Myocardium
    body: Body

    @classmethod
    def in_cm(cls, heart: Myocardium) -> "Places":
        """Return the places of a heart that is known only from its lead fields."""
        return cls(heart, Body(Mesh.untagged(heart.points, heart.cells), heart.cells[:0], "cm", ""))

    def position(self, given: Position, key: str) -> Floats:
        if isinstance(given, dict):
            return self.heart.as_ventricles(key).position(given)
        return self.body.position(given, key)

    def sites(self, sites: Sequence[SiteSettings], key: str) -> Floats:
        """Return the sites under `key` as (site, axis) in cm. Refuse any far from the heart."""
        given = [self.position(s["position"], f"{key}[{k}].position") for k, s in enumerate(sites)]
        distances = self.heart.locator(np.array(given)).distance
        check_sites(key + "[{}].position", distances, self.heart.points, self.body.unit)
        return np.array(given)

    def regions(self, source: SourceSettings) -> tuple[Region, ...]:
        return tuple(
            Region(
                *self._extent(own, f"source.regions.{name}"),
                own.get("velocity"),
                own.get("endocardial_velocity"),
                own.get("duration"),
                own.get("rest"),
                own.get("plateau"),
            )
            for name, own in source.get("regions", {}).items()
        )

    def _extent(self, region: RegionSettings, key: str) -> tuple[Bools, Bools]:
        """Return a region's cells and nodes."""
        heart = self.heart
        if "tags" in region:
            cells = heart.tagged(region["tags"], f"{key}.tags")
            own, whole = (lumped_mass(heart.points, c) for c in (heart.cells[cells], heart.cells))
            nodes = own > whole / 2
        elif "ventricle" in region:
            side = heart.as_ventricles(f"{key}.ventricle").fields["ventricle"]
            nodes = side == (region["ventricle"] == "right")
            cells = nodes[heart.cells].mean(axis=1) > 0.5
        else:
            offsets = heart.points - self.position(region["centre"], f"{key}.centre")
            cells, nodes = (
                np.linalg.norm(at, axis=1) < region["radius"]
                for at in (offsets[heart.cells].mean(axis=1), offsets)
            )
        if not (cells.any() and nodes.any()):
            raise InputError(
                f"{key}: is outside the heart, or smaller than its cells. Move or enlarge it; a "
                f"radius is in cm, and positions are in {self.body.unit}."
            )
        return cells, nodes


def excitation_of(source: SourceSettings, places: Places, accuracy: float | None) -> Excitation:
    """Return a study's `sites` with their velocities, or refuse those that do not fit the heart."""
    if "beat" in source and any(isinstance(site["position"], dict) for site in source["sites"]):
        places.heart.as_ventricles("source.beat")  # the key that the user wrote
    regions = tuple(region for region in places.regions(source) if region.has_velocity)
    excitation = _fronts(source, places, "source.")
    excitation = replace(excitation, eikonal=source["eikonal"], accuracy=accuracy, regions=regions)
    excitation.require_of(places.heart, "source.")
    if (
        excitation.region_of(places.heart)[places.heart.locator(excitation.sites).simplex] < 0
    ).all():
        raise InputError("source.sites: every one lies in a scar. Move one, or shrink the scar.")
    return excitation


def parameters_of(
    source: SourceSettings,
    places: Places,
    conduction: Conduction,
    activation: Excitation | Floats,
    repolarisation: Floats | None = None,
) -> BeatParameters:
    """Return a study's parameters with its regions, and the map that its durations adapted to."""
    parameters, habitual = BeatParameters.of(source, activation, repolarisation), None
    if "habitual" in source and parameters.shortening:
        fronts = _fronts(source["habitual"], places, "source.habitual.")
        fronts.require_of(places.heart, "source.habitual.")
        habitual = conduction(replace(fronts, accuracy=np.inf))  # it only sets the durations
    return replace(parameters, habitual=habitual, regions=places.regions(source))


def site_times(section: SourceSettings | HabitualSettings) -> Floats:
    """Return when the sites fire, in ms."""
    return np.array([site["time"] for site in section["sites"]], float)


def _fronts(section: SourceSettings | HabitualSettings, places: Places, prefix: str) -> Excitation:
    sites = places.sites(section["sites"], f"{prefix}sites")
    velocities = section["velocity"], section.get("endocardial_velocity")
    return Excitation(sites, site_times(section), *velocities)
