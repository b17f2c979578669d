"""A calibration and its verdicts, against the full forward model and beats from a finer mesh."""

import json

import meshio
import numpy as np
import pytest
import xarray as xr

import ecguq
from ecguq import InputError, InputWarning
from ecguq.ecg.input_spread import member_changes
from ecguq.inference.calibrate.doubts import MISSED, _conditions, judge
from ecguq.inference.calibrate.ensemble import _misfits
from ecguq.inference.calibrate.runs import balanced
from ecguq.inference.fitting.recording import Recording
from ecguq.study.load import changed, load_study
from manual import run_page
from recorded_ring import CENTRE, MOVES, SMALL, Heart, ring
from studies import ecguq as command
from studies import save, settings

size = np.linalg.norm


@pytest.fixture(scope="module")
def heart(tmp_path_factory):
    return Heart(tmp_path_factory.mktemp("ring"))


@pytest.fixture(scope="module")
def found(heart):
    return heart.calibrate()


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
