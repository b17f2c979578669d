"""Roles: the little that an early stage must know of the tissues, the leads or the source.

A stage sees a role in place of its whole section. So a new conductivity or lead makes no new mesh,
and a new source repeats no solve.
"""

import re
from collections.abc import Callable
from typing import Any, TypedDict, cast

from ecguq.study.leads import EVERY, MAPS, STANDARD_12, Weights
from ecguq.study.sections import StudySettings, TissueSettings
from ecguq.types import Values

AIR = 2e-3  # of the heart's conductivity; bone has ten times that


class Member(TypedDict):
    """What makes a study one patient of a cohort."""

    name: str
    reference: str  # the name of the study as written, beside its variations
    variations: dict[str, StudySettings]
    keep: str


class Cohort(TypedDict):
    """What a cohort has in place of an anatomy and a source of its own."""

    patients: list[str]
    faults: dict[str, str]  # of the rows whose study could not be loaded, by name


class Seen(StudySettings, total=False):
    """What a stage sees: some of the study's sections, and some of the roles below."""

    heart_tags: list[int | str]
    air_tags: list[int | str]
    left_out: list[int | str]
    wired: list[str]  # the electrodes that the leads use
    depth_array: str  # source.depth, unless that is the default
    member: Member
    cohort: Cohort


def kind_of(study: StudySettings) -> str:
    """Return what the settings are: a whole `cohort`, one `member` of it, or a plain `study`."""
    return next((kind for kind in ("cohort", "member") if kind in study), "study")


def studies_in(study: StudySettings) -> list[StudySettings]:
    """Return the plain studies that a case computes: a patient's own, and then its variations."""
    if kind_of(study) != "member":
        return [study] * (kind_of(study) == "study")
    own = {key: value for key, value in study.items() if key != "member"}
    return [cast(StudySettings, own), *cast(Seen, study)["member"]["variations"].values()]


def solves_directly(study: StudySettings) -> bool:
    """Return whether the study's `checks` need a forward solve for each time."""
    return study["checks"]["forward"] or "monte_carlo" in study["checks"]


def role_of(name: str, tissues: dict[str, TissueSettings]) -> str:
    """Return a tissue's role: heart, passive, air or left out."""

    def largest(value: float | list[float]) -> float:
        return max(value) if isinstance(value, list) else value

    if "intracellular" in tissues[name]:
        return "heart"
    heart = max(largest(tissue.get("extracellular", 0)) for tissue in tissues.values())
    own = largest(tissues[name]["conductivity"])
    most = 20 * AIR if re.search(r"\b(air|background|void)\b", name, re.I) else AIR
    return "left out" if own == 0 else "air" if own < most * heart else "passive"


def _tags(role: str) -> Callable[[dict[str, TissueSettings]], list[int | str]]:
    return lambda tissues: [
        tag for name in tissues if role_of(name, tissues) == role for tag in tissues[name]["tags"]
    ]


def _wired(leads: str | Weights) -> list[str]:
    if leads in MAPS:
        return [EVERY]
    weights = (STANDARD_12 if isinstance(leads, str) else leads).values()
    return sorted({name for lead in weights for name, weight in lead.items() if weight})


# For each role, the section that it follows from, and how. An empty role is left out.
DERIVED: dict[str, tuple[str, Callable[[Any], object]]] = {
    "heart_tags": ("tissues", _tags("heart")),
    "air_tags": ("tissues", _tags("air")),
    "left_out": ("tissues", _tags("left out")),
    "wired": ("leads", _wired),
    "depth_array": ("source", lambda source: source["depth"] != "depth" and source["depth"]),
}


def with_roles(study: StudySettings) -> Seen:
    """Return the settings with every role that follows from the sections that they hold."""
    whole = cast(Values, study)
    found = {role: find(whole[name]) for role, (name, find) in DERIVED.items() if name in whole}
    return cast(Seen, whole | {role: value for role, value in found.items() if value})
