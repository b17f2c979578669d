"""Calibration, against closed forms, the full forward model, and beats from a finer mesh."""

import json
from dataclasses import replace

import meshio
import numpy as np
import pytest
import xarray as xr
from scipy.stats import kstest, multivariate_normal

import ecguq
from ecguq import InputError, InputWarning
from ecguq.activation.conduction import Conduction, Excitation
from ecguq.ecg.input_spread import member_changes
from ecguq.forward import ForwardModel
from ecguq.inference.calibrate.doubts import MISSED, _conditions, judge
from ecguq.inference.calibrate.ensemble import _misfits
from ecguq.inference.calibrate.runs import balanced
from ecguq.inference.fitting.conditions import Belief, Conditions
from ecguq.inference.fitting.excitations import Excitations, Ranges
from ecguq.inference.fitting.likelihood import Around, Likelihood, QuickECGs, map_errors
from ecguq.inference.fitting.paths import Paths
from ecguq.inference.fitting.recording import Recording
from ecguq.inference.fitting.stations import choose_stations, from_stations
from ecguq.inference.fitting.target import Target
from ecguq.pipeline.walk import Pipeline
from ecguq.source.sites import Places, excitation_of
from ecguq.study.load import changed, load_study
from manual import run_page
from studies import ecguq as command
from studies import ring_localise, save, settings

size = np.linalg.norm
CENTRE = {
    "sites": [{"position": [-2, 2], "time": 30}, {"position": [-6.2, 3], "time": 40}],
    "velocity": [65, 30],
    "action_potential": {"upstroke": 2, "downstroke": 30, "duration": 260},
}
TRUTH = {
    "sites": [{"position": [-1.8, 2.8], "time": 26}, {"position": [-6.3, 2.2], "time": 47}],
    "velocity": [80, 33],
    "action_potential": {"upstroke": 2, "downstroke": 36, "duration": 220},
}
MOVES = {"V1": [1.8], "V2": [-1.5], "V3": [1.2]}
SMALL = {"runs": 2, "members": 3, "particles": 32, "ranges": {"position": 1.5}}


def ring(heart_size, changes=()):
    own = {"anatomy.ring.heart_size": heart_size, "anatomy.ring.chest_size": 5 * heart_size}
    own |= {"sweep": None, "localise": None, "source": CENTRE, "time": {"stop": 600, "step": 1}}
    own["placements.careful"] = {"distribution": "gaussian", "std": 0}
    return ring_localise(own | dict(changes))


class Heart:
    """A ring, and a recording of `TRUTH` from a finer one with three electrodes displaced."""

    def __init__(self, folder):
        self.folder, self.fields = folder, ecguq.solve_lead_fields(save(ring(0.2), folder))
        self.fine = ecguq.solve_lead_fields(save(ring(0.1), folder, "fine"))
        self.true_map = self.fields.beat(TRUTH).activation.values
        self.ecg = 1.2 * ecguq.displaced_ecg(self.fine.moments(beat=TRUTH), MOVES, "routine")
        self.beat = self.recorded(self.ecg)

    def recorded(self, ecg):
        noisy = ecg.values.T + 0.02 * np.random.default_rng(0).standard_normal(ecg.T.shape)
        header = ",".join(["time (ms)", *(f"{lead} (mV)" for lead in ecg.lead.values)])
        path = self.folder / "ecg.csv"
        np.savetxt(path, np.c_[ecg.time, noisy], "%.4f", ",", header=header, comments="")
        keys = {"onset": 25, "qrs_duration": 110, "duration": 450}
        self.measured = {"file": str(path), "shift": 25, **keys}
        return ecguq.read_beat(path, settings(ring(0.2), self.folder)["leads"], **keys)

    def calibrate(self, beat=None, **keys):
        beat, keys = self.beat if beat is None else beat, SMALL | {"shift": 25} | keys
        return ecguq.calibrate(self.fields, beat, CENTRE, **keys)


@pytest.fixture(scope="module")
def heart(tmp_path_factory):
    return Heart(tmp_path_factory.mktemp("ring"))


@pytest.fixture(scope="module")
def found(heart):
    return heart.calibrate()


