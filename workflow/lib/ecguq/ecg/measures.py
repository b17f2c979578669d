"""What a clinician reads from twelve leads, and how the errors spread it. For research only."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ecguq.ecg.criteria import CRITERIA, is_met
from ecguq.ecg.displaced import require_moments
from ecguq.ecg.draws import Draws
from ecguq.ecg.input_spread import member_changes
from ecguq.ecg.readings import MEASURES, Marks, intervals, read_amplitudes
from ecguq.errors import InputError
from ecguq.ledger import accepting, warn
from ecguq.measured.waves import LONGEST_QT, REACH, UNSURE, Waves, delineate
from ecguq.storage.netcdf import compact, labels, variable
from ecguq.study.leads import STANDARD_12
from ecguq.study.schema import checked_section
from ecguq.study.sections import PatientSettings, StudySettings
from ecguq.types import Floats

SMALLEST_QRS = 0.4  # mV; a complex that swings by less in every lead is of a P wave's size
# What the measures need of an ECG. The rest of it is large, and is never read.
NEEDED = (
    "ecg_nominal",
    "ecg_input_mode",
    "ecg_mesh_error",
    "ecg_activation_error",
    "potential_polynomial",
)

Found = dict[str, Floats]


def clinical_measures(
    ecg: xr.Dataset,
    qrs: Sequence[float] | None = None,
    *,
    patient: Mapping[str, Any] | None = None,
    chambers: str | None = None,
    accept: Collection[str] = (),
) -> xr.Dataset:
    """Read intervals, amplitudes and criteria from twelve leads, with their distributions.

    Amplitudes are read from the level at QRS onset. The measures describe a simulation or a
    research recording, and must not guide anyone's care.

    Parameters
    ----------
    ecg : xarray.Dataset
        The result of `compute_ecg` or `LeadFields.moments`, or an opened `ecg.nc`. Its study must
        have `leads: standard-12`, and `method: modes`, which is the default. Or a recorded beat
        from `read_beat`, which gets the `_nominal` and `_met` variables alone.
    qrs : pair of float, optional
        The start and end of the QRS in ms. By default it is the nominal ECG's sharpest complex.
        Amplitudes are read from the level at the last sample at or before the start.
    patient : dict, optional
        Any of `sex` ("male" or "female") and `age` in years, on which two criteria depend, and
        `heart_rate` in beats a minute, for the QTc. A recording has its own rate.
    chambers : {"ventricles", "atria"}, optional
        What beats. By default it is the atria, with a warning, if no lead swings by 0.4 mV.
    accept : collection of str
        The names of warnings that are intended, such as "qrs-onset".

    Returns
    -------
    xarray.Dataset
        Each measure has the dimensions (placement, draw), for 4,096 joint draws of the electrodes.
        `<measure>_nominal` is its value with every electrode in place. With `uncertain` or
        `source.ensemble` in the study, `<measure>_total` has draws of the whole error budget. What
        cannot be read is NaN.

        - `qrs_duration` and `qt_interval` are in ms, and so are `qtc_fridericia` and `qtc_bazett`
          where there is a heart rate. They repeat after 256 draws.
        - `r_amplitude`, `s_amplitude`, `qrs_amplitude`, `st_level`, `st_level_60` and `t_amplitude`
          are in mV, and also have the dimension `lead`. S is a depth, and so positive.
        - `qrs_axis` is the frontal axis of the QRS area, in degrees.
        - `transition_lead` is the first chest lead with R ≥ S, from 1 to 6, or 7 for none.
        - `sokolow_lyon` and `cornell` are the voltage indices, in mV.
        - Atria have `p_duration`, `p_positive` and `p_negative`, and NaN for all of the above.

        The criteria are `sokolow_lyon`, `cornell`, `poor_r_progression`, `septal_qs`,
        `st_elevation`, `left_axis`, `right_axis` and `low_voltage`. `<criterion>_met` is 1 or 0 for
        the nominal ECG. For each placement, `<criterion>_chance` is its probability, and
        `<criterion>_cause` names the electrode that decides it most. Both have a `_total` too.
        `qrs_window` has the start and end that were used.

    Examples
    --------
    >>> import ecguq
    >>> measures = ecguq.clinical_measures(ecguq.compute_ecg("torso"), patient={"heart_rate": 75})
    >>> low, high = measures.sokolow_lyon.sel(placement="routine").quantile([0.025, 0.975])
    >>> bool(low < measures.sokolow_lyon_nominal < high)
    True
    >>> bool(measures.qtc_fridericia_nominal > measures.qt_interval_nominal)
    True
    """
    person = checked_section("patient", dict(patient or {}))
    if chambers not in (None, "ventricles", "atria"):
        raise InputError(f"chambers: is {chambers!r}. Give 'ventricles' or 'atria'.")
    is_recorded = isinstance(ecg, xr.Dataset) and "ecg_measured" in ecg and "beats" in ecg.attrs
    if not is_recorded:
        require_moments(ecg)
    names = np.atleast_1d(ecg.lead.values).tolist()
    if not (is_recorded or "potential_polynomial" in ecg) or set(STANDARD_12) - set(names):
        raise InputError("ecg: clinical measures need `leads: standard-12` and `method: modes`.")
    with accepting(accept):
        if is_recorded:
            return _of_recording(ecg, qrs, person, chambers)
        return _of_simulation(ecg, qrs, person, chambers)


def sample_measures(
    ecg: xr.Dataset, study: StudySettings, measured: xr.Dataset | None = None
) -> xr.Dataset:
    """Return `measures.nc`: the measures of a study's ECG, and as `_measured` its recording's."""
    patient, chambers = study.get("patient"), study.get("chambers")
    found = clinical_measures(ecg, study.get("qrs"), patient=patient, chambers=chambers)
    if measured:
        own = clinical_measures(measured, patient=patient, chambers="ventricles")
        names = {name: name.replace("_nominal", "") + "_measured" for name in map(str, own)}
        found = found.assign(own.rename(names))
    return compact(found)


def _of_recording(
    beat: xr.Dataset, qrs: Sequence[float] | None, person: PatientSettings, chambers: str | None
) -> xr.Dataset:
    """The beat was delineated as it was read, when its spikes and its neighbours were known."""
    edges = np.array(
        [*((0, beat.qrs_duration) if qrs is None else qrs), beat.attrs.get("qt_interval", np.nan)]
    )
    time, leads = beat.time.values, beat.ecg_measured.values
    rate = beat.attrs.get("heart_rate", person.get("heart_rate"))
    marks = _marks(time, *edges)
    found = read_amplitudes(beat.lead.values.tolist(), leads[:, marks.samples], marks)
    found |= intervals(edges[0], edges[1], edges[2], rate)
    return _nominal(_of_chambers(found, _is_ventricular(found, chambers)), beat, person, edges[:2])


def _of_simulation(
    ecg: xr.Dataset, qrs: Sequence[float] | None, person: PatientSettings, chambers: str | None
) -> xr.Dataset:
    ecg = ecg.drop_vars([name for name in ecg if "time" in ecg[name].dims and name not in NEEDED])
    ecg = ecg if "placement" in ecg.dims else ecg.expand_dims("placement")
    time, rate = ecg.time.values, person.get("heart_rate")
    waves = delineate(time, ecg.ecg_nominal.values, None if qrs is None else float(np.mean(qrs)))
    edges, window = np.array([waves.onset, waves.end, waves.t_end]), qrs
    if window is None:
        window = _window(time, waves)
        _warn_if_unsure(float(waves.qrs_doubt), *window)
    ecg = ecg.sel(time=slice(window[0] - 2 * REACH, window[1] + LONGEST_QT)).load()  # one beat
    marks, leads = _marks(ecg.time.values, window[0], window[1], edges[2]), ecg.ecg_nominal.values
    if ecg.time.values[marks.qrs[0]] == time[0]:
        _warn_if_under_way(leads[:, marks.qrs])

    def timed(edges: Floats) -> Found:
        """A window that is given is the QRS of every draw."""
        onset, j_point = edges[:2] if qrs is None else (0 * edges[0] + edge for edge in qrs)
        return intervals(onset, j_point, edges[2], rate)

    found = read_amplitudes(ecg.lead.values.tolist(), leads[:, marks.samples], marks) | timed(edges)
    is_ventricular = _is_ventricular(found, chambers)
    result = _nominal(_of_chambers(found, is_ventricular), ecg, person, window)
    near, budgets = float(np.mean(window)), {"": [marks]}
    if len(changes := member_changes(ecg)):
        budgets["_total"] = [_own_marks(ecg.time.values, leads + own, near, qrs) for own in changes]
        result["members"] = variable("", len(changes), "1", "beats that `_total` draws from")
    elif "ecg_input_mode" in ecg:
        budgets["_total"] = [marks]
    for suffix, beats in budgets.items():
        draws = [Draws(ecg.isel(placement=p), bool(suffix)) for p in range(ecg.sizes["placement"])]
        drawn = (own.amplitudes(beats) | timed(own.edges(near)) for own in draws)
        kept = [_of_chambers(own, is_ventricular) for own in drawn]
        result = result.assign(_distributions(result, draws, kept, person, suffix))
    return result.assign_coords(placement=ecg.placement)


def _nominal(found: Found, ecg: xr.Dataset, person: PatientSettings, window: Any) -> xr.Dataset:
    leads = ecg.lead.values.tolist()
    result = xr.Dataset(coords={"lead": labels("lead", leads, "lead")})
    for name, values in found.items():
        result[f"{name}_nominal"] = variable("lead" * np.ndim(values), values, *MEASURES[name][:2])
    for name, criterion in CRITERIA.items():
        met = is_met(name, found, leads, person)
        result[f"{name}_met"] = variable("", met, "1", f"{criterion.label}: 1 if met, else 0")
    return result.assign(qrs_window=variable("end", list(window), "ms", "start and end of the QRS"))


def _distributions(
    nominal: xr.Dataset,
    draws: list[Draws],
    drawn: list[Found],
    person: PatientSettings,
    suffix: str,
) -> dict[str, xr.Variable]:
    """Return the draws of each measure, and each criterion's chance and cause, by placement."""
    arrays, leads = {}, nominal.lead.values.tolist()
    for name in drawn[0]:
        values, centre = np.array([own[name] for own in drawn]), nominal[f"{name}_nominal"].values
        if name == "qrs_axis":
            values = centre + (values - centre + 180) % 360 - 180
        dims = f"placement {'lead' * centre.ndim} draw"
        arrays[name + suffix] = variable(dims, values.astype(np.float32), *MEASURES[name][:2])
    for name, criterion in CRITERIA.items():
        met = [is_met(name, own, leads, person) for own in drawn]
        about = f"chance of {criterion.label}"
        arrays[f"{name}_chance{suffix}"] = variable("placement", np.mean(met, axis=1), "1", about)
        causes = map(Draws.cause_of, draws, met)
        arrays[f"{name}_cause{suffix}"] = labels("placement", causes, "what decides it most")
    moved = (own["transition_lead"] for own in drawn)
    causes = map(Draws.cause_of, draws, moved)
    arrays[f"transition_lead_cause{suffix}"] = labels("placement", causes, "what moves it most")
    return arrays


