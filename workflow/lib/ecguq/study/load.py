"""Loading a study file into checked settings, for the study and each of its variations."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from ecguq.errors import InputError
from ecguq.formats.text import opened
from ecguq.paths import STUDIES
from ecguq.study.consistency import check_consistency
from ecguq.study.document import TEXTS, read_document
from ecguq.study.files import user_files
from ecguq.study.fitted import central_source, check_prediction
from ecguq.study.fitting import check_fit
from ecguq.study.patients import read_patients, without_rivals
from ecguq.study.schema import complete, schema, validate
from ecguq.study.sections import StudySettings, SweepSettings
from ecguq.study.shorthands import spelt_out
from ecguq.types import Values

# Not inherited by variations: they make an ECG, and the study's own report gathers them.
OWN = ("sweep", "checks", "measured", "calibrate", "localise", "published")


@dataclass(frozen=True)
class Study:
    """A study file's checked settings, and those of each of its variations."""

    path: Path
    settings: StudySettings
    variations: dict[str, StudySettings]  # for a cohort, its patients

    @property
    def name(self) -> str:
        return self.path.stem


def shipped() -> list[str]:
    """Return the names of the studies that come with ecguq."""
    return sorted(path.stem for path in STUDIES.glob("*.yaml"))


def find_study(given: str | Path) -> Path:
    """Return the path of a study, given as a file or as the name of a shipped one."""
    if Path(given).is_file():
        return Path(given).absolute()
    if str(given) in shipped():
        return STUDIES / f"{given}.yaml"
    raise InputError(
        f"{given}: there is no such study. Name a YAML file, or one of {', '.join(shipped())}."
    )


@contextmanager
def naming(where: str | Path) -> Iterator[None]:
    """Put the study file's name in front of the key that a refusal names."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def load_study(given: str | Path) -> Study:
    path = find_study(given)
    document = read_document(path)
    with naming(path):
        _check_folder_name(path.stem, "its name")
        if isinstance(document, dict) and _names_a_cohort(document.get("sweep")):
            return _cohort(document, path)
        settings = _checked(document, path.parent)
        sweep = settings.get("sweep")
        if sweep and ("variations" not in sweep or "keep" in sweep):
            raise InputError("sweep: needs `variations`, or for a cohort `table` and any `keep`.")
        variations = _variations(document, settings, sweep, path.parent) if sweep else {}
        _check_localise(settings, variations)
        if "calibrate" in settings:
            check_fit("calibrate", settings)
        if sweep:
            _check_coarser(sweep)
    return Study(path, settings, variations)


def _variations(
    document: Values, settings: StudySettings, sweep: SweepSettings, folder: Path
) -> dict[str, StudySettings]:
    inherited, variations = {key: value for key, value in document.items() if key not in OWN}, {}
    for name, changes in sweep.get("variations", {}).items():
        with naming(f"sweep.variations.{name}"):
            _check_folder_name(name, "the name")
            if name == sweep["reference"]:
                raise InputError("has the name of sweep.reference. Rename one of them.")
            if own := [key for key in changes if key.split(".")[0] in OWN]:
                raise InputError(f"{own[0]}: belongs to the whole study. Remove it here.")
            variations[name] = _checked(changed(inherited, changes), folder)
            _check_comparable(variations[name], settings)
    return variations


def _names_a_cohort(sweep: Any) -> bool:
    return isinstance(sweep, dict) and ("table" in sweep or sweep.get("question") == "cohort")


def _cohort(document: Values, path: Path) -> Study:
    """Return a cohort. Only its patients' studies need be whole, and a faulty one is set aside."""
    own = {key: document[key] for key in (*TEXTS, "accept", "sweep") if key in document}
    validate(own, schema() | {"required": []})
    cohort = {
        key: complete(value, path.parent, schema()["properties"][key]) for key, value in own.items()
    }
    sweep = cohort["sweep"] = cohort["sweep"] | {"question": "cohort"}
    if "table" not in sweep or own["sweep"].get("question", "cohort") != "cohort":
        raise InputError(
            "sweep: a cohort has `table` and `question: cohort`. Give both or neither."
        )
    if other := sorted(document.keys() & set(OWN) - {"sweep", "measured"}):
        raise InputError(f"{other[0]}: has no use in a cohort. Remove it.")
    shared, patients, faults = {k: v for k, v in document.items() if k != "sweep"}, {}, {}
    for name, changes in read_patients(Path(sweep["table"])).items():
        try:
            if isinstance(changes, InputError):
                raise changes
            _check_folder_name(name, "the name")
            given = changed(without_rivals(shared, changes), changes)
            patients[name] = _patient(name, given, sweep, path.parent)
        except InputError as error:
            faults[name] = str(error)
    if not patients and len(set(faults.values())) == 1:  # the study's own fault
        raise InputError(next(iter(faults.values())))
    cohort["cohort"] = {"patients": list(patients), "faults": faults}
    return Study(path, cast(StudySettings, cohort), patients)


