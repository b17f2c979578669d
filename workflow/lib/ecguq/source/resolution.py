"""Whether a mesh and a time step can carry a front."""

from itertools import combinations

import numpy as np

from ecguq.anatomy.tissues import Heart, Tensors
from ecguq.geometry.mesh import lumped_mass
from ecguq.ledger import warn
from ecguq.plausibility.beat import check_front_speed
from ecguq.source.coupling import EXACT
from ecguq.source.currents import make_current
from ecguq.source.diffusion import Monodomain, monodomain_conductivity
from ecguq.source.propagation import Stimulus, propagate
from ecguq.study.sections import SourceSettings
from ecguq.types import Floats

COARSEST = 1.4  # front widths between nodes, at which the front is 5 % slow


def membrane(source: SourceSettings) -> float:
    """βC_m in µF/cm³; a conductivity over it is a diffusivity in cm²/ms."""
    return source["surface_to_volume"] * source["capacitance"]


def spacing(heart: Heart) -> Floats:
    """How far the cells reach along and across the fibres; a twentieth reach farther."""
    fibres, reach = heart.intracellular.fibres, np.zeros((2, len(heart.cells)))
    for a, b in combinations(heart.cells.T, 2):
        edge = heart.points[a] - heart.points[b]
        along, length = np.einsum("ci,ci->c", edge, fibres), np.linalg.norm(edge, axis=1)
        reach = np.maximum(reach, [abs(along), np.sqrt(np.maximum(length**2 - along**2, 0))])
    return np.quantile(np.where(fibres.any(axis=1), reach, reach[1]), 0.95, axis=1)


def conductivities(heart: Heart) -> Floats:
    """The lowest of G_m, along and across the fibres."""
    tensors = monodomain_conductivity(heart)
    return np.array([tensors.along.min(), tensors.across.min()])


def check_front(heart: Heart, source: SourceSettings) -> None:
    front, fastest = make_current(source).front, monodomain_conductivity(heart).along.max()
    check_front_speed(1e3 * front.speed(fastest / membrane(source)))
    has, needs = spacing(heart), COARSEST * front.width(conductivities(heart) / membrane(source))
    if (has > needs).any():
        warn(
            "coarse-front",
            f"source.model: the mesh is too coarse for the front, which will be slow or blocked. "
            f"Its cells are {has[0]:.2g} cm along the fibres and {has[1]:.2g} cm across. Refine "
            f"the heart to {needs[0]:.2g} cm along and {needs[1]:.2g} cm across.",
        )


def plane_front_speed(
    source: SourceSettings, conductivity: float, size: float, step: float
) -> float:
    """In cm/ms, on a strip of cells of this size; zero if the front is blocked."""
    current, diffusivity = make_current(source), conductivity / membrane(source)
    front = current.front
    length = max(150 * float(front.width(np.array(diffusivity))), 30 * size)
    x = np.arange(0, length, size)
    points = np.column_stack([np.repeat(x, 2), np.tile([0, size], len(x))])
    cells = np.arange(len(points) - 2)[:, None] + np.arange(3)
    twice = np.full(len(cells), 2 * conductivity)  # G_i = G_e, whose G_m is half of either
    tensors = Tensors(twice, twice, np.zeros((len(cells), 2)))
    strip = Heart(np.arange(len(points)), points, cells, tensors, tensors)

    capacitance = 2 * membrane(source) / step * lumped_mass(points, cells)
    lit = Stimulus(
        np.flatnonzero(points[:, 0] < length / 8), 0, step, (front.plateau - front.rest) / step
    )
    end = step * np.ceil(2 * length / front.speed(diffusivity) / step)
    diffuse = Monodomain(strip, capacitance, EXACT)
    *_, last = propagate(diffuse, current, [lit], len(points), np.array([0, end]), step)
    steady = (points[:, 0] > 0.4 * length) & (points[:, 0] < 0.8 * length)
    if np.isinf(last.activation[steady]).any():
        return 0.0
    return 1 / np.polyfit(points[steady, 0], last.activation[steady], 1)[0]
