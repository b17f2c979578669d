"""What the rules ask of the studies: which files to make, from what, and with which settings."""

import json
import re
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from math import ceil
from pathlib import Path
from typing import Any

from ecguq.errors import InputError
from ecguq.formats.companions import files_of
from ecguq.formats.text import existing
from ecguq.paths import PACKAGE, WORKFLOW
from ecguq.report.contents import chapters_of, exhibits
from ecguq.run.digests import digest
from ecguq.run.messages import say
from ecguq.study.cost import estimate_cost, warn_if_costly
from ecguq.study.load import Study, load_study, naming
from ecguq.study.stages import SECTIONS, seen_by, stages_of
from ecguq.types import Settings

BYTES_PER_JOB = 200e6  # of mesh files, for each job that solves lead fields
FILE_KEYS = (
    "mesh",
    "fibres",
    "file",
    "voltage",
    "activation",
    "repolarisation",
    "curves",
    "figures",
)
FOR_USERS = ("report.html", "settings.json", "ecg.csv", "lead_fields.vtu", "densities.vtu")
Lookup = Callable[[Any], Any]  # of a job's wildcards


class Plan:
    """A case is a study or one of its variations, named by its folder under results/."""

    def __init__(self, given: list[str], also: Sequence[str] = ()) -> None:
        """`also` names shipped studies, which give way to a given one of the same name."""
        self.studies: dict[str, Study] = {}
        self.cases: dict[str, Settings] = {}
        taken = {Path(name).stem for name in given}
        for study in map(load_study, [*given, *(name for name in also if name not in taken)]):
            if self.studies.setdefault(study.name, study).path != study.path:
                raise InputError(f"{study.path}: another study has this name. Rename one of them.")
            self.cases[study.name] = study.settings
            self.cases |= {f"{study.name}/variations/{n}": s for n, s in study.variations.items()}
        self._owner: dict[tuple[str, str], str] = {}
        first: dict[tuple[str, str, str], str] = {}
        for case, settings in self.cases.items():
            with naming(self.origin(case)):
                user_files(settings)  # refuses a missing file before any job starts
            for stage in stages_of(settings):
                key = case.split("/")[0], stage, json.dumps(seen_by(stage, settings))
                self._owner[case, stage] = first.setdefault(key, case)

    @property
    def pattern(self) -> str:
        return "|".join(map(re.escape, sorted(self.cases, key=len, reverse=True)))

    def origin(self, case: str) -> str:
        """How messages name the case."""
        study, _, variation = case.partition("/variations/")
        return f"{self.studies[study].path}" + f": sweep.variations.{variation}" * bool(variation)

    def file(self, case: str, stage: str) -> str:
        return f"results/{self._owner[case, stage]}/{stage}.nc"

    def targets(self, names: list[str]) -> list[str]:
        """Every stage too, so that a deleted one is made again."""
        files = []
        for study in (name if name in self.studies else Path(name).stem for name in names):
            made = [*FOR_USERS, *exhibits(chapters_of(self.cases[study]))]
            files += [f"results/{study}/{name}" for name in made]
            files += [self.file(study, stage) for stage in stages_of(self.cases[study])]
        return files

    def files_by_stage(self) -> list[set[str]]:
        """In an order in which they can be made."""
        return [
            {self.file(case, stage) for case in self.cases if (case, stage) in self._owner}
            for stage in SECTIONS
        ]

    def variations(self, study: str) -> list[str]:
        return [study, *(f"{study}/variations/{name}" for name in self.studies[study].variations)]

    def announce_cost(self, names: list[str]) -> None:
        """A file that cannot be read is left to the job that reads it."""
        for study in (name if name in self.studies else Path(name).stem for name in names):
            with suppress(InputError), warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
                cost = estimate_cost([self.cases[case] for case in self.variations(study)])
                warn_if_costly(cost, self.cases[study].get("accept", []))

    def jobs(self, case: str) -> int:
        settings = self.cases[case]
        size = sum(Path(path).stat().st_size for path in user_files(settings["anatomy"]))
        return settings.get("jobs", max(1, ceil(size / BYTES_PER_JOB)))

    # The rest give functions of a job's wildcards, for the rules.

    def made(self, *stages: str) -> Lookup:
        """The files of those of the stages that the case has, by name."""
        return lambda w: {s: self.file(w.case, s) for s in stages if (w.case, s) in self._owner}

    def given(self, section: str) -> Lookup:
        return lambda w: user_files(self.cases[w.case].get(section, {}))

    def content(self, *sections: str) -> Lookup:
        """Of the files that these name. Snakemake would miss one that is replaced by an older."""
        return lambda w: [digest(path) for name in sections for path in self.given(name)(w)]

    def recording(self, wildcards: Any) -> list[str]:
        return user_files({"voltage": self.cases[wildcards.case]["source"].get("voltage")})

    def settings(self, stage: str) -> Lookup:
        """As text, because Snakemake would not notice a change in the order of keys."""
        return lambda w: json.dumps(seen_by(stage, self.cases[w.case]))

    def work(self, estimate: Callable[[Settings, float], float]) -> Callable[[Any, float], float]:
        return lambda w, size: estimate(self.cases[w.case], size)

    def shares(self, wildcards: Any) -> list[str]:
        case, jobs = wildcards.case, self.jobs(wildcards.case)
        return [f"results/{case}/shares/lead_fields.{k}.{jobs}.nc" for k in range(jobs) if jobs > 1]

    def batches(self, wildcards: Any) -> list[str]:
        settings = self.cases[wildcards.case]["checks"]["monte_carlo"]
        count = min(settings["batches"], ceil(settings["draws"] / 1000))
        return [f"results/{wildcards.case}/shares/monte_carlo.{k}.nc" for k in range(count)]

    def members(self, wildcards: Any) -> dict[str, list[str]]:
        cases, stages = self.variations(wildcards.case), list(SECTIONS)
        return {
            stage: [self.file(case, stage) for case in cases if (case, stage) in self._owner]
            for stage in stages[: stages.index("ecg") + 1]
        }

    def truth(self, wildcards: Any) -> dict[str, str]:
        case = f"{wildcards.case}/variations/{self.cases[wildcards.case]['localise']['truth']}"
        return {stage: self.file(case, stage) for stage in ("anatomy", "conductor", "ecg")}

    def chapters(self, wildcards: Any) -> list[str]:
        names = chapters_of(self.cases[wildcards.case])
        return [f"results/{wildcards.case}/chapters/{name}.html" for name in names]


