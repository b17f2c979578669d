"""Refining the mesh where its error arises, until a study's `accuracy` is met.

The estimate is goal-oriented. No source is known here, so test fronts stand in for it. Their error
is the sum, over the edges, of what a lead field lacks there times the current that a front's
forward solution leaves there.
"""

import logging
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from ecguq.anatomy.body import Body
from ecguq.conductor.blocks import LANES
from ecguq.conductor.correction import Correction
from ecguq.conductor.matrices import Conductor
from ecguq.formats.limits import LIMITS, may_refine
from ecguq.geometry.bisect import Bisection
from ecguq.geometry.mesh import CHUNK, sizes
from ecguq.placement.electrodes import Electrodes
from ecguq.study.leads import lead_weights
from ecguq.study.sections import StudySettings
from ecguq.types import Floats, Ints

# A real beat cancels more of its own signal than one front does, so its error is a larger fraction.
MARGIN = 1.5
FRONTS = 128
THICKNESS = 0.003  # of a test front, as a fraction of the heart's diagonal: about a real one's


class Fronts:
    """Spherical test fronts, each around one random place in the heart and through another."""

    def __init__(self, body: Body, conductor: Conductor) -> None:
        points, cells = body.mesh.points, conductor.heart_nodes[conductor.heart_elements.cells]
        random, volumes = np.random.default_rng(0), sizes(points, cells)
        drawn = random.choice(len(cells), (2, FRONTS), p=volumes / volumes.sum())
        self._centres, ends = points[cells[drawn]].mean(axis=2)
        self._radii = np.linalg.norm(ends - self._centres, axis=1)
        self._thickness = THICKNESS * np.linalg.norm(np.ptp(points[conductor.heart_nodes], axis=0))
        self._mixing = random.standard_normal((FRONTS, LANES), np.float32)

    def felt(self, points: Floats, ends: Ints, currents: Floats) -> tuple[Floats, Floats]:
        """Return the fronts' signals for the currents as (front, column), and a few sums of fronts.

        Fronts are quadratic in the cells, with these edges, since a thin one is far from linear.
        """
        nodal, signals, sums = self._at(points), np.zeros((FRONTS, currents.shape[1])), []
        for some in np.split(np.arange(len(ends)), range(CHUNK, len(ends), CHUNK)):
            first, second = ends[some].T
            middle = self._at((points[first] + points[second]) / 2)
            bubbles = 4 * middle - 2 * (nodal[first] + nodal[second])
            signals += bubbles.T @ currents[len(points) + some]
            sums.append(bubbles @ self._mixing)
        return signals + nodal.T @ currents[: len(points)], np.vstack([nodal @ self._mixing, *sums])

    def _at(self, points: Floats) -> Floats:
        beyond = (cdist(points, self._centres) - self._radii).astype("f4")
        return np.tanh(beyond / np.float32(self._thickness))


def refine_mesh(anatomy: Body, study: StudySettings, threads: int = 1) -> Body:
    """Return the body refined to `accuracy`, or to the limit of nodes. A fine one is kept."""
    body = anatomy
    goal, limit, fronts = study["accuracy"] / MARGIN, LIMITS["nodes to refine to"], None
    while may_refine(len(body.mesh.points)):
        conductor = Conductor.assemble(body, study["tissues"], threads)
        solver, (basis, currents) = conductor.solver(study["solver"]), _leads(body, study)
        correction = Correction(body, study["tissues"], conductor)
        fronts = fronts or Fronts(body, conductor)
        fields = solver.solve(basis.T @ currents)
        lacking = correction(solver, fields, basis, currents)

        linear, nodes = fields[conductor.heart_nodes], body.mesh.points[conductor.heart_nodes]
        on_heart = np.hstack(
            [correction.currents(f) for f in (linear, correction.on_heart(lacking))]
        )
        signals, voltage = fronts.felt(nodes, correction.heart_ends, on_heart)
        signal, error = map(np.linalg.norm, np.hsplit(signals, 2))
        if error <= goal * signal:
            break
        logging.getLogger("ecguq").info(
            f"accuracy: test fronts err by {error / signal:.2%} on {len(body.mesh.points):,} "
            f"nodes; refining toward {goal:.2%}"
        )
        blame = np.linalg.norm(lacking[len(body.mesh.points) :], axis=1) * np.linalg.norm(
            correction.unbalanced(solver, voltage), axis=1
        )
        # Halving the edges that bear a fraction of the blame removes about 0.7 of that fraction.
        fraction = np.clip((1 - 0.9 * goal * signal / error) / 0.7, 0.3, 0.8)
        body = _refined(body, _worst(body, correction, blame, fraction, limit))
    return body


def _leads(body: Body, study: StudySettings) -> tuple[csr_array, csr_array]:
    """Return the electrodes' hat functions, and currents through them that stand for all leads."""
    electrodes = Electrodes(body, study)
    weights = np.array(list(lead_weights(study["leads"], electrodes.names).values()))
    if (rank := np.linalg.matrix_rank(weights)) > LANES:
        weights = np.random.default_rng(0).standard_normal((LANES, len(weights))) @ weights
    else:  # the same sum of squares, from fewer leads
        weights = np.linalg.svd(weights)[0].T[:rank] @ weights
    return electrodes.basis(), csr_array(-weights.T)


def _worst(
    body: Body, correction: Correction, blame: Floats, fraction: float, limit: int
) -> Bisection:
    """Bisect the fewest edges that bear this fraction of the blame, or as many as are allowed."""
    points, order = body.mesh.points, np.argsort(-blame)
    count = np.searchsorted(blame[order].cumsum(dtype=float), fraction * blame.sum(dtype=float)) + 1
    while True:
        wanted = np.bincount(order[:count], minlength=len(order)) > 0
        bisection = Bisection(points, correction.ends, correction.edges, wanted)
        if (nodes := bisection.interpolation.shape[0]) <= limit:
            return bisection
        count = int(count * (0.97 * limit - len(points)) / (nodes - len(points))) or 1


def _refined(body: Body, bisection: Bisection) -> Body:
    mesh, onto = body.mesh, bisection.interpolation
    cells, parent = bisection(mesh.cells)
    finer = replace(
        mesh.with_cells(parent),
        points=onto @ mesh.points,
        cells=cells,
        node_values={name: onto @ values for name, values in mesh.node_values.items()},
        prolongation=onto if mesh.prolongation is None else onto @ mesh.prolongation,
    )
    return replace(body, mesh=finer, skin=bisection(body.skin)[0])