def _patient(name: str, document: Values, sweep: SweepSettings, folder: Path) -> StudySettings:
    document = {key: value for key, value in document.items() if key not in TEXTS}
    settings = _checked(document, folder)
    variations = _variations(document, settings, sweep, folder)
    for case in settings, *variations.values():
        if case["leads"] != "standard-12" or case["method"] != "modes":
            raise InputError("leads: a cohort's readings need standard-12, and `method: modes`.")
        for file in user_files(case):
            with opened(file):  # one that cannot be read would stop the planning of all
                pass
    member = {"name": name, "reference": sweep["reference"], "variations": variations}
    member["keep"] = sweep.get("keep", "lead-fields")
    return cast(StudySettings, dict(settings) | {"member": member})


def _checked(document: Any, folder: Path) -> StudySettings:
    document = spelt_out(document)
    validate(document)
    settings = complete(document, folder)
    if path := settings["source"].get("ensemble"):
        unit = settings["anatomy"].get("unit", "cm")
        settings["source"] = central_source(document["source"], path, unit)
        check_prediction(settings)
    check_consistency(settings)
    return settings


def changed(document: Values, changes: Values) -> Values:
    """Return a copy of the document with the dotted keys replaced. None removes a key."""
    document = deepcopy(document)
    for dotted, value in changes.items():
        *parents, key = dotted.split(".")
        section = document
        for parent in parents:
            if not isinstance(section.get(parent, {}), dict):
                raise InputError(f"{dotted}: '{parent}' has no keys. Replace it as a whole.")
            # A copy, because an alias may share this section with another.
            section[parent] = section = dict(section.get(parent, {}))
        if value is not None:
            section[key] = value
        elif section.pop(key, None) is None:
            raise InputError(f"{dotted}: is null, but there is no such key to remove. Correct it.")
    return document


def _check_comparable(variation: StudySettings, study: StudySettings) -> None:
    for key, same in {
        "leads": list(variation["leads"]) == list(study["leads"]),
        "placements": list(variation["placements"]) == list(study["placements"]),
        "time": variation.get("time") == study.get("time"),
    }.items():
        if not same:
            raise InputError(
                f"{key}: differ from the study's, so the results cannot be set side by side. "
                "Keep the same times, and the same names of leads and placements."
            )


def _check_coarser(sweep: SweepSettings) -> None:
    pairs, names = sweep.get("coarser", {}), {sweep["reference"], *sweep["variations"]}
    named = [*pairs, *pairs.values()]
    if pairs and not (sweep["reference"] in pairs and len(named) == len(names.intersection(named))):
        raise InputError(
            f"sweep.coarser: must pair {sweep['reference']}, and any other source, with a "
            "variation of its own. Correct the names."
        )


def _check_localise(study: StudySettings, variations: dict[str, StudySettings]) -> None:
    if "localise" not in study:
        return
    truth = study["localise"].get("truth")
    if truth is None and "measured" not in study:
        raise InputError(
            "localise: has no beat to locate. Add a `measured` beat, or localise.truth for trials."
        )
    if truth is not None and truth not in variations:
        raise InputError("localise.truth: names no variation. Add it to sweep.variations.")
    for case in study, variations.get(truth or "", study):
        check_fit("localise", case | {"method": study["method"]})


def _check_folder_name(name: str, what: str) -> None:
    if re.search(r"[/\\{}\x00-\x1f]|^[.\s]|\s$|^$", name) or len(name.encode()) > 200:
        raise InputError(
            f"{what} becomes a folder's. Use one under 200 bytes with no slash or brace, that "
            "starts with no dot, and has no space at either end."
        )
