"""The mistakes in a study that its schema cannot see, and that need no mesh to find."""

from collections.abc import Mapping
from math import cos, hypot, radians, sin

from ecguq.errors import InputError
from ecguq.formats.limits import LIMITS
from ecguq.study.cells import cells_to_make
from ecguq.study.leads import MAPS, find_electrode, lead_weights
from ecguq.study.sections import (
    AnatomySettings,
    MeasuredSettings,
    PlacementSettings,
    RegionSettings,
    SourceSettings,
    StudySettings,
)

# For each kind of a section: the keys that it needs, and those that only it may have.
Kinds = dict[str, tuple[list[str], list[str]]]
ANATOMIES: Kinds = {
    "mesh": (["unit"], ["tags", "fibres", "fibre_variable", "ventricles"]),
    "surfaces": (["unit", "size"], ["size", "sizes", "fibres"]),
    "ring": ([], []),
    "torso": ([], []),
}
# With `surround`, any kind takes `size`.
ALONE: Kinds = ANATOMIES | {"surfaces": (["unit"], ["sizes", "fibres"])}
_RECOVERY = ["repolarisation", "repolarisation_variable", "habitual", "regions"]
SOURCES: Kinds = {
    "voltage": ([], ["variable", "mesh", "unit"]),
    "activation": ([], ["variable", *_RECOVERY, "mesh", "unit"]),
    "sites": (["velocity"], ["velocity", "endocardial_velocity", *_RECOVERY]),
    "model": (["stimuli"], ["stimuli"]),
}
TISSUES: Kinds = {"conductivity": ([], []), "intracellular": (["extracellular"], ["extracellular"])}
ELECTRODES: Kinds = {"positions": ([], []), "file": ([], ["names", "first_node"])}
REGIONS: Kinds = {"tags": ([], []), "centre": (["radius"], ["radius"]), "ventricle": ([], [])}
SPREADS = {"uniform": "radius", "gaussian": "std", "observed": "file"}


def check_consistency(study: StudySettings) -> None:
    """Refuse a study whose keys contradict each other, or that lacks one which another needs."""
    _check_anatomy(study["anatomy"])
    for name, tissue in study["tissues"].items():
        _one_kind(tissue, f"tissues.{name}", TISSUES)
    _require(
        any("intracellular" in tissue for tissue in study["tissues"].values()),
        "tissues: none is a heart. Give one `intracellular` and `extracellular`. If the torso's "
        "mesh has a hole where the heart is, mesh the heart with it, or give both as "
        "anatomy.surfaces.",
    )
    _one_kind(study["electrodes"], "electrodes", ELECTRODES)
    names = list(study["electrodes"].get("positions", []))
    if names:
        lead_weights(study["leads"], names)
    for name, placement in study["placements"].items():
        _check_placement(placement, f"placements.{name}", names)
    check_source(study["source"])
    if "measured" in study:
        _check_measured(study["measured"], list(study["placements"]))
    _require(
        study["mesh_error"] or "accuracy" not in study,
        "mesh_error: is false, but `accuracy` needs that estimate. Remove one of them.",
    )
    if study["leads"] in MAPS:
        _require(study["method"] == "modes", "method: a map needs modes. Remove the key.")
    for name, tissue in study["tissues"].items() if "surround" in study["anatomy"] else []:
        _require(
            "torso" not in tissue["tags"] or tissue.get("conductivity") != 0,
            f"tissues.{name}.conductivity: the torso must conduct. Give it about 2 mS/cm.",
        )
    if study["anatomy"].get("surround") == "infinite":
        _require(
            study["source"].get("model") != "bidomain",
            "source.model: bidomain needs a torso as its bath. Use monodomain, or a torso.",
        )
        _require(
            "inside" not in study["electrodes"],
            "electrodes.inside: with `surround: infinite` there is no skin. Remove the key.",
        )
    if "time" in study:
        samples = (study["time"]["stop"] - study["time"]["start"]) / study["time"]["step"]
        _require(samples >= 0, "time.stop: is before time.start. Make it later.")
        _require(
            samples < LIMITS["frames"],
            f"time.step: gives {samples:.3g} samples; the limit is {LIMITS['frames']:,}. Raise it.",
        )
    start, stop = study.get("qrs", (0, 1))
    _require(start < stop, "qrs: does not stop after it starts. Make the second time later.")
    _require(
        "time" in study or "voltage" in study["source"],
        "time: is missing. Add the samples in ms, as in `time: {start: 0, stop: 130, step: 1}`.",
    )


