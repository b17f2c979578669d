"""The stages of a study. The workflow, the library, `ecguq check` and the tests walk this table.

A stage's result is the file `<stage>.nc`. Functions are named here and not imported, so that a job
loads only its own code, and is repeated only when that code changes.
"""

from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, field
from math import ceil
from typing import Any, Literal, cast

from ecguq.pipeline.workload import Estimate, Workload
from ecguq.study.roles import DERIVED, Seen, kind_of, solves_directly, with_roles
from ecguq.study.sections import StudySettings
from ecguq.study.shorthands import uses_ventricles
from ecguq.types import Values

BODY = "body"  # as an input, it stands for `refined` where a study has that, and else for `anatomy`


@dataclass(frozen=True)
class Stage:
    """One step from a study to its results."""

    # Its path below `ecguq`. Its name is also that of the rule and of the log. It takes its inputs
    # by their names, and may take `study` and `threads`.
    function: str
    reads: tuple[str, ...] = ()  # the earlier stages that are its inputs, if the study has them
    settings: tuple[str, ...] = ()  # the sections or roles that it sees, besides its inputs'
    wanted: Callable[[StudySettings], bool] = lambda study: True
    cost: Callable[[Workload], Estimate] = Workload.negligible
    checks: tuple[str, ...] = ()  # functions that judge its first input, a body, before it runs
    refined: Callable[[StudySettings], bool] = lambda study: True  # whether BODY may be refined
    # Whether one process may make it beside the later stages. It must write no file.
    beside: Callable[[StudySettings], bool] = lambda study: False
    # For the parts that a stage is split into: how many a study has. Each gets its `number`.
    parts: Callable[[StudySettings], int] | None = None
    inputs_of: Literal["study", "variations", "truth"] = "study"  # whose results it reads
    exports: dict[str, str] = field(default_factory=dict)  # the writers of its further outputs
    of: Literal["study", "member", "cohort"] = "study"  # the kind of case that has it
    runs: tuple[str, ...] = ()  # stages that it makes by itself, with all that they draw on
    keeps: tuple[str, ...] = ()  # those of them whose files it may leave in its `folder`

    @property
    def rule(self) -> str:
        return self.function.rpartition(".")[2]

    @property
    def functions(self) -> list[str]:
        """All that its job calls."""
        return [self.function, *self.checks, *self.exports.values()]

    @property
    def code(self) -> list[str]:
        """Those functions, and the ones of the stages that it runs."""
        within = set(self.runs)
        for name in reversed(STAGES):
            reads = STAGES[name].reads if name in within else ()
            within.update("refined" if read == BODY else read for read in reads)
        return self.functions + [
            f for name in STAGES if name in within for f in STAGES[name].functions
        ]


def _by_cholesky(study: StudySettings) -> bool:
    return study["method"] == "cholesky"


def _batches(study: StudySettings) -> int:
    settings = study["checks"]["monte_carlo"]
    return min(settings["batches"], ceil(settings["draws"] / 1000))


_TISSUES = "plausibility.regions.check_regions", "plausibility.conductivities.check_conductivities"

