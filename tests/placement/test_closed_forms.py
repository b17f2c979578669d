"""A dipole at the centre of a disc or a sphere puts U·cos θ on its surface."""

import numpy as np
import pytest

from ecguq.placement.electrodes import Electrodes
from models import RADIUS, ball, dipole_amplitude, in_ball

METHODS = ["modes", "cholesky"]
THOROUGH = pytest.mark.slow
A_TO_B = {"lead": {"A": 1, "B": -1}}
B_STAYS = [{"electrodes": ["B"], "std": 0}]


def on_circle(angle, *height):
    return [RADIUS * np.cos(angle), RADIUS * np.sin(angle), *height]


def test_a_dipole_in_a_disc_converges_at_second_order():
    half, at, errors = 0.3, np.array([0.7, 2.1, 4.0, 5.5]), []
    mean = np.cos(at) * np.sinc(half / np.pi)
    variance = (1 + np.cos(2 * at) * np.sinc(2 * half / np.pi)) / 2 - mean**2
    positions = {name: on_circle(angle) for name, angle in zip("ABCD", at)}
    leads, signs = {"lead": {"A": 1, "B": -1, "C": -1, "D": 1}}, np.array([1, -1, -1, 1])
    u, sizes = dipole_amplitude(2), [1.0, 0.5, 0.25]
    for size in sizes:
        arc = {"distribution": "uniform", "radius": half * RADIUS}
        ecg = in_ball(ball(2, size), positions, leads, arc, {"modes.tolerance": 1e-6}).dipole()
        exact = u * signs @ mean, abs(u) * np.sqrt(variance.sum())
        errors.append(abs(np.array([ecg.ecg_mean, ecg.ecg_std]) / exact - 1))
    assert (np.polyfit(np.log(sizes), np.log(errors), 1)[0] > 1.8).all()
    assert errors[-1].max() < 1e-3


@pytest.mark.parametrize("method", METHODS)
# From within a facet to dozens across.
@pytest.mark.parametrize("radius", [0.4, 2.0, pytest.param(8.0, marks=THOROUGH)])
def test_a_dipole_in_a_sphere_over_a_cap(method, radius):
    at, rim = 1.0, np.cos(radius / RADIUS)
    cap = {"distribution": "uniform", "radius": radius, "groups": B_STAYS}
    positions = {"A": on_circle(at, 0), "B": on_circle(np.pi, 0)}
    changes = {"method": method, "cholesky.tolerance": 0}
    ecg = in_ball(ball(3, 0.6), positions, A_TO_B, cap, changes).dipole()

    along, squared = (1 + rim) / 2, (1 + rim + rim**2) / 3  # moments of the cosine from the centre
    mean = np.cos(at) * along
    variance = np.cos(at) ** 2 * squared + np.sin(at) ** 2 * (1 - squared) / 2 - mean**2
    u = dipole_amplitude(3)
    assert float(ecg.ecg_mean) == pytest.approx(u * (mean + 1), rel=0.01)
    assert float(ecg.ecg_std) == pytest.approx(abs(u) * np.sqrt(variance), rel=0.01)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("own", [{"std": 0}, {"std": 1.0}, {"radius": 2.0}])
def test_a_biased_shared_shift_on_a_disc(method, own):
    at, bias, shared = np.array([0.9, 2.0]), 1.5, 2.0
    group = {"electrodes": ["A", "B"], "bias": bias, "shared_std": shared, **own}
    placement = {"distribution": "gaussian", "std": 0, "groups": [group]}
    positions = dict(zip("AB", map(on_circle, at)))
    changes = {"method": method, "cholesky.tolerance": 0}
    ecg = in_ball(ball(2, 0.25), positions, A_TO_B, placement, changes).dipole()

    def gaussian(std, k):  # E[cos kδ]
        return np.exp(-((k * std / RADIUS) ** 2) / 2)

    def jitter(k):
        return gaussian(own.get("std", 0), k) * np.sinc(k * own.get("radius", 0) / RADIUS / np.pi)

    a, b = angles = at + bias / RADIUS
    mean = np.cos(angles) @ [1, -1] * gaussian(shared, 1) * jitter(1)
    squares = 1 + np.cos(2 * angles).sum() * gaussian(shared, 2) * jitter(2) / 2
    product = (np.cos(a - b) + np.cos(a + b) * gaussian(shared, 2)) * jitter(1) ** 2 / 2
    u = dipole_amplitude(2)
    assert float(ecg.ecg_mean) == pytest.approx(u * mean, rel=0.01)
    assert float(ecg.ecg_std) == pytest.approx(
        abs(u) * np.sqrt(squares - 2 * product - mean**2), rel=0.01
    )


@pytest.mark.parametrize("size", [0.6, 2.5])
def test_a_displacement_follows_a_great_circle_around_and_up(size):
    positions = {"A": [RADIUS, 0, 0], "B": [-RADIUS, 0, 0]}
    run = in_ball(ball(3, size), positions, A_TO_B, {"distribution": "gaussian", "std": 0})
    electrodes = Electrodes(run.body, run.study)
    moves = np.array([[6.0, 0], [0, 6], [-3, -4], [0, 0]])
    reached = electrodes.chart(electrodes.all[0], 7).basis(moves) @ run.body.mesh.points
    angle = np.linalg.norm(moves, axis=1, keepdims=True) / RADIUS
    exact = np.c_[RADIUS * np.cos(angle), moves * np.sinc(angle / np.pi)]  # around is +y here
    assert np.linalg.norm(reached - exact, axis=1).max() < 0.05 * size**2


@pytest.mark.parametrize("size", [0.6, 2.5])
def test_a_gaussian_has_its_std_in_each_direction_on_any_mesh(size):
    positions = {"A": [RADIUS, 0, 0], "B": [-RADIUS, 0, 0]}
    run = in_ball(ball(3, size), positions, A_TO_B, {"distribution": "gaussian", "std": [0.3, 0.8]})
    marginal = run.densities.placements["only"].marginals[0]
    spread = np.cov((marginal.basis @ run.body.mesh.points).T, aweights=marginal.weight, ddof=0)
    assert np.sqrt(spread.diagonal()[1:]) == pytest.approx([0.3, 0.8], rel=0.02)


@pytest.mark.filterwarnings("ignore:.*stop at degree")  # in the muscle, other sources need more
@pytest.mark.parametrize("dimension", [2, pytest.param(3, marks=THOROUGH)])
@pytest.mark.parametrize(
    "cloud", [{"distribution": "uniform", "radius": 1.5}, {"distribution": "gaussian", "std": 0.4}]
)
def test_an_electrode_inside_reads_the_linear_potential_of_the_core(dimension, cloud):
    positions = {"A": [0.5, 0, 0][:dimension], "B": [-0.5, 0, 0][:dimension]}
    changes = {"electrodes.inside": ["A", "B"]}
    ecg = in_ball(
        ball(dimension, 0.6), positions, A_TO_B, cloud | {"groups": B_STAYS}, changes
    ).dipole()
    std = cloud.get("std") or cloud["radius"] / np.sqrt(dimension + 2)
    assert float(ecg.ecg_mean) == pytest.approx(float(ecg.ecg_nominal), rel=0.01)
    assert float(ecg.ecg_std) == pytest.approx(std * abs(float(ecg.ecg_nominal)), rel=0.01)
