"""Regions of the muscle, against closed forms in a bar and against the voltages themselves."""

import numpy as np
import pytest
import skfem

from ecguq.activation.conduction import Conduction, Excitation
from ecguq.activation.regions import Region
from ecguq.anatomy.body import Body
from ecguq.api.lead_fields import LeadFields
from ecguq.errors import InputError
from ecguq.geometry.mesh import Mesh
from ecguq.heart.myocardium import Myocardium
from models import Run, ball, in_ball
from studies import settings, small_ring

ELECTRODES = {"A": [10, 0, 0], "B": [0, 10, 0], "C": [0, 0, 10]}
LEADS = {"AB": {"A": 1, "B": -1}, "BC": {"B": 1, "C": -1}}
STILL = {"distribution": "gaussian", "std": 0}
BEAT = {
    "sites": [{"position": [-2.5, 0, 0], "time": 20}],
    "velocity": 60,
    "action_potential": {"upstroke": 6, "duration": 200},
}
BALL = {"centre": [1.5, 0, 0], "radius": 1.8}


def in_a_ball(source, body=None, **changes):
    changes = {"source": source, "time": {"stop": 450, "step": 5}, "mesh_error": False} | changes
    return in_ball(body or ball(3, 1.6), ELECTRODES, LEADS, STILL, changes)


@pytest.mark.parametrize("eikonal", ["marching", "first-order"])
def test_a_front_crosses_a_slow_layer_and_stops_at_a_scar(eikonal):
    grid = skfem.MeshTet.init_tensor(np.linspace(0, 4, 21), *[np.linspace(0, 0.4, 3)] * 2)
    heart = Myocardium.of(Mesh.untagged(grid.p.T, grid.t.T))
    x, centres = heart.points[:, 0], heart.points[heart.cells, 0].mean(axis=1)
    slow = Region((centres > 1) & (centres < 2), x < 0, 20)
    scar = Region((centres > 3) & (centres < 3.4), x < 0, 0)
    sites = np.array([[0, 0.2, 0.2], [3.2, 0.2, 0.2]])  # the second lies in the scar
    fired = Conduction(heart)(Excitation(sites, np.zeros(2), 50, None, eikonal, None, (slow, scar)))
    on_axis = (abs(heart.points[:, 1:] - 0.2) < 0.01).all(axis=1) & (x < 3.01)
    assert fired[on_axis] == pytest.approx((20 * x + 30 * (x - 1).clip(0, 1))[on_axis], abs=0.01)
    assert np.isinf(fired[x > 3.01]).all()


def test_a_regions_levels_and_duration_give_the_ecg_of_their_voltages():
    zone = BALL | {"rest": -65, "plateau": 10, "duration": 150}
    run = in_a_ball(BEAT | {"regions": {"zone": zone}}, checks={"forward": True})
    fields, time, fired = (
        LeadFields(run.lead_fields),
        run.ecg.time.values,
        run.source.activation.values,
    )
    inside = np.linalg.norm(fields.heart_points - BALL["centre"], axis=1) < BALL["radius"]
    rest, plateau, duration = (np.where(inside, *own) for own in [(-65, -85), (10, 30), (150, 200)])
    up, down = (np.tanh((time[:, None] - at) / w) for at, w in [(fired, 6), (fired + duration, 25)])
    truth = fields.nominal(time=time, voltage=rest + (plateau - rest) * (up - down) / 2)
    size = float(abs(truth).max())
    assert abs(truth[:, 0]).max() > 0.05 * size  # the current of injury flows at rest too
    assert abs(run.ecg.ecg_nominal - truth).max() < 0.04 * size  # they differ within the cells
    assert abs(run.ecg.ecg_nominal - truth)[:, [0, -1]].max() < 1e-3 * size
    assert abs(run.ecg.ecg_nominal - run.forward.ecg_nominal).max() < 1e-3 * size
    nodal = fields.nominal(beat=BEAT | {"regions": {"zone": zone}}, time=time, front="nodal")
    assert abs(nodal - truth).max() < 1e-3 * size


def test_a_scar_gives_the_ecg_of_a_passive_tissue():
    mesh = ball(3, 1.6).mesh
    dead = (mesh.tags == 2) & (mesh.points[:, 0] > 1)[mesh.cells].any(axis=1)
    body = Body.of(Mesh(mesh.points, mesh.cells, np.where(dead, 3, mesh.tags)))
    scarred = BEAT | {"regions": {"scar": {"tags": [3], "velocity": 0}}}
    ours = in_a_ball(scarred, body, **{"tissues.heart.tags": [2, 3]})
    passive = in_a_ball(BEAT, body, **{"tissues.scar": {"tags": [3], "conductivity": 5.0}}).ecg
    size = float(abs(passive.ecg_nominal).max())
    assert abs(ours.ecg.ecg_nominal - passive.ecg_nominal).max() < 0.005 * size
    saved = LeadFields(ours.lead_fields).moments(beat=scarred, time=passive.time)
    assert abs(saved.ecg_nominal - ours.ecg.ecg_nominal).max() < 1e-5 * size
    refined = in_a_ball(
        scarred, body, accuracy=0.01, mesh_error=True, **{"tissues.heart.tags": [2, 3]}
    )
    assert len(refined.body.mesh.points) > len(mesh.points)
    assert abs(refined.ecg.ecg_nominal - passive.ecg_nominal).max() < 0.1 * size


@pytest.mark.parametrize(
    ("region", "said"),
    [
        ({"centre": [0, 0]}, "zone.radius: is missing"),
        ({"tags": [2]}, "no different from the rest"),
        ({"tags": [2], "ventricle": "left", "rest": -70}, "has tags and ventricle"),
        ({"tags": [2], "velocity": 0, "rest": -70}, "a scar never fires"),
        ({"tags": [2], "duration": 200}, "the rest of the heart has none"),
        ({"tags": [2], "rest": 40}, "below its rest"),
        ({"tags": [1], "rest": -70}, "no cell of the heart has the tag 1"),
        ({"tags": ["heart"], "velocity": 0}, "every one lies in a scar"),
        ({"centre": [40, 20], "radius": 1, "rest": -70}, "outside the heart"),
        ({"ventricle": "left", "rest": -70}, "zone.ventricle: the heart is not two ventricles"),
    ],
)
def test_a_faulty_region_is_named(tmp_path, region, said):
    study = small_ring({"source.regions": {"zone": region}})
    with pytest.raises(InputError, match=said):
        settings(study, tmp_path)
        _ = Run(study).source
