"""Finding a pacing site, against closed forms, the forward model, and beats from a finer mesh."""

import numpy as np
import pytest
import xarray as xr
from scipy.sparse import vstack
from scipy.spatial import KDTree
from scipy.stats import chi2

from bounds import share_bounds
from ecguq import InputError, InputWarning
from ecguq.forward import ForwardModel
from ecguq.inference.localise import search
from ecguq.inference.localise.origin import find_origin
from ecguq.inference.localise.pacing import Pacing
from ecguq.inference.localise.patches import Patches
from ecguq.inference.localise.posterior import Blur, region
from ecguq.inference.localise.probes import converged_beats
from ecguq.inference.localise.scoring import score_trials
from ecguq.inference.localise.trials import run_trials
from ecguq.measured.relations import independent
from ecguq.pipeline.cost import LONG, estimate_cost
from ecguq.pipeline.walk import Pipeline
from ecguq.placement.electrodes import Electrodes
from ecguq.placement.joint import Joint
from ecguq.source.sites import Places
from ecguq.study.leads import lead_weights
from studies import ring_localise, settings, variant

TIME = np.arange(0.0, 160, 4)


class Ring:
    """With a lead III, which is a sum of two others."""

    def __init__(self, folder, heart_size):
        study = ring_localise(
            {
                "anatomy.ring.heart_size": heart_size,
                "anatomy.ring.chest_size": 5 * heart_size,
                "leads.III": {"VF": 1, "VL": -1},
                "placements.careful": None,
                "source.action_potential.upstroke": 3,
                "localise.spacing": 0.3,
            }
        )
        self.study = settings(study, folder)
        pipeline = Pipeline(self.study)
        self.fields, self.body = pipeline["lead_fields"], pipeline["anatomy"]
        self.conductor, self.model = pipeline["conductor"], ForwardModel.from_dataset(self.fields)
        self.pacing = Pacing.of(Places.in_cm(self.model.muscle), self.study["source"], TIME)

    def trials(self, count, noise):
        return run_trials(self.model, self.pacing, {"trials": count, "noise": noise, "seed": 0})

    def nominal(self, point, time=TIME, **source):
        pacing = Pacing.of(Places.in_cm(self.model.muscle), self.study["source"] | source, time)
        return self.model.predict(pacing.beat(np.array(point)))


@pytest.fixture(scope="module")
def coarse(tmp_path_factory):
    return Ring(tmp_path_factory.mktemp("coarse"), 0.2)


@pytest.fixture(scope="module")
def fine(tmp_path_factory):
    return Ring(tmp_path_factory.mktemp("fine"), 0.1)


def test_eight_of_the_twelve_leads_are_independent():
    names = ["RA", "LA", "LL", *(f"V{k}" for k in range(1, 7))]
    weights = lead_weights("standard-12", names)
    chosen = independent(np.array(list(weights.values())))
    assert [list(weights)[k] for k in chosen] == ["I", "II", *names[3:]]


def test_patches_fill_the_muscle_and_follow_a_linear_function(fine):
    patches = Patches(fine.pacing.heart, 0.1)
    assert len(patches.voxels) * patches.edge**2 == pytest.approx(np.pi * (3**2 - 2**2), rel=0.01)
    slopes, misses = patches.variation(patches.sites @ [[2.0], [-3.0]], 0)
    assert slopes.ravel() == pytest.approx([2, -3]) and abs(misses).max() < 1e-9


def test_a_blurred_point_has_the_region_of_a_gaussian(fine):
    patches = Patches(fine.pacing.heart, 0.05)
    sharp = -1e6 * np.sum((patches.voxels - [-1.5, 2]) ** 2, axis=1)
    area = region(Blur(patches, 0.1).posterior(sharp)).sum() * patches.voxel_size
    assert area == pytest.approx(np.pi * chi2.ppf(0.95, 2) * 0.1**2, rel=0.05)


def test_a_trial_is_the_forward_model_at_its_displacements(fine):
    trial = fine.trials(1, 0).squeeze(["trial", "placement"])
    conductor = fine.conductor
    loads = np.zeros((len(fine.body.mesh.points), len(TIME)))
    beat = fine.pacing.beat(trial.site.values)
    loads[conductor.heart_nodes] = beat.load(fine.model.coupling, np.arange(len(TIME)))
    joint = Joint(Electrodes(fine.body, fine.study), "routine", fine.study["placements"]["routine"])
    reading = vstack(joint.bases(list(trial.displacement.values[:, None, :1])))
    potential = conductor.solver(fine.study["solver"]).solve(loads)
    direct = fine.fields.lead_weight.values @ (reading @ potential)
    moved = np.linalg.norm(direct - fine.nominal(trial.site.values))
    assert np.linalg.norm(trial.measured - direct) < 0.05 * moved  # what the modes leave out


def test_a_sum_of_leads_has_the_sum_of_their_noise(coarse):
    noise = coarse.trials(20, 0.5).measured - coarse.trials(20, 0).measured
    one, two, three = (noise.sel(lead=name).values for name in ("I", "II", "III"))
    assert three == pytest.approx(two - one) and two.std() == pytest.approx(0.5, rel=0.1)


