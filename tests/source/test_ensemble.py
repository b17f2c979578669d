"""A fitted ensemble as a source, against its members as ordinary beats, one by one."""

import json
import shutil
from copy import deepcopy

import numpy as np
import pytest
import xarray as xr

import ecguq
from ecguq import InputError, InputWarning
from ecguq.ecg.changes import paired_changes
from ecguq.ecg.input_spread import member_changes
from ecguq.pipeline.stages import seen_by
from ecguq.pipeline.walk import Pipeline
from ecguq.run.digests import snapshots
from ecguq.storage.netcdf import write
from ecguq.study.load import changed, load_study
from ecguq.study.schema import checked_section
from manual import run_page
from patient import POINTS, STUDY, write_body
from reports import verdict_of, write_report
from studies import save

FILE = "results/patient/calibration.nc"
TIME = np.arange(0.0, 601, 4)
GAINS, CENTRAL = [0.9, 1.1, 1.2, 1.0], 1
# The block of muscle in millimetres, so that the file's centimetres must be converted.
IN_MM = {
    "anatomy.unit": "mm",
    "electrodes.positions": {
        k: [10 * x for x in at] for k, at in STUDY["electrodes"]["positions"].items()
    },
    "source": {"ensemble": FILE},
    "time": {"stop": 600, "step": 4},
}


def member(k):
    sites = [{"position": [-2 + 0.5 * k, -2, 0.4 * k], "time": 20 + k}]
    return {
        "sites": sites,
        "velocity": [150.0 - 20 * k, 100.0 - 12 * k],
        "action_potential": {
            "upstroke": 4,
            "downstroke": 16 + k,
            "duration": 220.0 + 25 * k,
            "shortening": 0.4,
        },
        "habitual": {"sites": deepcopy(sites), "velocity": 90},
        "regions": {"slow": {"centre": [4, 4, 0], "radius": 2.6, "velocity": 60.0}},
    }


def calibration(fields, members=None, inputs=(), **changes):
    """`inputs` maps a name to each member's change of it."""
    heart, inputs = fields._model.muscle, dict(inputs)
    members = members or [member(k) for k in range(len(GAINS))]
    sections = [json.dumps(checked_section("source", own)) for own in members]
    return xr.Dataset(
        {
            "member_source": ("member", np.array(sections, object)),
            "gain": ("member", GAINS),
            "nominal_weight": ("member", np.ones(len(GAINS))),
            "input_weight": (("member", "input"), np.reshape([*inputs.values()], (-1, 4)).T),
            "heart_points": (("node", "axis"), heart.points),
            "heart_fibres": (("cell", "axis"), heart.fibres),
            "fits": True,
            "t_wave_fits": True,
            "unlikely": False,
            "central_member": CENTRAL,
        }
        | changes,
        {"input": np.array(list(inputs), object)},
    )


def study(folder, changes=(), name="prediction"):
    return save(changed(changed(STUDY, IN_MM), dict(changes)), folder, name)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ensemble")
    write_body(folder, points=10 * POINTS)
    fields = ecguq.solve_lead_fields(study(folder, {"source": STUDY["source"]}))
    (folder / FILE).parent.mkdir(parents=True)
    fields.save(folder / "results/patient/lead_fields.nc")
    write(calibration(fields), folder / FILE, {})
    return folder


@pytest.fixture(scope="module")
def fields(folder):
    return ecguq.open_lead_fields(folder / "results/patient/lead_fields.nc")


@pytest.fixture(scope="module")
def pipeline(folder):
    return Pipeline(load_study(study(folder)).settings, 1)


@pytest.fixture
def first_rung(monkeypatch):
    """Give a beat on its own the map that it has as a member, so that the two agree to rounding."""
    monkeypatch.setattr("ecguq.activation.extrapolation.MOST_WORK", 0)


def one_by_one(fields, change=lambda own: None):
    """Each member's ECG as (member, lead, time), with no ensemble."""
    members = [member(k) for k in range(len(GAINS))]
    for own in members:
        change(own)
    # On so few nodes, a map that is nearly uniform looks shuffled.
    ecgs = [fields.nominal(beat=own, time=TIME, accept="node-order") for own in members]
    return np.array(GAINS)[:, None, None] * ecgs


def assert_holds(ecg, truths, within=1e-4):
    np.testing.assert_allclose(ecg.ecg_nominal, truths[CENTRAL], atol=1e-4 * abs(truths).max())
    spread = np.sqrt(((truths - truths[CENTRAL]) ** 2).mean(axis=0))
    found = ecg.ecg_input_std.sel(cause="calibration").values
    assert np.linalg.norm(found - spread) < within * np.linalg.norm(spread)
    total = np.sqrt(ecg.ecg_std**2 + (ecg.ecg_input_std**2).sum("cause"))
    np.testing.assert_allclose(ecg.ecg_total_std, total)


