"""What the rules ask of the studies: which files to make, and from which others."""

import json
import re
from collections.abc import Sequence
from functools import cached_property
from math import ceil
from pathlib import Path
from typing import Any

from ecguq.errors import InputError
from ecguq.pipeline.stages import STAGE_OF_RULE, STAGES, resolve, seen_by, stages_of
from ecguq.report.contents import chapters_of, companions, exhibits
from ecguq.study.files import megabytes, user_files
from ecguq.study.load import Study, load_study, naming
from ecguq.study.roles import kind_of
from ecguq.study.sections import StudySettings

ONLY = "ECGUQ_STUDIES"  # by this JSON list `ecguq run` names its studies, to Slurm jobs too
MB_PER_JOB = 200  # of mesh files, for each job that solves lead fields on a cluster
FOR_USERS, OF_ONE_ECG = (
    ("report.html", "settings.json"),
    ("ecg.csv", "lead_fields.vtu", "densities.vtu"),
)


def folder_name(name: str) -> str:
    """Snakemake takes <word> in a path for a variable, and has no way to escape it."""
    return re.sub(r"<([a-z][a-z0-9_]*)>", r"‹\1›", name)


def _branch(study: Study) -> tuple[str, str]:
    """Return the folder of a study's further cases, and how a message starts to name one."""
    is_cohort = kind_of(study.settings) == "cohort"
    return ("patients", "the patient ") if is_cohort else ("variations", "sweep.variations.")


class Plan:
    """A case is a study, a variation or a patient, named by its folder under results/."""

    def __init__(self, given: Sequence[str], also: Sequence[str] = ()) -> None:
        """`also` names shipped studies, which give way to a given one of the same name."""
        self.asked = list(dict.fromkeys(folder_name(Path(name).stem) for name in given))
        self.studies: dict[str, Study] = {}
        self.cases: dict[str, StudySettings] = {}
        self.origin: dict[str, str] = {}  # how messages name each case
        for study in map(load_study, [*given, *(name for name in also if name not in self.asked)]):
            name = folder_name(study.name)
            if not self.studies.setdefault(name, study).path.samefile(study.path):
                raise InputError(f"{study.path}: another study has this name. Rename one of them.")
            self.cases[name], self.origin[name] = study.settings, str(study.path)
            for variation, case in zip(study.variations, self.variations(name)[1:]):
                self.cases[case] = study.variations[variation]
                self.origin[case] = f"{study.path}: {_branch(study)[1]}{variation}"
        self._files: dict[str, dict[str, str]] = {case: {} for case in self.cases}
        first: dict[tuple[str, str, str], str] = {}
        self._named: set[Path] = set()
        for case, settings in self.cases.items():
            with naming(self.origin[case]):  # a missing file is refused before any job starts
                self._named.update(user_files(settings))
            for stage in stages_of(settings):
                same = case.split("/")[0], stage, json.dumps(seen_by(stage, settings))
                self._files[case][stage] = first.setdefault(same, f"results/{case}/{stage}.nc")

    def file(self, case: str, stage: str) -> str:
        return self._files[case][stage]

    def folder(self, case: str) -> Path:
        """Return the folder of the case's study file."""
        return self.studies[case.split("/")[0]].path.parent

    def variations(self, study: str) -> list[str]:
        names = map(folder_name, self.studies[study].variations)
        return [study, *(f"{study}/{_branch(self.studies[study])[0]}/{name}" for name in names)]

    def targets(self, study: str) -> list[str]:
        shown = exhibits(chapters_of(self.cases[study]))
        made = [*FOR_USERS, *OF_ONE_ECG * ("ecg" in self._files[study]), *shown, *companions(shown)]
        return [*self._files[study].values(), *(f"results/{study}/{name}" for name in made)]

    def files(self, study: str) -> list[str]:
        """Return the files of a study and its variations, but for the parts of split stages."""
        stages = [file for case in self.variations(study) for file in self._files[case].values()]
        exports = [
            file.removesuffix("nc") + suffix
            for case in self.variations(study)
            for stage, file in self._files[case].items()
            for suffix in STAGES[stage].exports
        ]
        kept = [
            f"results/{case}/{name}.nc"
            for case in self.variations(study)
            for stage in self._files[case]
            for name in STAGES[stage].keeps
        ]
        return [*self.targets(study), *self.chapters(study), *stages, *exports, *kept]

    def is_input(self, file: Path) -> bool:
        """Return whether a study names this file, as one may name another's simulation."""
        return file.resolve() in self._resolved

    @cached_property
    def _resolved(self) -> set[Path]:
        return {path.resolve() for path in self._named}

    def jobs(self, case: str, cluster: bool) -> int:
        """Return how many jobs share the solves. On one machine, more only repeat the set-up."""
        size = megabytes(user_files(self.cases[case]["anatomy"])) * cluster
        return self.cases[case].get("jobs", max(1, ceil(size / MB_PER_JOB)))

    def inputs(self, case: str, rule: str, reads: Sequence[str]) -> dict[str, Any]:
        """Return the files of those stages in `reads` that the case has, by their names there."""
        stage = STAGES.get(STAGE_OF_RULE.get(rule, ""))
        if stage and stage.inputs_of == "variations":
            members = [self._files[member] for member in self.variations(case)]
            return {name: [files[name] for files in members if name in files] for name in reads}
        if stage and stage.inputs_of == "truth":
            case = f"{case}/variations/{folder_name(self.cases[case]['localise']['truth'])}"
        study = self.cases[case]
        found = resolve(reads, study, not stage or stage.refined(study))
        return {name: self.file(case, other) for name, other in found.items()}

    def parts(self, stage: str, whole: str, case: str) -> list[str]:
        """Return the files of a stage that is split, which the stage `whole` gathers."""
        count = STAGES[stage].parts
        assert count
        return [f"results/{case}/shares/{whole}.{k}.nc" for k in range(count(self.cases[case]))]

    def chapters(self, study: str) -> list[str]:
        return [f"results/{study}/chapters/{name}.json" for name in chapters_of(self.cases[study])]