def user_files(section: Any) -> list[str]:
    """The files that a part of a study names."""
    if not isinstance(section, dict):
        return []
    named = [value for key, value in section.items() if key in FILE_KEYS]
    named += section["surfaces"].values() if isinstance(section.get("surfaces"), dict) else []
    paths = [value for value in named if isinstance(value, str) and Path(value).is_absolute()]
    if braced := [path for path in paths if re.search("[{}]", path)]:
        raise InputError(f"{braced[0]}: Snakemake cannot follow a path with braces. Rename it.")
    # An electrode table may be a .pts file with no mesh around it.
    whole = [
        p
        for path in paths
        for p in ([existing(path)] if path == section.get("file") else files_of(path))
    ]
    return [*map(str, whole), *(path for part in section.values() for path in user_files(part))]


def code(script: str, *modules: str) -> list[str]:
    """The files that a script imports, at any depth, so that an edit to one reruns the stage."""
    found, waiting = set(), [*_imports(WORKFLOW / "scripts" / f"{script}.py"), *modules]
    while waiting:
        module = PACKAGE.parent / waiting.pop().replace(".", "/")
        path = module / "__init__.py" if module.is_dir() else module.with_suffix(".py")
        if path not in found:
            found.add(path)
            waiting += _imports(path)
    return sorted(map(str, found))


@cache
def _imports(path: Path) -> list[str]:
    text = path.read_text(encoding="utf-8")
    return re.findall(r"^\s*from ((?:ecguq|benchmarks)\.[\w.]+) import", text, re.M)
