"""The types of a checked study. workflow/schemas/generate.py writes this file."""

from typing import Any, Literal, NotRequired, TypedDict


class RuleSettings(TypedDict):
    helix: list[float]


class VentriclesSettings(TypedDict):
    convention: NotRequired[Literal["cobiveco", "uvc", "shape"]]
    surface: NotRequired[str]
    transmural: NotRequired[str]
    apicobasal: NotRequired[str]
    rotational: NotRequired[str]
    ventricle: NotRequired[str]


class RingSettings(TypedDict):
    torso_axes: list[float]
    heart_centre: list[float]
    inner_radius: float
    outer_radius: float
    heart_size: float | list[float]
    chest_size: float
    landmarks: dict[str, float]


class TorsoSettings(TypedDict):
    shape: NotRequired[Literal["cylinder", "human"]]
    torso_size: list[float]
    heart_scale: float
    heart_shift: list[float]
    heart_turn: list[float]
    helix: list[float]
    heart_size: float
    chest_size: float


class AnatomySettings(TypedDict):
    mesh: NotRequired[str]
    unit: NotRequired[str]
    tags: NotRequired[str]
    fibres: NotRequired[str | RuleSettings]
    fibre_variable: NotRequired[str]
    ventricles: NotRequired[VentriclesSettings]
    up: list[float]
    surfaces: NotRequired[dict[str, str]]
    surround: NotRequired[str | dict[str, str]]
    size: NotRequired[float]
    sizes: NotRequired[dict[str, float]]
    ring: NotRequired[RingSettings]
    torso: NotRequired[TorsoSettings]


class TissueSettings(TypedDict):
    tags: list[int | str]
    conductivity: NotRequired[float | list[float]]
    intracellular: NotRequired[float | list[float]]
    extracellular: NotRequired[float | list[float]]


class ElectrodesSettings(TypedDict):
    positions: NotRequired[dict[str, list[float] | str]]
    file: NotRequired[str]
    names: NotRequired[list[str]]
    unit: NotRequired[str]
    flip: NotRequired[list[Literal["x", "y", "z"]]]
    first_node: NotRequired[Literal[0, 1]]
    inside: NotRequired[list[str]]
    max_distance: NotRequired[float]


class GroupSettings(TypedDict):
    electrodes: list[str]
    bias: NotRequired[float | list[float]]
    shared_std: NotRequired[float | list[float]]
    std: NotRequired[float | list[float]]
    radius: NotRequired[float]


class PlacementSettings(TypedDict):
    distribution: Literal["uniform", "gaussian", "observed"]
    radius: NotRequired[float]
    std: NotRequired[float | list[float]]
    file: NotRequired[str]
    density: Literal["exact", "nodal"]
    groups: NotRequired[list[GroupSettings]]


class HeartPositionSettings(TypedDict):
    shift: NotRequired[float]
    turn: NotRequired[float]


class UncertainSettings(TypedDict):
    conductivities: NotRequired[float | dict[str, float]]
    heart_position: NotRequired[HeartPositionSettings]


class ScaleSettings(TypedDict):
    velocity: NotRequired[float]
    duration: NotRequired[float]


class CoordinatesSettings(TypedDict):
    ventricle: Literal["left", "right"]
    apicobasal: float
    rotational: float
    transmural: NotRequired[float]


class SiteSettings(TypedDict):
    position: list[float] | str | CoordinatesSettings
    time: float


class ActionPotentialSettings(TypedDict):
    rest: float
    plateau: float
    upstroke: float
    downstroke: float
    duration: NotRequired[float | list[float]]
    longer_at_base: NotRequired[float]
    shortening: NotRequired[float]


class HabitualSettings(TypedDict):
    sites: list[SiteSettings]
    velocity: float | list[float]
    endocardial_velocity: NotRequired[float]


class RegionSettings(TypedDict):
    tags: NotRequired[list[int | str]]
    centre: NotRequired[list[float] | str | CoordinatesSettings]
    radius: NotRequired[float]
    ventricle: NotRequired[Literal["left", "right"]]
    velocity: NotRequired[float | list[float]]
    endocardial_velocity: NotRequired[float]
    duration: NotRequired[float | list[float]]
    rest: NotRequired[float]
    plateau: NotRequired[float]


class StimulusSettings(TypedDict):
    position: list[float] | str | CoordinatesSettings
    time: float
    radius: float
    duration: float
    strength: float


class CubicSettings(TypedDict):
    k: float
    threshold: float


class MitchellSchaefferSettings(TypedDict):
    tau_in: float
    tau_out: float
    tau_open: float
    tau_close: float
    gate: float


