"""The report's chapters, in reading order, and what each makes."""

from dataclasses import dataclass
from pathlib import Path

from ecguq.pipeline.stages import stages_of
from ecguq.study.leads import MAPS, STANDARD_12
from ecguq.study.roles import kind_of
from ecguq.study.sections import StudySettings


@dataclass(frozen=True)
class Entry:
    """Its code is chapters/<name>.py, and its text workflow/report/chapters/<name>.html."""

    needs: str  # a stage, a section of the study, the question of its sweep, or its kind of leads
    figures: list[str]
    tables: list[str]


# The study's own question comes first.
CHAPTERS = {
    "cohort": Entry("cohort", ["cohort"], ["cohort", "cohort_summary", "changes", "faults"]),
    "calibration": Entry(
        "calibration",
        ["calibrated", "calibrated_beat", "calibrated_map", "narrowing", "check_lead"],
        ["parameters", "fitted_moves", "fitted_body"],
    ),
    "origin": Entry("origin", ["origin", "origin_fit"], []),
    "measured": Entry("comparison", ["measured", "moves", "regions"], ["measured", "moves"]),
    "published": Entry("published", ["authors"], ["printed", "spreads"]),
    "localise": Entry("measurements", ["localise"], ["localise"]),
    "models": Entry("models", ["models", "activation_maps"], ["models", "model_costs", "speeds"]),
    "ensemble": Entry("ensemble", ["ensemble"], ["ensemble"]),
    "convergence": Entry("convergence", ["convergence"], ["convergence"]),
    "differences": Entry("differences", ["variations"], ["variations"]),
    "changes": Entry("changes", [], ["changes"]),
    "budget": Entry("ecg", ["budget"], ["budget"]),
    "twelve": Entry("twelve", ["ecg", "widest"], ["summary"]),
    "bands": Entry("traces", ["ecg"], ["summary"]),
    "maps": Entry("map", ["maps", "widest"], ["leads"]),
    "inputs": Entry("uncertain", ["total_band"], ["inputs"]),
    "setup": Entry("ecg", ["geometry", "fields"], ["electrodes"]),
    "ventricles": Entry("ventricles", ["ventricles"], []),
    "mesh": Entry("estimate", ["mesh_error"], ["mesh_error"]),
    "blame": Entry("quantiles", ["variance_parts", "quantiles"], ["ranking"]),
    "explore": Entry("quantiles", [], []),
    "clinical": Entry("measures", ["measures"], ["measures", "criteria", "amplitudes"]),
    "factor": Entry("factor", ["remainder", "covariance"], ["ranks"]),
    "forward": Entry("forward", ["potential"], ["forward", "cost"]),
    "monte_carlo": Entry("monte_carlo", ["monte_carlo"], ["monte_carlo", "coverage"]),
    "warnings": Entry("ecg", [], []),
}


def chapters_of(study: StudySettings) -> list[str]:
    if kind_of(study) == "cohort":
        return ["cohort"]
    has = [*stages_of(study), *study, study.get("sweep", {}).get("question")]
    has += ["differences"] * ("routes" in has and "forward" not in has)  # no check shows them
    has += ["changes"] * ("differences" in has and "measures" in has)
    has += ["uncertain"] * ("ensemble" in study["source"])  # its members are such inputs
    has += ["estimate"] * study["mesh_error"]
    has += ["origin"] * ("localise" in study and "measured" in study)
    if study["leads"] in MAPS:  # what the quantiles' chapter shows grows with leads × electrodes
        has = ["map", *(name for name in has if name != "quantiles")]
    else:
        is_twelve = study["leads"] == "standard-12" or list(study["leads"]) == list(STANDARD_12)
        has.append("twelve" if is_twelve else "traces")
    return [name for name, entry in CHAPTERS.items() if entry.needs in has]


def under_the_verdict(study: StudySettings) -> list[str]:
    """The chapters whose first figure stands there: the budget, and the first of the others."""
    return ["budget", next(name for name in chapters_of(study) if name != "budget")]


def exhibits(chapters: list[str]) -> list[str]:
    """The figures and tables of the chapters, as paths within a study's results."""
    figures = [f"figures/{name}.png" for chapter in chapters for name in CHAPTERS[chapter].figures]
    return figures + [
        f"tables/{name}.csv" for chapter in chapters for name in CHAPTERS[chapter].tables
    ]


def caption_of(exhibit: str) -> str:
    """The file from which Snakemake's own report takes it."""
    return f"captions/{Path(exhibit).name}.rst"


def companions(exhibits: list[str]) -> list[str]:
    """Their captions, and each figure as a vector file."""
    vectors = [path.replace(".png", ".svg") for path in exhibits if path.endswith(".png")]
    return [*map(caption_of, exhibits), *vectors]