# A stage comes after all that it reads. Where one fault would hide another, its stage is first.
STAGES = {
    "anatomy": Stage(
        "anatomy.build.make_mesh",
        settings=("anatomy", "heart_tags", "left_out"),
        cost=Workload.meshing,
    ),
    "refined": Stage(
        "lead_fields.refinement.refine_mesh",
        reads=("anatomy",),
        settings=("tissues", "electrodes", "leads", "solver", "accuracy"),
        wanted=lambda study: "accuracy" in study,
        cost=Workload.refining,
        checks=("plausibility.model.check_body", *_TISSUES),
    ),
    "marginals": Stage(
        "placement.quadrature.integrate_marginals",
        reads=(BODY,),
        settings=("electrodes", "placements", "air_tags", "wired"),
        checks=("plausibility.model.check_model",),
    ),
    "conductor": Stage(
        "conductor.matrices.assemble_conductor",
        reads=(BODY,),
        settings=("tissues",),
        checks=_TISSUES,
    ),
    "source": Stage(
        "source.prepare.prepare_source",
        reads=(BODY,),
        settings=("tissues", "source", "time", "solver"),
        cost=Workload.simulating,
        refined=lambda study: "mesh" in study["source"],  # or its values are at the given nodes
        beside=lambda study: "sites" in study["source"] and "model" not in study["source"],
    ),
    "ventricles": Stage(
        "anatomy.ventricles.find_ventricles",
        reads=("anatomy",),
        settings=("tissues",),
        wanted=uses_ventricles,
        exports={"vtu": "report.paraview.write_ventricles"},
    ),
    "load_correlation": Stage(
        "placement.correlation.correlate_loads",
        reads=("marginals",),
        settings=("leads",),
        wanted=_by_cholesky,
    ),
    "factor": Stage(
        "placement.cholesky.factorise_correlation",
        reads=("load_correlation",),
        settings=("cholesky",),
        wanted=_by_cholesky,
    ),
    "shares": Stage(
        "lead_fields.build.solve_share",
        reads=(BODY, "conductor", "marginals", "factor"),
        settings=("leads", "solver", "method", "modes", "cholesky", "mesh_error", "uncertain"),
        parts=lambda study: 0,  # one process gains nothing by them; `Reruns.shares` counts a run's
    ),
    "lead_fields": Stage(
        "lead_fields.build.solve_lead_fields",
        reads=("anatomy", BODY, "conductor", "marginals", "factor", "shares"),
        settings=("depth_array",),
        cost=Workload.solving,
        checks=("plausibility.uncertain.check_uncertain",),
    ),
    "ecg": Stage(
        "forward.compute_ecg",
        reads=("lead_fields", "source"),
        settings=("accept",),
        cost=Workload.streaming,
        exports={"csv": "ecg.export.write_csv"},
    ),
    "two_time": Stage("ecg.two_time.correlate_times", reads=("ecg",), wanted=_by_cholesky),
    "quantiles": Stage(
        "ecg.displaced.sample_quantiles",
        reads=("ecg",),
        wanted=lambda study: not _by_cholesky(study),
    ),
    "measured": Stage(
        "measured.beat.take_beat",
        settings=("electrodes", "leads", "measured"),
        wanted=lambda study: "measured" in study,
    ),
    "measures": Stage(
        "ecg.measures.sample_measures",
        reads=("ecg", "measured"),
        settings=("qrs", "chambers", "patient"),
        wanted=lambda study: not _by_cholesky(study) and study["leads"] == "standard-12",
    ),
    "comparison": Stage(
        "inference.displacements.compare.compare_beats",
        reads=("ecg", "measured"),
        wanted=lambda study: "measured" in study,
    ),
    "atlas": Stage(
        "inference.calibrate.problem.prepare_atlas",
        reads=("anatomy", "lead_fields"),
        settings=("source", "time", "calibrate.ranges"),
        wanted=lambda study: "calibrate" in study,
        cost=Workload.tabulating,
    ),
    "runs": Stage(
        "inference.calibrate.runs.fit_beats",
        reads=("lead_fields", "atlas", "measured"),
        settings=("calibrate",),
        parts=lambda study: study["calibrate"]["runs"] + 1,  # the last leaves a lead out
    ),
    "calibration": Stage(
        "inference.calibrate.ensemble.gather_runs",
        reads=("lead_fields", "atlas", "measured", "runs"),
        settings=("accept",),
        wanted=lambda study: "calibrate" in study,
        cost=Workload.calibrating,
        exports={"vtu": "report.paraview.write_calibration"},
    ),
    "forward": Stage(
        "checks.forward.solve_forward",
        reads=(BODY, "conductor", "marginals", "source"),
        settings=("leads", "checks.every", "checks.snapshots"),
        wanted=solves_directly,
        cost=Workload.solving_frames,
    ),
    "batches": Stage(
        "checks.monte_carlo.draw_batch",
        reads=(BODY, "forward", "ecg", "quantiles"),
        settings=("checks",),
        parts=_batches,
    ),
    "monte_carlo": Stage(
        "checks.estimates.gather_batches",
        reads=("forward", "batches"),
        wanted=lambda study: "monte_carlo" in study["checks"],
        cost=Workload.drawing,
    ),
    "sweep": Stage(
        "sweeps.gather.gather_sweep",
        reads=("anatomy", "marginals", "factor", "lead_fields", "source", "ecg", "measures"),
        settings=("sweep",),
        wanted=lambda study: "sweep" in study,
        inputs_of="variations",
    ),
    "measurements": Stage(
        "inference.localise.trials.simulate_measurements",
        reads=("anatomy", BODY, "conductor", "marginals", "lead_fields", "ecg"),
        settings=("sweep", "localise"),
        wanted=lambda study: "truth" in study.get("localise", {}),
        cost=Workload.pacing,
        inputs_of="truth",
    ),
    "localise": Stage(
        "inference.localise.sites.localise_sites",
        reads=(BODY, "lead_fields", "measured", "measurements"),
        settings=("source", "localise", "accept"),
        wanted=lambda study: "localise" in study,
        cost=Workload.searching,
    ),
    # A patient is one job, so that a thousand are planned quickly and a fault stays with its row.
    "patient": Stage(
        "run.patient.run_patient",
        of="member",
        runs=("measures",),
        keeps=("anatomy", "lead_fields", "ecg", "measures"),
    ),
    "cohort": Stage(
        "sweeps.cohort.gather_cohort", reads=("patient",), inputs_of="variations", of="cohort"
    ),
}
STAGE_OF_RULE = {stage.rule: name for name, stage in STAGES.items()}