@pytest.fixture(scope="module")
def prepared(heart):
    changes = {"measured": heart.measured, "calibrate": SMALL, "uncertain.conductivities": 0.2}
    pipeline = Pipeline(settings(ring(0.2, changes), heart.folder))
    return ForwardModel.from_dataset(pipeline["lead_fields"]), pipeline["atlas"]


def test_stations_interpolate_a_linear_field(prepared, monkeypatch):
    monkeypatch.setattr("ecguq.inference.fitting.stations.COUNT", 150)
    muscle = prepared[0].muscle
    stations, field = choose_stations(muscle, np.array([7])), muscle.points @ [2, -3]
    assert stations[0] == 7 and len(set(stations)) == 150 < len(field)
    assert from_stations(muscle.points, stations) @ field[stations] == pytest.approx(
        field, abs=0.05
    )


def test_paths_go_around_the_cavity(prepared):
    """The shortest way across a ring is two tangents and an arc of its inner wall."""
    model, atlas = prepared
    muscle, source = model.muscle, json.loads(atlas.source)
    stations = np.arange(len(muscle.points))
    paths = Paths(muscle, stations, excitation_of(source, Places.in_cm(muscle), None))
    start, end = (size(muscle.points - at, axis=1).argmin() for at in ([-1, 2], [-7, 2]))
    exact = 2 * np.sqrt(3**2 - 2**2) + 2 * (np.pi - 2 * np.arccos(2 / 3))
    assert paths.distances(start)[end] == pytest.approx(exact, rel=0.02)


def test_a_fast_sheet_does_not_cross_the_wall(prepared):
    """Both walls of the ring are made fast here, and only the slow muscle lies between them."""
    muscle = prepared[0].muscle
    radius = size(muscle.points - [-4, 2], axis=1)
    lined = replace(muscle, fields={"depth": 1.0 * (abs(radius - 2.5) < 0.49)})
    paths = Paths(lined, np.arange(len(radius)), Excitation(np.zeros((1, 2)), np.zeros(1), 10, 500))
    times = paths.times(np.array([[0.01, 0.01], [0.5, 0.5]]), np.array([radius.argmin()]))[0]
    assert times[radius > 2.99].min() == pytest.approx(1 / 0.01, rel=0.03)
    assert np.isinf(paths.distances(radius.argmin())[radius > 2.99]).all()


def family_of(model, atlas):
    return Excitations(atlas, Ranges(1.5, 12, 1.5), Conduction(model.muscle))


def test_quick_maps_are_near_the_eikonal_solvers(prepared):
    model, atlas = prepared
    family, places = family_of(*prepared), Places.in_cm(model.muscle)
    particles = family.draw(np.random.default_rng(1), 6)
    for particle, quick in zip(particles, family.times(particles)):
        full = Conduction(model.muscle)(excitation_of(family.source(particle), places, None))
        assert size(quick - full[atlas.station_node]) < 0.1 * size(full - full.mean())


def test_probes_remove_what_the_quick_maps_near_them_share(prepared):
    (model, atlas), family = prepared, family_of(*prepared)
    near = np.repeat(family.draw(np.random.default_rng(1), 1), 3, axis=0)
    near[:, -4:-2] = [[0.9, -0.9], [1, -1], [0.95, -0.95]]  # the greatest anisotropy
    excitation = excitation_of(family.source(near[2]), Places.in_cm(model.muscle), np.inf)
    full = Conduction(model.muscle)(excitation)[atlas.station_node]
    probed = family.probed(near[0]).probed(near[1])
    before, after = (size(own.times(near[2:]) - full) for own in (family, probed))
    assert after < 0.2 * before


def test_steps_that_no_likelihood_judges_keep_the_prior(prepared):
    family, random = family_of(*prepared), np.random.default_rng(0)
    prior, particles = family.draw(random, 3000), family.draw(random, 3000)
    for _ in range(150):
        proposed, log_ratio = family.propose(random, particles)
        taken = np.log(random.random(len(particles))) < log_ratio
        particles[taken] = proposed[taken]
    away = [size(family.sites(own)[:, 0] - [-2, 2], axis=1) for own in (prior, particles)]
    assert kstest(*away).pvalue > 0.01 and kstest(particles[:, 2], "uniform", (-1, 2)).pvalue > 0.01
    late = abs(family.root_times(prior)[:, 0] - 30)
    assert np.mean(late < 12) == pytest.approx(0.8, abs=0.03) and late.max() < 4 * 12


