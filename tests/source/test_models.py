"""The monodomain and the coupled bidomain model."""

import numpy as np
import pytest
import skfem

from ecguq import InputWarning
from ecguq.anatomy.body import Body
from ecguq.checks.forward import chest_moments
from ecguq.geometry.mesh import Mesh
from ecguq.source.currents import make_current
from ecguq.source.resolution import plane_front_speed
from models import Run, gap
from studies import small_ring

STIMULUS = [{"position": [0, 0, 0], "radius": 0.04, "time": 0.2, "strength": 200}]


def slab(dimension, source, changes=(), bath=False):
    """A strip of muscle 0.3 cm long with oblique fibres, under a bath if it has one."""
    axes = [np.linspace(0, 0.3, 41), np.linspace(0, 0.06, 9), np.linspace(0, 0.015, 3)]
    grid = (skfem.MeshTri, skfem.MeshTet)[dimension - 2].init_tensor(*axes[:dimension])
    tags = 1 + (bath & (grid.p[1, grid.t].mean(axis=0) > 0.03))
    fibres = np.tile([0.8, 0.6, 0][:dimension], (len(tags), 1))
    study = {
        "tissues": {"heart": {"tags": [1], "intracellular": [3, 1], "extracellular": [6, 2]}}
        | ({"bath": {"tags": [2], "conductivity": 10}} if bath else {}),
        "electrodes.positions": {"A": [0.08, 0.06, 0], "B": [0.25, 0.06, 0]},
        "leads": {"lead": {"A": 1, "B": -1}},
        "placements.jitter.std": 0.01,
        "source": {"stimuli": STIMULUS, **source},
        "time": {"stop": 8, "step": 0.5},
    }
    return Run(small_ring(study | dict(changes)), Body.of(Mesh(grid.p.T, grid.t.T, tags, fibres)))


@pytest.mark.parametrize(("conductivity", "closed_form"), [(1.5, 63.0), (0.24, 25.2)])
def test_a_plane_front_converges_to_its_closed_form_at_second_order(conductivity, closed_form):
    source = slab(2, {"model": "monodomain"}).study["source"]
    exact = make_current(source).front.speed(conductivity / 800)
    assert 1000 * exact == pytest.approx(closed_form, abs=0.05)
    scales = np.array([1, 0.5, 0.25])
    size = 0.01 * np.sqrt(conductivity / 1.5)
    errors = [
        abs(plane_front_speed(source, conductivity, size * s, 0.02 * s) / exact - 1) for s in scales
    ]
    assert errors[0] < 0.02
    assert np.polyfit(np.log(scales), np.log(errors), 1)[0] == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("dimension", [2, 3])
def test_with_equal_anisotropy_and_no_bath_the_two_models_agree(dimension):
    mono, bi = (slab(dimension, {"model": model}).source for model in ("monodomain", "bidomain"))
    assert np.isfinite(mono.activation).all() and np.ptp(mono.activation.values) > 3
    assert gap(mono.voltage, bi.voltage) < 1e-3


def test_a_bath_makes_the_models_differ():
    mono, bi = (slab(2, {"model": m}, bath=True).source for m in ("monodomain", "bidomain"))
    assert bi.activation.max() < mono.activation.max() - 0.1  # the bath shunts, so it is faster


@pytest.mark.parametrize(
    ("dimension", "solver", "tolerance"), [(2, "direct", 1e-6), (3, "multigrid", 1e-4)]
)
def test_lead_fields_give_the_coupled_models_own_potential(dimension, solver, tolerance):
    changes = {"method": "cholesky", "cholesky.tolerance": 0, "solver.method": solver}
    run = slab(dimension, {"model": "bidomain"}, changes, bath=True)
    skin, potential = run.source.skin_node.values, run.source.potential.values.T
    own = chest_moments(run.densities, run.study["leads"], skin, potential)
    assert own.ecg_std.max() > 0.05
    for name in ("ecg_nominal", "ecg_mean", "ecg_std"):
        assert gap(own[name].values, run.ecg[name].values) < tolerance * abs(own.ecg_nominal).max()


def test_mitchell_schaeffer_repolarises_as_its_asymptotics_say():
    source = {"model": "monodomain", "current": "mitchell-schaeffer", "step": 0.2}
    source["mitchell_schaeffer"] = {"tau_close": 150}
    voltage = slab(2, source, {"time": {"stop": 450, "step": 2}}).source.voltage[:, 200]
    longest = 150 * np.log(6 / (4 * 0.3))  # τ_close·ln(1/h_min); the true fall comes a little later
    assert longest < 2 * int((voltage > -70).sum()) < 1.25 * longest
    assert float(voltage[-1]) == pytest.approx(-85, abs=0.01)


def test_a_coarse_mesh_is_reported_with_a_size_that_would_do():
    source = {"model": "monodomain", "stimuli": [{"position": [-2, 2], "radius": 0.3}]}
    with pytest.warns(InputWarning, match="Refine the heart to 0.02 cm along and 0.008 cm across"):
        Run(small_ring({"source": source, "time.stop": 5})).source  # noqa: B018