def _check_anatomy(anatomy: AnatomySettings) -> None:
    kinds = ALONE if "surround" in anatomy else ANATOMIES
    built_in = _one_kind(anatomy, "anatomy", kinds) in ("ring", "torso")
    _require(
        not (built_in and "surround" in anatomy),
        "anatomy.surround: a built-in model has its torso already. Remove the key.",
    )
    _require(
        not built_in or anatomy.setdefault("unit", "cm") == "cm",
        "anatomy.unit: built-in models are in cm. Remove the key.",
    )
    is_rule = isinstance(anatomy.get("fibres"), dict)
    _require(
        is_rule or not {"surfaces", "fibres"} <= anatomy.keys(),
        "anatomy.fibres: surfaces have no cells to give them for. Use `{helix: [60, -60]}`.",
    )
    _require(
        not (is_rule and "fibre_variable" in anatomy),
        "anatomy.fibre_variable: has no use with `helix`. Remove it.",
    )
    _require(any(anatomy["up"]), "anatomy.up: has no direction. Point it toward the head.")
    if ring := anatomy.get("ring"):
        (a, b), (x, y), r = ring["torso_axes"], ring["heart_centre"], ring["outer_radius"]
        _require(
            ring["inner_radius"] < r,
            "anatomy.ring.inner_radius: is not below outer_radius. Make it smaller.",
        )
        angles = [radians(half / 2) for half in range(720)]
        _require(
            max(hypot((x + r * cos(t)) / a, (y + r * sin(t)) / b) for t in angles) < 0.99,
            "anatomy.ring.heart_centre: the heart reaches outside the torso. Move it inward, "
            "or change outer_radius or torso_axes.",
        )
    limit = LIMITS["tetrahedra to make"]
    for key, cells in cells_to_make(anatomy).items():
        _require(
            cells <= limit,
            f"{key}: would make about {cells:.0e} cells; the limit is {limit:,}. Raise it; it is "
            "in cm.",
        )


def _check_placement(placement: PlacementSettings, key: str, electrodes: list[str]) -> None:
    kind = placement["distribution"]
    _require(
        placement.keys() & SPREADS.values() == {SPREADS[kind]},
        f"{key}: a {kind} distribution takes `{SPREADS[kind]}`. Give that, and no other of "
        f"{', '.join(SPREADS.values())}.",
    )
    for number, group in enumerate(placement.get("groups", [])):
        at = f"{key}.groups[{number}]"
        _require(
            kind != "observed", f"{at}: the table already holds all dependence. Remove groups."
        )
        _require(not {"std", "radius"} <= group.keys(), f"{at}: has std and radius. Keep one.")
        for name in group["electrodes"] if electrodes else []:
            find_electrode(name, electrodes, f"{at}.electrodes")


def _check_measured(measured: MeasuredSettings, placements: list[str]) -> None:
    _require(
        measured.get("placement", placements[0]) in placements,
        f"measured.placement: names no placement. Use one of {', '.join(placements)}.",
    )
    _require(
        not {"onset", "kind"} <= measured.keys(),
        "measured.kind: has no use with `onset`, which names one beat. Remove one of them.",
    )