def test_the_band_is_that_of_the_members(pipeline, fields):
    truths = one_by_one(fields)
    assert_holds(ecg := pipeline["ecg"], truths, 0.08)  # the first rung, on cells of 2.5 cm
    draws = ecguq.sample_ecgs(ecg, 40).sel(lead="V5")  # its electrode does not move
    assert set(draws.member.values) == {0, 1, 2, 3}
    wanted = truths[draws.member.values, ecg.lead.values.tolist().index("V5")]
    assert np.linalg.norm(draws - wanted) < 0.08 * np.linalg.norm(wanted)


def test_a_direct_solve_has_the_gain_too(pipeline):
    study = pipeline.study | {"checks": pipeline.study["checks"] | {"forward": True, "every": 10}}
    direct = Pipeline(study, 1, source=pipeline["source"])["forward"].ecg_nominal
    nominal = pipeline["ecg"].ecg_nominal.sel(time=direct.time)
    np.testing.assert_allclose(direct, nominal, atol=1e-3 * abs(nominal).max().item())


def test_another_site_and_a_drug_beside_uncertain_inputs(folder, fields, first_rung):
    def change(own):
        own["sites"] = [{"position": [3, 0, 2], "time": 10}]
        own["velocity"] = [0.8 * v for v in own["velocity"]]
        own["regions"]["slow"]["velocity"] *= 0.8
        own["action_potential"]["duration"] *= 1.2
        own["action_potential"]["shortening"] *= 1.2

    changes = {
        "source.sites": [{"position": [30, 0, 20], "time": 10}],
        "source.scale": {"velocity": 0.8, "duration": 1.2},
        "uncertain": {"conductivities": 0.1},
        "accept": ["activation-error"],
    }
    ecg = ecguq.compute_ecg(study(folder, changes))
    assert ecg.cause.values.tolist() == ["conductivities", "calibration"]
    assert_holds(ecg, one_by_one(fields, change))


def test_a_prediction_from_saved_uncertain_lead_fields_can_be_saved(folder, tmp_path):
    """Names that come from a file are NumPy's strings, and the members' are Python's."""
    ecguq.solve_lead_fields(study(folder, {"uncertain": {"conductivities": 0.1}})).save(
        tmp_path / "fields.nc"
    )
    ecg = ecguq.open_lead_fields(tmp_path / "fields.nc").moments(
        beat={"ensemble": folder / FILE}, time=TIME
    )
    ecg.to_netcdf(tmp_path / "ecg.nc")
    assert xr.load_dataset(tmp_path / "ecg.nc").input.values.tolist() == ecg.input.values.tolist()


def test_each_member_keeps_the_conductivity_that_was_fitted_with_it(folder, fields, first_rung):
    """The truths are solved anew in each member's own body."""
    logs, name = [0.1, -0.1, 0.0, 0.05], "torso conductivity"
    write(calibration(fields, inputs={name: logs}), folder / "bodies.nc", {})
    usual, truths = STUDY["tissues"]["torso"]["conductivity"], []
    for k, log in enumerate(logs):
        own = {"source": STUDY["source"], "tissues.torso.conductivity": float(usual * np.exp(log))}
        truths.append(one_by_one(ecguq.solve_lead_fields(study(folder, own)))[k])
    plain, source = one_by_one(fields), {"source.ensemble": "bodies.nc"}
    for std in 0.1, 0.3:
        own = {"uncertain": {"conductivities": std}, "accept": ["activation-error"]}
        ecg = ecguq.compute_ecg(study(folder, source | own))
        gaps = ecg.ecg_nominal.values + member_changes(ecg) - truths
        assert np.linalg.norm(gaps) < 0.06 * np.linalg.norm(plain - truths)

    with pytest.raises(InputError, match="Copy the section `uncertain`"):
        load_study(study(folder, source))
    with pytest.raises(InputError, match=r"a direct solve does not have. Remove `checks`"):
        load_study(study(folder, source | own | {"checks": {"forward": True}}))


def test_an_override_with_the_central_members_value_holds_for_all(folder, fields, first_rung):
    beat = {"ensemble": folder / FILE, "velocity": np.array(member(CENTRAL)["velocity"])}
    truths = one_by_one(fields, lambda own: own.update(velocity=beat["velocity"]))
    assert_holds(fields.moments(beat=beat, time=TIME), truths)
    np.testing.assert_allclose(fields.nominal(beat=beat, time=TIME), truths[CENTRAL], atol=1e-4)