@pytest.mark.slow
def test_the_probes_show_how_far_the_search_is_from_a_far_finer_mesh(coarse, tmp_path):
    fine, size = Ring(tmp_path, 0.04), np.linalg.norm
    for eikonal in ("first-order", "marching"):
        pacing = Pacing.of(
            Places.in_cm(coarse.model.muscle), coarse.study["source"] | {"eikonal": eikonal}, TIME
        )
        sites, probes = converged_beats(pacing, coarse.body, coarse.model, coarse.study, 2)
        own = np.array([coarse.nominal(site, eikonal=eikonal) for site in sites[:16]])
        truth = np.array([fine.nominal(site) for site in sites[:16]])
        if eikonal == "first-order":  # its error is far the largest, and they remove most of it
            assert size(probes[:16] - truth) < 0.5 * size(own - truth)
        else:  # the facets err as much as the map, so they give a generous size and no more
            assert 1 < size(probes[:16] - own) / size(own - truth) < 3


def test_the_regions_hold_the_sites_of_another_mesh(coarse, fine):
    body, trials = coarse.body, fine.trials(60, 0.2)
    found = score_trials(body, coarse.model, trials, coarse.study, 2).squeeze("placement")
    blind, allowing = found.held.mean("trial").values
    assert blind < share_bounds(0.95, found.sizes["trial"])[0] <= allowing
    assert found.region_volume[1].median() < 0.05 * found.muscle_volume


def origin_of(ecg, time, ring, onset, without=(), **measured):
    """For an ECG whose QRS starts at `onset`."""
    leads = ring.fields.lead.values
    noisy = ecg + 0.02 * np.random.default_rng(0).standard_normal(ecg.shape)
    noisy[np.isin(leads, without)] = np.nan
    beat = xr.Dataset(
        {
            "ecg_measured": (("lead", "time"), noisy),
            "noise": ("lead", np.full(len(leads), 0.02)),
            "lead_status": ("lead", np.where(np.isin(leads, without), "flat", "recorded")),
        },
        {"lead": leads, "time": time - onset},
        {"qrs_duration": time[abs(ecg).max(axis=0) > 0.1][-1] - onset},
    )
    return find_origin(ring.body, ring.model, beat, ring.study | {"measured": measured})


def holds(found, site):
    return bool(found.origin_region[KDTree(found.voxel_position).query(site)[1]])


def test_a_beat_of_unknown_delay_velocity_and_size_is_found(coarse, fine):
    site, time = [-2.5, -0.1], np.arange(0.0, 220)
    ecg = 0.4 * fine.nominal(site, time, velocity=[0.8 * 65, 0.8 * 26])
    found = origin_of(ecg, time, coarse, onset=8, without=["II"])
    assert found.origin_lead.values.tolist() == ["I", "V1", "V2", "V3", "III"]
    assert holds(found, site) and found.origin_volume < 0.1 * found.muscle_volume
    assert [found.origin_speed, found.origin_gain] == pytest.approx([0.8, 0.4], rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("site", [[-5.5, 4.1], [-1.6, 2.5]])
def test_the_region_allows_for_a_wrong_velocity_across_the_fibres(coarse, fine, site):
    """The model has 26 cm/s. 16 is within the range that is fitted, and 12 is beyond it."""
    time = np.arange(0.0, 220)
    within, beyond = (
        origin_of(fine.nominal(site, time, velocity=[65, across]), time, coarse, onset=1, shift=1)
        for across in (16, 12)
    )
    assert holds(within, site) and within.origin_volume < 0.15 * within.muscle_volume
    assert holds(beyond, site) and beyond.origin_scale > within.origin_scale


@pytest.mark.slow
@pytest.mark.parametrize("site", [[-5.5, 4.1], [-1.6, 2.5]])
def test_no_site_fits_a_beat_with_its_leads_mixed_up(coarse, fine, site):
    """With the electrodes moved to suit, another site reaches a correlation of over 0.9."""
    time = np.arange(0.0, 220)
    ecg = fine.nominal(site, time) * np.c_[[1, 1, 1, -1, 1, 1]]
    found = origin_of(ecg, time, coarse, onset=1)
    assert not found.origin_fits and not found.origin_region.any() and found.origin.isnull().all()
    assert found.origin_scale > 1


@pytest.mark.slow
def test_a_site_from_two_leads_draws_a_warning(coarse, fine):
    time = np.arange(0.0, 220)
    ecg, absent = fine.nominal([-5.5, 4.1], time), coarse.fields.lead.values[2:]
    with pytest.warns(InputWarning, match="has only 2 independent leads"):
        assert origin_of(ecg, time, coarse, onset=1, without=absent).origin_fits


def test_too_many_candidates_are_refused_and_too_few(coarse, monkeypatch):
    with pytest.raises(InputError, match=r"localise.spacing: 9 cm leaves only \d candidates"):
        Patches(coarse.pacing.heart, 9)
    monkeypatch.setattr(search, "MOST_VALUES", 1000)
    with pytest.raises(InputError, match=r"localise.spacing: \d+ candidates.*Raise it"):
        search.Search(coarse.pacing, coarse.body, coarse.model, coarse.study, np.arange(2), 1)


def test_the_default_spacing_in_a_fine_heart_is_priced(tmp_path):
    changes = {"localise.spacing": None, "anatomy.torso.heart_size": 0.12}
    cost = estimate_cost([settings(variant("localise", changes), tmp_path)])
    assert cost.seconds["localise.spacing"] > max(LONG, 0.9 * cost.total)


@pytest.mark.parametrize(
    "changes, said",
    [
        ({"localise.truth": None}, "localise: has no beat to locate"),
        ({"method": "cholesky"}, "localise: moves the site"),
    ],
)
def test_a_study_that_cannot_be_searched_is_refused(tmp_path, changes, said):
    with pytest.raises(InputError, match=said):
        settings(ring_localise(changes), tmp_path)