def check_source(source: SourceSettings) -> None:
    """Refuse a section `source` whose keys contradict each other."""
    _require(
        "scale" not in source or "ensemble" in source,
        "source.scale: has no use without `ensemble`. Remove it, and change the velocity or the "
        "duration itself.",
    )
    kind, shape = _one_kind(source, "source", SOURCES), source["action_potential"]
    plain = len(source.get("sites", [])) == 1 and not source.keys() & {
        "endocardial_velocity",
        "regions",
    }
    _require(
        source["eikonal"] != "heat" or plain,
        "source.eikonal: the heat method takes one site and no endocardial_velocity or regions. "
        "Use marching.",
    )
    _require(
        "duration" not in shape
        or (kind in ("activation", "sites") and "repolarisation" not in source),
        "source.action_potential.duration: this source has its own repolarisation. Remove the key.",
    )
    _require(
        not ("mesh" in source and isinstance(shape.get("duration"), list)),
        "source.action_potential.duration: with source.mesh, give one number, or give "
        "source.repolarisation.",
    )
    for key in sorted(shape.keys() & {"longer_at_base", "shortening"}):
        _require(
            "duration" in shape and "mesh" not in source,
            f"source.action_potential.{key}: changes `duration`, on the anatomy's own heart. Give "
            "a duration and no source.mesh, or remove the key.",
        )
    _require(
        "habitual" not in source or "shortening" in shape,
        "source.habitual: has no use without action_potential.shortening. Remove it.",
    )
    for name, region in source.get("regions", {}).items():
        _check_region(region, f"source.regions.{name}", source)
    _require(
        shape["rest"] < shape["plateau"],
        "source.action_potential.plateau: is not above rest. Raise it.",
    )
    if kind == "model" and source["current"] == "cubic":
        _require(
            shape["rest"] < source["cubic"]["threshold"] < (shape["rest"] + shape["plateau"]) / 2,
            "source.cubic.threshold: no front can travel. Put it between rest and half way up.",
        )
    _require(
        source["mitchell_schaeffer"]["tau_out"] > 4.5 * source["mitchell_schaeffer"]["tau_in"],
        "source.mitchell_schaeffer.tau_out: no front can travel. Raise it above 4.5 tau_in.",
    )


def _check_region(region: RegionSettings, key: str, source: SourceSettings) -> None:
    _one_kind(region, key, REGIONS)
    shape, values = source["action_potential"], region.keys() - REGIONS.keys() - {"radius"}
    _require("mesh" not in source, f"{key}: has no use with source.mesh. Remove one of them.")
    _require(
        bool(values),
        f"{key}: is no different from the rest. Give it a velocity, duration, rest or plateau.",
    )
    _require(
        "sites" in source or not values & {"velocity", "endocardial_velocity"},
        f"{key}: has a velocity, but the activation times are given. Remove it.",
    )
    _require(
        "duration" not in region or "duration" in shape,
        f"{key}.duration: the rest of the heart has none. Give action_potential.duration too.",
    )
    if region.get("velocity") == 0:
        _require(len(values) == 1, f"{key}: a scar never fires. Give it no other value.")
        _require(
            source["front"] == "integrated",
            f"{key}: a scar needs `front: integrated`. Remove source.front.",
        )
    _require(
        region.get("rest", shape["rest"]) <= region.get("plateau", shape["plateau"]),
        f"{key}.plateau: is below its rest. Raise it.",
    )


def _one_kind(section: Mapping[str, object], key: str, kinds: Kinds) -> str:
    """Return the section's one kind, and refuse keys that this kind lacks or has no use for."""
    given = [kind for kind in kinds if kind in section]
    _require(
        len(given) == 1,
        f"{key}: has {' and '.join(given) or 'no kind'}. Give exactly one of {', '.join(kinds)}.",
    )
    needed, allowed = kinds[given[0]]
    for name in needed:
        _require(name in section, f"{key}.{name}: is missing, and `{given[0]}` needs it. Add it.")
    for name in {name for _, names in kinds.values() for name in names} - set(allowed):
        _require(name not in section, f"{key}.{name}: has no use with `{given[0]}`. Remove it.")
    return given[0]


def _require(condition: bool, message: str) -> None:
    if not condition:
        raise InputError(message)