def has_stage(name: str, study: StudySettings) -> bool:
    return STAGES[name].of == kind_of(study) and STAGES[name].wanted(study)


def stages_of(study: StudySettings) -> list[str]:
    """Return the stages whose files the study asks for, in an order in which to make them."""
    return [name for name, stage in STAGES.items() if not stage.parts and has_stage(name, study)]


def resolve(reads: Sequence[str], study: StudySettings, refined: bool = True) -> dict[str, str]:
    """Return the stage behind each of these inputs that the study has."""
    body = "refined" if refined and has_stage("refined", study) else "anatomy"
    stages = {name: body if name == BODY else name for name in reads}
    return {name: stage for name, stage in stages.items() if has_stage(stage, study)}


def inputs_of(name: str, study: StudySettings) -> dict[str, str]:
    """Return the stage behind each argument of a stage's function."""
    return resolve(STAGES[name].reads, study, STAGES[name].refined(study))


def leading_to(name: str, study: StudySettings, made: Container[str] = ()) -> list[str]:
    """Return a stage after all that it draws on at any depth, but for those that are made."""
    found = {name}
    for other in reversed(STAGES):
        if other in found and other not in made:
            found.update(inputs_of(other, study).values())
    return [other for other in STAGES if other in found and other not in made]


def seen_by(name: str, study: StudySettings) -> Seen:
    """Return the settings that a stage may depend on; for the report, all of them.

    They include what its inputs saw, so two cases that agree in them have the same result.
    """
    if name not in STAGES:
        return without_ecg_path(study)
    if STAGES[name].of != "study":
        return cast(Seen, study)
    stages, whole, seen = leading_to(name, study), cast(Values, with_roles(study)), Values()
    sections = [section for stage in stages for section in STAGES[stage].settings]
    if "anatomy" in stages and study["anatomy"].get("surround") in ("fitted", "infinite"):
        sections += ["electrodes", "wired"]  # those surrounds follow the electrodes
    if "source" in stages and "sites" in study["source"]:
        sections += ["accuracy"]  # it refines a map from sites, and no other source
    for section, _, key in (section.partition(".") for section in sections):
        if key and key in whole[section]:
            seen[section] = seen.get(section, {}) | {key: whole[section][key]}
        elif not key and section in whole:
            seen[section] = whole[section]
    for role, (section, _) in DERIVED.items():
        if section in seen:
            seen.pop(role, None)
    return cast(Seen, seen) if name == "measured" else without_ecg_path(seen)


def without_ecg_path(study: Mapping[str, Any]) -> Seen:
    """Drop `measured.file`, which may be named after the patient, so that no result holds it."""
    kept = dict(study)
    if "measured" in kept:
        kept["measured"] = {key: value for key, value in kept["measured"].items() if key != "file"}
    return cast(Seen, kept)