def test_readings_are_of_whole_members_and_their_changes_are_paired(folder, fields, first_rung):
    def longer(own):
        own["action_potential"]["duration"] *= 1.15
        own["action_potential"]["shortening"] *= 1.15

    def read(truths):
        """The readings of ECGs that no ensemble stands behind, at a few draws."""
        plain = fields.moments(beat=member(0), time=TIME).isel(draw=slice(2))
        ecgs = (plain.assign(ecg_nominal=(("lead", "time"), own)) for own in truths)
        return xr.concat(map(ecguq.clinical_measures, ecgs), "member")

    def drawn_from(scale):
        ecg = fields.moments(beat={"ensemble": folder / FILE, "scale": scale}, time=TIME)
        return ecguq.clinical_measures(ecg.isel(draw=slice(64)).drop_vars("ecg_activation_error"))

    before, after = drawn_from({}), drawn_from({"duration": 1.15})
    old, new = read(one_by_one(fields)), read(one_by_one(fields, longer))
    qt, drawn = old.qt_interval_nominal.values, before.qt_interval_total.values.ravel()
    assert np.ptp(qt) > 60 and abs(drawn[:, None] - qt).min(axis=1).max() < 5
    whose = abs(drawn[:, None] - qt).argmin(axis=1)
    assert np.bincount(whose).tolist() == [16] * 4
    for name in "st_level", "t_amplitude":
        wanted = old[f"{name}_nominal"].sel(lead="V5").values
        found = before[f"{name}_total"].sel(lead="V5").values.ravel()
        np.testing.assert_allclose(found, wanted[whose], rtol=1e-3, atol=1e-3)
    shifts = (new.qt_interval_nominal - old.qt_interval_nominal).values
    assert np.ptp(shifts) > 8
    for low, _, high in paired_changes(before, after).qt_interval_change.squeeze().values:
        np.testing.assert_allclose([low, high], [shifts.min(), shifts.max()], atol=3)


def test_the_report_names_the_fit(pipeline, tmp_path):
    class Run:
        study, body = pipeline.study, pipeline["anatomy"]

    Run.pipeline = pipeline
    write_report(Run, tmp_path, ["budget", "inputs"])
    said = verdict_of(tmp_path / "report.html")
    assert "the central one of 4 beats that were fitted to a recording, in" in said
    assert "It is what the recording left open about the beat" in said
    rows = (tmp_path / "tables" / "inputs.csv").read_text("utf-8-sig").splitlines()
    assert [row.split(",")[0] for row in rows[1:]] == ["the beat’s fit"]


def test_the_manual(folder, first_rung):
    path = study(folder)
    run_page("docs/predictions.md", folder, stop="## Another pacing site")
    drug = load_study(path).variations["potassium block"]["source"]
    assert drug["action_potential"]["duration"] == pytest.approx(1.15 * 245)
    _, names = run_page("docs/predictions.md", folder, "## Another pacing site")
    assert np.ptp(names["qt"].values) > 60
    slow = load_study(path).variations["sodium block"]["source"]
    assert slow["sites"][0]["position"] == [30, 25, 0]
    assert slow["habitual"] == {"sites": [{"position": [-15, -20, 4], "time": 21}], "velocity": 90}


def test_a_cohorts_row_changes_or_names_an_ensemble(folder):
    def sources(table, source):
        (folder / "patients.csv").write_text(table)
        path = study(folder, {"source": source, "sweep": {"table": "patients.csv"}, "time": None})
        return [own["source"] for own in load_study(path).variations.values()]

    sites = [{"position": [30, 0, 20], "time": 0}]
    table = 'name,source.scale.duration,source.sites\nA,2,\nB,,"[{position: [30, 0, 20]}]"'
    long, paced = sources(table, {"ensemble": FILE, "scale": {"velocity": 0.5}})
    assert long["action_potential"]["duration"] == 490
    assert paced["sites"] == sites and paced["velocity"] == [65, 44]
    (own,) = sources(f"name,source.ensemble\nA,{FILE}", {"beat": "sinus", "sites": sites})
    assert own["sites"] == sites and own["velocity"] == [130, 88]


