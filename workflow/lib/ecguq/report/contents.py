"""The report's chapters, in reading order: what each reads and what it makes."""

from dataclasses import dataclass

from ecguq.study.stages import stages_of
from ecguq.types import Settings


@dataclass(frozen=True)
class Entry:
    """Its code is chapters/<name>.py, and its text workflow/report/chapters/<name>.html."""

    needs: str  # the stage or section that a study must have to get this chapter
    reads: list[str]  # stages, of which it gets those that the study has
    figures: list[str]
    tables: list[str]
    question: str | None = None  # of the sweep


CHAPTERS = {
    "bands": Entry("ecg", ["anatomy", "marginals", "lead_fields", "source", "ecg"], ["ecg"], ["summary"]),
    "published": Entry(
        "published",
        ["anatomy", "marginals", "factor", "lead_fields", "ecg", "forward"],
        ["authors"],
        ["printed", "spreads"],
    ),
    "localise": Entry("localise", ["localise"], ["localise"], ["localise"]),
    "models": Entry("sweep", ["anatomy", "sweep"], ["activation_maps", "models"], ["models", "model_costs", "speeds"], "models"),
    "ensemble": Entry("sweep", ["sweep"], ["ensemble"], ["ensemble"], "ensemble"),
    "convergence": Entry("sweep", ["sweep"], ["convergence"], ["convergence"], "convergence"),
    "differences": Entry("sweep", ["sweep"], ["variations"], ["variations"], "differences"),
    "blame": Entry("quantiles", ["ecg", "quantiles"], ["variance_parts", "quantiles"], ["ranking"]),
    "clinical": Entry("measures", ["measures"], ["measures"], ["measures", "amplitudes"]),
    "setup": Entry(
        "ecg", ["anatomy", "marginals", "lead_fields", "source"], ["geometry", "fields"], ["electrodes"]
    ),
    "factor": Entry("factor", ["factor", "two_time"], ["remainder", "covariance"], ["ranks"]),
    "forward": Entry(
        "forward",
        ["anatomy", "marginals", "lead_fields", "ecg", "forward", "monte_carlo", "sweep"],
        ["potential"],
        ["forward", "cost"],
    ),
    "monte_carlo": Entry(
        "monte_carlo", ["ecg", "monte_carlo", "sweep"], ["monte_carlo"], ["monte_carlo", "coverage"]
    ),
}


def chapters_of(study: Settings) -> list[str]:
    has, question = [*stages_of(study), *study], study.get("sweep", {}).get("question")
    return [name for name, c in CHAPTERS.items() if c.needs in has and c.question in (None, question)]