def test_the_likelihood_is_a_dense_gaussians(prepared):
    (model, atlas), random = prepared, np.random.default_rng(0)
    conditions = Conditions(model, "routine", atlas.input_size.values)
    family = family_of(*prepared)
    recorded = atlas.ecg_centre.where(atlas.time < 150).values
    target = Target(recorded, np.full(5, 0.1), conditions.lead_weight, atlas.time.values)
    particles, errors = family.draw(random, 32), map_errors(family.points, random, 32)
    linear = conditions.linearised(None, random)
    around = Around(family, target, atlas.transfer.values, linear, particles, errors)
    likelihood = Likelihood(around, 2, (0, 1e9))
    root = np.linalg.inv(likelihood._misfit.whiten(np.eye(200).reshape(200, 5, 40)))
    columns = around.columns.reshape(-1, 200)
    dense = multivariate_normal(around.recorded.ravel(), root.T @ root + columns.T @ columns)
    scaled = around.gains(around.at_hand)[:, None] * around.at_hand.reshape(32, -1)
    expected = dense.logpdf(scaled) + 100 * np.log(2 * np.pi)
    assert likelihood(around.at_hand) == pytest.approx(expected, rel=1e-3, abs=0.05)
    assert errors.var() == pytest.approx(1, abs=0.3)
    # A quick ECG is the template at the stations.
    quick = QuickECGs(family, target, atlas.transfer.values)(particles[:1])[0]
    voltage = (1 + np.tanh((atlas.time.values - family.times(particles[:1]).T) / 2)) / 2
    plain = target.of(
        model.weights.nominal @ (atlas.transfer.values.T @ voltage)[: len(model.lead_fields)]
    )
    assert size(model.weights.nominal @ quick[: len(model.lead_fields)] - plain) < 0.01 * size(
        plain
    )


def test_the_inputs_scale_the_electrodes_effect_with_the_ecg(prepared):
    model, atlas = prepared
    sizes = atlas.input_size.values
    # Conductivities that all grow by one factor leave the ECG as it is.
    assert abs(sizes.sum()) < 0.01 * abs(sizes).max()
    conditions, fields = Conditions(model, "routine", sizes), len(model.lead_fields)
    z = np.zeros((2, len(conditions.prior.mean)))
    z[:, 0], z[1, -len(sizes) :] = 1, -3 * sizes / size(sizes)
    moved = (conditions.weights(z) - conditions.weights(z, displaced=False))[..., :fields]
    assert moved[0].any() and moved[1] == pytest.approx(np.exp(-3 * size(sizes)) * moved[0])


def test_one_beats_conditions_are_found_by_its_own_slopes(prepared):
    """The particles at hand are the prior's, so their slopes are not this beat's."""
    (model, atlas), random = prepared, np.random.default_rng(2)
    conditions = Conditions(model, "routine", atlas.input_size.values)
    family, time = family_of(*prepared), atlas.time.values
    particles, transfer = family.draw(random, 32), atlas.transfer.values
    signals = transfer.T @ (1 + np.tanh((time - family.times(particles[-1:]).T) / 2)) / 2
    true = 1.3 * conditions.weights(random.standard_normal(len(conditions.prior.mean))) @ signals
    recorded = np.where(time < 150, true, np.nan)
    target = Target(recorded, np.full(5, 0.01), conditions.lead_weight, time)
    linear, errors = conditions.linearised(None, random), map_errors(family.points, random, 32)
    likelihood = Likelihood(Around(family, target, transfer, linear, particles, errors), 0, (0, 1))

    def ecg_at(z):
        return target.of(conditions.weights(z) @ signals)

    gain, z = likelihood.likeliest(ecg_at)
    before, after = (size(ecg - target.values) for ecg in (1.3 * ecg_at(0 * z), gain * ecg_at(z)))
    assert after < 0.1 * before

    # With no slope near the electrodes as given, only a start from the run's belief finds them.
    linear = conditions.linearised(Belief(z, 0.01 * np.eye(len(z))), random)
    likelihood = Likelihood(Around(family, target, transfer, linear, particles, errors), 0, (0, 1))
    gain, again = likelihood.likeliest(lambda z: ecg_at(z * (size(z, axis=1, keepdims=True) > 0.5)))
    assert size(gain * ecg_at(again) - target.values) < 0.1 * before


