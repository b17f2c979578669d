"""Names in a study that stand for whole sections: `source.beat` and `positions: standard`.

They are spelt out before the study is checked, so no stage needs to know of them.
"""

from collections.abc import Mapping
from copy import deepcopy
from functools import cache
from typing import Any

import yaml

from ecguq.errors import InputError
from ecguq.paths import BEATS
from ecguq.study.leads import NINE
from ecguq.study.schema import checked_section
from ecguq.study.sections import StudySettings, TimeSettings
from ecguq.types import Values

ONE_BEAT: TimeSettings = {"start": 0, "stop": 600, "step": 1}  # ms; it holds each named beat
STANDARD = {name: name for name in NINE}  # each electrode at the landmark of its own name
# The stds in cm and degrees of a heart's pose about the typical one. They are assumptions.
UNKNOWN_POSE = {"shift": 1.0, "turn": 10}
METHOD = "eikonal", "front", "depth"  # the keys that change how a beat is computed, and not which
RECOVERY = "duration", "longer_at_base", "shortening"  # the keys that give a repolarisation time


@cache
def named_beats() -> Values:
    return yaml.load(BEATS.read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))


def spelt_out(document: Any) -> Any:
    """Return the study with its shorthands replaced. What is malformed is left for the schema."""
    if not isinstance(document, dict):
        return document
    document = dict(document)
    source, electrodes, anatomy = (document.get(k) for k in ("source", "electrodes", "anatomy"))
    if isinstance(source, dict) and "ensemble" in source:  # `fitted.py` spells out the rest
        document = {"time": ONE_BEAT} | document
    elif isinstance(source, dict) and "beat" in source:
        document = {"time": ONE_BEAT} | document | {"source": with_named_beat(source)}
    if isinstance(electrodes, dict) and electrodes.get("positions") == "standard":
        if others := sorted(electrodes.keys() & {"unit", "flip", "inside"}):
            raise InputError(f"electrodes.{others[0]}: has no use with `standard`. Remove it.")
        document["electrodes"] = electrodes | {"positions": STANDARD}
        if isinstance(anatomy, dict) and "torso" not in anatomy:
            if anatomy.get("surround") != "fitted":
                raise InputError(
                    "electrodes.positions: `standard` sets a heart alone into a template torso. "
                    "Add `anatomy.surround: fitted`, or for your own torso give the positions."
                )
            pose = {"uncertain": {"heart_position": UNKNOWN_POSE}}
            document = merged(pose, document)
    return document


def with_named_beat(source: Values) -> Values:
    """Return the section `source` with the parts of its beat that it does not override."""
    if str(source["beat"]) not in named_beats():
        return source
    if others := sorted(source.keys() & {"voltage", "activation", "model"}):
        raise InputError(f"source: has beat and {others[0]}. Keep one of them.")
    beat = deepcopy(named_beats()[source["beat"]])
    if "repolarisation" in source:
        shape = beat["action_potential"]
        beat["action_potential"] = {key: shape[key] for key in shape if key not in RECOVERY}
        del beat["habitual"]
    return merged(beat, source)


def overridden(source: Mapping[str, Any]) -> list[str]:
    """Return the keys of a checked `source` in which it differs from its beat or ensemble."""
    if "ensemble" in source:
        return [key for key in source["overrides"] if key not in (*METHOD, "scale")]
    if "beat" not in source:
        return []
    named = checked_section("source", with_named_beat({"beat": source["beat"]}))
    return [key for key in source if source[key] != named.get(key) and key not in METHOD]


def has_typical_pose(study: StudySettings) -> bool:
    """Whether the study's heart is set into the template torso with no electrodes to go by."""
    positions = study.get("electrodes", {}).get("positions")
    return study["anatomy"].get("surround") == "fitted" and positions == STANDARD


def uses_ventricles(study: StudySettings) -> bool:
    """Whether the study needs its heart's surfaces or coordinates, or says where those are."""
    anatomy, source = study["anatomy"], study["source"]
    places = [own["position"] for own in [*source.get("sites", []), *source.get("stimuli", [])]]
    regions = source.get("regions", {}).values()
    return any(
        [
            "ventricles" in anatomy or has_typical_pose(study),
            "beat" in source or "longer_at_base" in source.get("action_potential", {}),
            any("ventricle" in own or isinstance(own.get("centre"), dict) for own in regions),
            any(isinstance(given, dict) for given in [anatomy.get("fibres"), *places]),
        ]
    )


def merged(defaults: Any, given: Any) -> Any:
    """Return `given`, with the keys that it lacks at any depth. A list is replaced as a whole."""
    if not (isinstance(defaults, dict) and isinstance(given, dict)):
        return given
    return defaults | {key: merged(defaults.get(key), value) for key, value in given.items()}