def test_a_new_file_changes_the_key_of_the_source_and_of_no_solve(folder, fields):
    def keys():
        settings = load_study(study(folder, {"source.ensemble": "other.nc"})).settings
        seen = [seen_by(stage, settings) for stage in ("source", "lead_fields")]
        return [(own, [file.digest for file in snapshots(own).values()]) for own in seen]

    shutil.copy(folder / FILE, folder / "other.nc")
    source, solves = keys()
    members = [member(k) for k in (3, 1, 2, 3)]  # the central one stays
    write(calibration(fields, members), folder / "other.nc", {})
    assert keys()[0] != source and keys()[1] == solves


@pytest.mark.parametrize(
    ("source", "said"),
    [
        ({"beat": "sinus", "scale": {"velocity": 2}}, "scale: has no use without `ensemble`"),
        ({"ensemble": FILE, "beat": "sinus"}, "has ensemble and beat. Keep one"),
        ({"ensemble": FILE, "activation": "lat"}, "has ensemble and activation. Keep one"),
        ({"ensemble": "absent.nc"}, "source.ensemble: .*no such file. Run the study"),
        ({"ensemble": "body.vtu"}, "source.ensemble: .*not a whole NetCDF file"),
        ({"ensemble": "results/patient/lead_fields.nc"}, "is no calibration.* Name the"),
    ],
)
def test_refusals_at_load(folder, source, said):
    with pytest.raises(InputError, match=said):
        load_study(study(folder, {"source": source}))


def test_files_that_do_not_suit(fields, tmp_path):
    def use(stored, **keys):
        write(stored, tmp_path / "c.nc", {})
        fields.nominal(beat={"ensemble": tmp_path / "c.nc", **keys}, time=TIME)

    points = fields.heart_points
    for other in points[1:], points + 0.1:
        with pytest.raises(InputError, match=r"fitted on another heart.* calibrate on this one"):
            use(calibration(fields, heart_points=(("node", "axis"), other)))
    fibres = calibration(fields).heart_fibres
    use(calibration(fields, heart_fibres=-fibres))
    with pytest.raises(InputError, match=r"other fibres.* calibrate on this one"):
        use(calibration(fields, heart_fibres=fibres.roll(axis=1)))
    with pytest.raises(InputError, match=r"fitted together with 'shift x', which is not uncertain"):
        use(calibration(fields, inputs={"shift x": [1] * 4}))
    with pytest.raises(InputError, match=r"is damaged. Delete it"):
        use(calibration(fields, member_source=("member", ['{"sites'] * 4)))
    only_qrs = [{"sites": member(0)["sites"], "velocity": 80}] * 4
    with pytest.raises(InputError, match="these beats have no duration"):
        use(calibration(fields, only_qrs), scale={"duration": 1.1})
    with pytest.warns(InputWarning, match="not that person's.*`no-fit`"):
        use(calibration(fields, fits=False))
    with pytest.warns(InputWarning, match="unlikely gain or body.*`unlikely-fit`"):
        use(calibration(fields, unlikely=True))
    with pytest.warns(InputWarning, match="the QT and their changes are not.*`t-wave`"):
        use(calibration(fields, t_wave_fits=False))


def test_an_ensembles_maps_keep_its_doubts_and_cannot_be_changed(fields, tmp_path):
    write(calibration(fields, t_wave_fits=False), tmp_path / "c.nc", {})
    with pytest.warns(InputWarning, match="`t-wave`"):
        fields.beat({"ensemble": tmp_path / "c.nc"}).to_netcdf(tmp_path / "maps.nc")
    maps = xr.load_dataset(tmp_path / "maps.nc")
    assert "`t-wave`" in fields.moments(beat=maps, time=TIME).attrs["warnings"]
    with pytest.raises(InputError, match="its members would not follow"):
        fields.moments(beat=maps.assign(repolarisation=maps.repolarisation + 50))


def test_a_calibration_in_memory_is_refused_with_the_remedy(fields):
    for beat in calibration(fields), {"ensemble": calibration(fields)}:
        with pytest.raises(InputError, match="Save it with `to_netcdf`"):
            fields.nominal(beat=beat)
    with pytest.raises(InputError, match=r"of the type set\. Give a number"):
        fields.nominal(beat=member(0) | {"velocity": {60, 30}})


def test_a_half_turn_of_the_axis_has_a_narrow_interval():
    """Pacing can turn it so far."""

    def measures(axis, spread):
        draws = ("placement", "draw"), [axis + np.linspace(-spread, spread, 200)]
        arrays = {"qrs_axis": draws, "qrs_axis_nominal": axis}
        return xr.Dataset(arrays, {"placement": ["a"], "lead": ["I"]})

    turn = paired_changes(measures(60, 0), measures(-115, 20)).qrs_axis_change.values[0, 0]
    np.testing.assert_allclose(turn, [-194, -175, -156], atol=0.2)