class SourceSettings(TypedDict):
    beat: NotRequired[Literal["sinus", "lbbb", "rbbb", "rv-paced"]]
    ensemble: NotRequired[str]
    scale: NotRequired[ScaleSettings]
    voltage: NotRequired[str]
    variable: NotRequired[str]
    activation: NotRequired[str]
    repolarisation: NotRequired[str]
    repolarisation_variable: NotRequired[str]
    mesh: NotRequired[str]
    unit: NotRequired[str]
    sites: NotRequired[list[SiteSettings]]
    velocity: NotRequired[float | list[float]]
    endocardial_velocity: NotRequired[float]
    eikonal: Literal["marching", "first-order", "heat"]
    depth: str
    front: Literal["integrated", "nodal"]
    action_potential: ActionPotentialSettings
    habitual: NotRequired[HabitualSettings]
    regions: NotRequired[dict[str, RegionSettings]]
    model: NotRequired[Literal["monodomain", "bidomain"]]
    stimuli: NotRequired[list[StimulusSettings]]
    step: float
    surface_to_volume: float
    capacitance: float
    current: Literal["cubic", "mitchell-schaeffer"]
    cubic: CubicSettings
    mitchell_schaeffer: MitchellSchaefferSettings


class TimeSettings(TypedDict):
    start: float
    stop: float
    step: float


class PatientSettings(TypedDict):
    sex: NotRequired[Literal["male", "female"]]
    age: NotRequired[float]
    heart_rate: NotRequired[float]


class ModesSettings(TypedDict):
    tolerance: float


class CholeskySettings(TypedDict):
    tolerance: float


class SolverSettings(TypedDict):
    method: Literal["auto", "direct", "multigrid"]
    tolerance: float


class MonteCarloSettings(TypedDict):
    draws: int
    batches: int
    seed: int


class ChecksSettings(TypedDict):
    forward: bool
    every: int
    snapshots: NotRequired[list[float]]
    monte_carlo: NotRequired[MonteCarloSettings]


class SweepSettings(TypedDict):
    variations: NotRequired[dict[str, dict[str, Any]]]
    table: NotRequired[str]
    keep: NotRequired[Literal["lead-fields", "results"]]
    reference: str
    question: Literal["differences", "ensemble", "convergence", "models", "routes", "cohort"]
    coarser: NotRequired[dict[str, str]]


class MeasuredSettings(TypedDict):
    file: str
    names: NotRequired[list[str]]
    unit: NotRequired[str]
    rate: NotRequired[float]
    window: NotRequired[list[float]]
    leave_out: NotRequired[list[str]]
    keep: NotRequired[list[str]]
    remove_hum: NotRequired[bool]
    kind: NotRequired[int]
    onset: NotRequired[float]
    qrs_duration: NotRequired[float]
    duration: NotRequired[float]
    level: NotRequired[bool]
    noise: NotRequired[float]
    shift: NotRequired[float]
    placement: NotRequired[str]


class RangesSettings(TypedDict):
    position: float
    time: float
    velocity: float
    duration: float
    transmural: float
    longer_at_base: float
    shortening: float
    downstroke: float


class CalibrateSettings(TypedDict):
    seed: int
    runs: int
    members: int
    particles: int
    check_lead: NotRequired[str]
    ranges: RangesSettings


class LocaliseSettings(TypedDict):
    truth: NotRequired[str]
    trials: int
    noise: float
    spacing: float
    seed: int


class PublishedSettings(TypedDict):
    curves: str
    figures: str


class StudySettings(TypedDict):
    title: NotRequired[str]
    description: NotRequired[str]
    anatomy: AnatomySettings
    tissues: dict[str, TissueSettings]
    electrodes: ElectrodesSettings
    leads: str | dict[str, dict[str, float]]
    placements: dict[str, PlacementSettings]
    uncertain: NotRequired[UncertainSettings]
    source: SourceSettings
    time: NotRequired[TimeSettings]
    qrs: NotRequired[list[float]]
    chambers: NotRequired[Literal["ventricles", "atria"]]
    patient: NotRequired[PatientSettings]
    accept: NotRequired[
        list[
            Literal[
                "activation-error",
                "amplitude",
                "beats",
                "coarse-front",
                "conductivity",
                "coordinates",
                "cost",
                "crack",
                "decimal-comma",
                "depth",
                "dextrocardia",
                "encoding",
                "few-leads",
                "fibres",
                "first-order",
                "frame-times",
                "layout",
                "lead-names",
                "left-out",
                "mesh-error",
                "modes",
                "near-field",
                "never",
                "no-beat",
                "no-fit",
                "node-order",
                "overruled",
                "patients",
                "qrs-onset",
                "regions",
                "samples",
                "size",
                "source-fit",
                "spread",
                "stuck",
                "t-wave",
                "tangled",
                "time-range",
                "unit",
                "unlikely-fit",
                "up",
                "variable",
                "velocity",
                "ventricles",
                "voltage-range",
            ]
        ]
    ]
    accuracy: NotRequired[float]
    mesh_error: bool
    method: Literal["modes", "cholesky"]
    modes: ModesSettings
    cholesky: CholeskySettings
    solver: SolverSettings
    jobs: NotRequired[int]
    checks: ChecksSettings
    sweep: NotRequired[SweepSettings]
    measured: NotRequired[MeasuredSettings]
    calibrate: NotRequired[CalibrateSettings]
    localise: NotRequired[LocaliseSettings]
    published: NotRequired[PublishedSettings]