def test_balanced_members_keep_the_particles_mean_and_spread():
    random = np.random.default_rng(0)
    maps = random.standard_normal((64, 5))
    chosen = maps[[balanced(maps, 8, random) for _ in range(30)]]
    gaps = chosen.mean(axis=1) - maps.mean(axis=0)
    assert np.sqrt(np.mean(gaps**2)) < 0.4 / np.sqrt(8)  # a random choice has about 1/√8
    assert chosen.std(axis=1).mean() == pytest.approx(maps.std(axis=0).mean(), rel=0.1)
    assert set(balanced(maps[:4], 6, random)) == {0, 1, 2, 3}


def test_a_beat_from_a_finer_mesh_is_found_despite_its_electrodes(heart, found):
    before = heart.fields.beat(CENTRE).activation.values - heart.true_map
    assert found.fits and size(found.activation_mean - heart.true_map) < 0.3 * size(before)
    held = (found.activation_lower < heart.true_map) & (heart.true_map < found.activation_upper)
    assert held.mean() > 0.85
    assert found.qrs_error < 0.1 and found.qrs_error < 0.5 * found.qrs_error_as_given
    assert found.beat_error < 0.15
    values = found.posterior_mean.sel(parameter=["velocity along", "duration"]).values
    assert values == pytest.approx([80, 220], rel=0.08)
    assert found.determined.sel(parameter=["velocity along", "duration"]).all()
    assert "longer_at_base" not in found.parameter  # a ring has no base
    moves = found.displacement.mean("member").sel(electrode=list(MOVES)).values
    assert size(moves - list(MOVES.values())) < 0.5 * size(list(MOVES.values()))
    assert found.check_lead == "V3" and found.check_correlation > 0.8


@pytest.mark.slow
def test_ignoring_the_placement_fits_worse(heart, found):
    blind = heart.calibrate(placement="careful", accept=["no-fit"])
    assert not blind.displacement.any() and blind.qrs_error > 2 * found.qrs_error


def test_each_leads_own_error_covers_its_t_wave(found):
    beat = found.sel(time=slice(found.attrs["shift"], found.attrs["shift"] + found.qt_interval))
    gap, whole = beat.ecg_fitted - beat.ecg_measured, beat.ecg_measured
    expected = np.sqrt((gap**2).sum("time") / (whole**2).sum("time"))
    assert found.lead_error.values == pytest.approx(expected.values) and expected.max() < MISSED


def test_a_lead_whose_t_wave_is_flipped_counts_as_missed(found):
    flipped = (found.lead == "V2") & (found.time > 150)
    wrong, leads = found.ecg_fitted.where(~flipped, -found.ecg_fitted), np.arange(len(found.lead))

    def missed(ecg, qt):
        times = found.attrs["shift"], 110, qt
        recording = Recording(found.ecg_measured, None, None, leads, *times, "")
        errors = _misfits(recording, ecg.values, ecg.values, qt > 110)["lead_error"]
        return found.lead.values[errors.values > MISSED].tolist()

    assert missed(found.ecg_fitted, 450) == missed(wrong, 110) == [] and missed(wrong, 450) == [
        "V2"
    ]


def test_a_small_t_wave_that_is_upside_down_is_missed_though_the_beat_is_near(found):
    small = found.ecg_measured.where(found.time <= 135, 0.05 * found.ecg_measured)
    recording = Recording(small, None, None, np.arange(len(found.lead)), 25, 110, 450, "")
    wrong = small.where(found.time <= 135, -small).values
    errors = _misfits(recording, wrong, wrong, True)
    assert errors["beat_error"] < 0.2 and errors["t_wave_error"].item() == pytest.approx(2)
    with pytest.warns(InputWarning, match="T wave is 200% from the recorded one"):
        assert found.t_wave_fits and not judge(found.assign(errors), np.zeros(0)).t_wave_fits


