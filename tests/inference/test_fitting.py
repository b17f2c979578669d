"""What `calibrate` and `localise` share, against closed forms and the full forward model."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import kstest, multivariate_normal

from ecguq.activation.conduction import Conduction, Excitation
from ecguq.forward import ForwardModel
from ecguq.inference.fitting.conditions import Belief, Conditions
from ecguq.inference.fitting.excitations import Excitations, Ranges
from ecguq.inference.fitting.likelihood import Around, Likelihood, QuickECGs, map_errors
from ecguq.inference.fitting.paths import Paths
from ecguq.inference.fitting.stations import choose_stations, from_stations
from ecguq.inference.fitting.target import Target
from ecguq.pipeline.walk import Pipeline
from ecguq.source.sites import Places, excitation_of
from recorded_ring import SMALL, Heart, ring
from studies import settings

size = np.linalg.norm


@pytest.fixture(scope="module")
def heart(tmp_path_factory):
    return Heart(tmp_path_factory.mktemp("ring"))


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


def test_roots_whose_times_are_fixed_do_not_take_on_the_common_delay(prepared):
    family = Excitations(prepared[1], Ranges(1.5, 0, 1.5, 15), Conduction(prepared[0].muscle))
    values = family.parameters(family.draw(np.random.default_rng(0), 500))
    assert values["time of root 2"][1] == pytest.approx(40)
    assert values["delay of all roots"][1].std() == pytest.approx(15 / 3**0.5, rel=0.1)