def _window(time: Floats, waves: Waves) -> tuple[float, float]:
    """Return the samples just outside a beat's QRS."""
    return time[time <= waves.onset].max(), time[time >= waves.end].min()


def _own_marks(time: Floats, leads: Floats, near: float, qrs: Sequence[float] | None) -> Marks:
    """Return a member's marks. At the nominal J point, a wider QRS would read as an ST shift."""
    waves = delineate(time, leads, near)
    onset, j_point = _window(time, waves) if qrs is None else qrs
    return _marks(time, onset, j_point, float(waves.t_end))


def _marks(time: Floats, onset: float, j_point: float, t_end: float) -> Marks:
    if not ((onset <= time) & (time <= j_point)).any():
        raise InputError(f"qrs: no sample lies from {onset} to {j_point} ms. Correct the window.")
    return Marks.of(time, onset, j_point, t_end)


def _of_chambers(found: Found, is_ventricular: bool) -> Found:
    """Keep the measures of the chambers that beat. Programs may rely on the ventricles' names."""
    if is_ventricular:
        return {name: values for name, values in found.items() if not name.startswith("p_")}
    return {name: own if name.startswith("p_") else np.nan * own for name, own in found.items()}


def _is_ventricular(found: Found, chambers: str | None) -> bool:
    """Whether the complex is a QRS. If only its size says that it is not, a warning follows."""
    swing = np.fmax.reduce(found["qrs_amplitude"])
    if chambers is None and swing < SMALLEST_QRS:
        warn(
            "amplitude",
            f"chambers: no lead swings by more than {swing:.2g} mV in the complex that was "
            "measured. That is the size of a P wave, so it was read as one. Set `chambers` to "
            "atria or ventricles; for ventricles, check `time` and `qrs` too.",
        )
        return False
    return chambers != "atria"


def _warn_if_unsure(doubt: float, start: float, stop: float) -> None:
    if doubt > UNSURE:
        warn(
            "qrs-onset",
            f"qrs: the clinical measures were read from {start:g} to {stop:g} ms, but the "
            "QRS's edges are unsure. Look at the ECG, and give `qrs`.",
        )


def _warn_if_under_way(leads: Floats) -> None:
    """At the first sample, a steady level may be an injury's, but one that moves is no onset."""
    changes = np.linalg.norm(np.diff(leads, axis=1), axis=0)
    sizes = np.linalg.norm(leads, axis=0)
    if len(changes) and changes[0] > changes.max() / 10 and sizes[0] > sizes.max() / 10:
        warn(
            "qrs-onset",
            "time.start: the QRS is already under way at the first sample, so the clinical "
            "amplitudes are not read from its onset. Start earlier.",
        )