def test_a_recording_that_is_five_times_too_large_is_unlikely(found):
    assert not found.unlikely.any()
    with pytest.warns(InputWarning, match="only with 'gain' at .* check the recording's unit"):
        assert judge(found.assign(gain=5 * found.gain), np.zeros(0)).unlikely.sel(condition="gain")


def test_conditions_from_the_prior_are_seldom_unlikely():
    random, sizes, alarms = np.random.default_rng(0), np.linspace(-0.2, 0.2, 13), 0
    for z in random.standard_normal((1000, 1, 14)):
        gain = np.exp(0.3 * z[:, 0] + z[:, 1:] @ sizes)
        own = {"gain": ("member", gain), "input_value": (("member", "input"), z[:, 1:])}
        alarms += _conditions(xr.Dataset(own), sizes)["unlikely"].values.any()
    assert 2 <= alarms <= 20  # one in a hundred


def test_roots_whose_times_are_fixed_do_not_take_on_the_common_delay(prepared):
    family = Excitations(prepared[1], Ranges(1.5, 0, 1.5, 15), Conduction(prepared[0].muscle))
    values = family.parameters(family.draw(np.random.default_rng(0), 500))
    assert values["time of root 2"][1] == pytest.approx(40)
    assert values["delay of all roots"][1].std() == pytest.approx(15 / 3**0.5, rel=0.1)


def test_a_member_is_the_full_model_at_real_displacements(heart, found):
    member = found.isel(member=4)
    source = json.loads(member.member_source.item())
    # The library solves this small heart on finer lattices than a calibration does.
    maps = heart.fields.beat(source)
    later = member.activation.values - maps.activation
    assert abs(later).max() < 1
    own = {name: maps[name] + later for name in ("activation", "repolarisation")}
    ecg = heart.fields.moments(beat=maps.assign(own))
    moves = dict(zip(found.electrode.values.tolist(), member.displacement.values))
    moved = ecguq.displaced_ecg(ecg, moves, "routine")  # which refuses one beyond the placement
    for ours, theirs in (member.ecg_calibrated, ecg.ecg_nominal), (member.ecg_displaced, moved):
        assert size(ours - member.gain * theirs) < 0.03 * size(ours)
    assert np.allclose(found.ecg_fitted, found.ecg_displaced.mean("member"))


@pytest.mark.slow
def test_a_prediction_without_a_change_gives_the_members_own_ecgs(heart, tmp_path, monkeypatch):
    """So it has their fitted conductivities. The gain holds what those do to the size."""
    monkeypatch.setattr("ecguq.activation.extrapolation.MOST_WORK", 0)  # both have the first rung
    study = save(ring(0.2, {"uncertain.conductivities": 0.4}), tmp_path)
    fields, beat = (
        ecguq.solve_lead_fields(study),
        heart.beat.assign(ecg_measured=1.5 * heart.beat.ecg_measured),
    )
    (found := ecguq.calibrate(fields, beat, CENTRE, shift=25, **SMALL)).to_netcdf(tmp_path / "c.nc")
    ecg, member = fields.moments(beat={"ensemble": tmp_path / "c.nc"}), found.isel(member=0)
    gaps = ecg.ecg_nominal.values + member_changes(ecg) - found.ecg_calibrated
    assert size(gaps) < 1e-3 * size(found.ecg_calibrated)
    assert np.allclose(
        fields.nominal(beat={"ensemble": tmp_path / "c.nc"}), ecg.ecg_nominal, atol=1e-4
    )
    nominal = fields.nominal(beat=json.loads(member.member_source.item()))[:, :150]
    assert size(member.ecg_calibrated[:, :150]) == pytest.approx(
        member.gain.item() * size(nominal), rel=0.03
    )


@pytest.mark.slow
def test_a_seed_repeats_with_any_threads_and_its_atlas_is_kept(heart, found, monkeypatch):
    monkeypatch.setattr("ecguq.inference.calibrate.problem.make_atlas", None)
    xr.testing.assert_equal(heart.calibrate(threads=2), found)


@pytest.mark.slow
def test_no_beat_fits_reversed_leads(heart):
    beat = heart.beat.assign(ecg_measured=heart.beat.ecg_measured * np.c_[[1, -1, 1, -1, 1]])
    with pytest.warns(InputWarning, match="no beat of this family fits"):
        assert not heart.calibrate(beat).fits


@pytest.mark.slow
def test_a_lead_that_is_left_out_is_predicted_and_fixed_ranges_hold(heart):
    beat = heart.beat.assign(ecg_measured=heart.beat.ecg_measured.where(heart.beat.lead != "II"))
    fixed = {"position": 1.5, "duration": 1, "downstroke": 1}
    found = heart.calibrate(beat, ranges=fixed, accept=["t-wave"])
    assert found.ecg_measured.sel(lead="II").isnull().all()
    predicted = found.ecg_calibrated.sel(lead="II").mean("member")
    assert np.corrcoef(predicted[:140], heart.ecg.sel(lead="II")[:140])[0, 1] > 0.93
    assert not {"duration", "downstroke"} & set(found.parameter.values)
    with pytest.raises(InputError, match="check_lead: the recording has no usable lead 'II'"):
        heart.calibrate(beat, check_lead="II")


@pytest.mark.parametrize(
    "keys, said",
    [
        ({"check_lead": "V9"}, "check_lead: the study has no lead 'V9'"),
        ({"shift": -50}, "measured.shift: puts the QRS onset at -50 ms, before"),
        ({"placement": "sloppy"}, "placement: is 'sloppy'"),
        ({"runs": 1}, "calibrate.runs"),
        ({"shift": 550}, "time.stop: the measured QRS lasts until 660"),
    ],
)
def test_a_wrong_argument_is_named(heart, keys, said):
    with pytest.raises(InputError, match=said):
        heart.calibrate(**keys)


@pytest.mark.parametrize(
    "changes, said",
    [
        ({"measured": None}, "calibrate: has no beat to fit"),
        ({"method": "cholesky"}, "calibrate: moves the site"),
        ({"source.sites": CENTRE["sites"] * 17}, "has 34 sites"),
    ],
)
def test_a_study_that_cannot_be_calibrated_is_refused(heart, tmp_path, changes, said):
    with pytest.raises(InputError, match=said):
        settings(
            changed(ring(0.2, {"measured": heart.measured, "calibrate": {}}), changes), tmp_path
        )


@pytest.mark.slow
def test_the_workflow_reports_it_and_a_further_recording_reuses_the_atlas(heart, tmp_path):
    def run(ecg):
        heart.recorded(ecg)
        done = command("run", "patient.yaml", cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return done.stderr, (results / "report.html").read_text("utf-8")

    results = tmp_path / "results" / "patient"
    save(ring(0.2, {"measured": heart.measured, "calibrate": SMALL}), tmp_path, "patient")
    said, page = run(heart.ecg)
    found, vtu = (
        xr.load_dataset(results / "calibration.nc"),
        meshio.read(results / "calibration.vtu"),
    )
    assert said.count("fit beats") == 3 and "6 beats were fitted" in page
    assert vtu.point_data["activation_upper"] == pytest.approx(found.activation_upper.values)
    again = heart.fields.beat({"ensemble": results / "calibration.nc"})
    assert again.member_activation.values == pytest.approx(found.activation.values, abs=1e-3)
    assert again.member_gain.values == pytest.approx(found.gain.values)

    said, page = run(heart.ecg * np.c_[[1, -1, 1, -1, 1]])
    assert "prepare atlas" not in said and "solve lead fields" not in said
    assert "no beat of this family fits" in said and "No beat of this family fits" in page

    (tmp_path / "patient.hea").touch()
    run_page("docs/calibration.md", tmp_path)
    assert load_study(tmp_path / "patient.yaml").settings["calibrate"]["seed"] == 0
