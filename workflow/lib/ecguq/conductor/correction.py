"""The correction of a linear solution by quadratic elements, which is nearly all of its error."""

import numpy as np
from scipy.sparse import csr_array

from ecguq.anatomy.body import Body
from ecguq.anatomy.tissues import Tissues
from ecguq.conductor.assembly import elements
from ecguq.conductor.bubbles import bubbles_at
from ecguq.conductor.conjugate_gradients import dot, iterate
from ecguq.conductor.free_space import FreeSpace
from ecguq.conductor.lanes import block
from ecguq.conductor.matrices import Conductor
from ecguq.conductor.quadratic import Quadratic
from ecguq.conductor.rows import scale_rows
from ecguq.conductor.solvers import MatrixSolver
from ecguq.geometry.curve import in_cache_order
from ecguq.geometry.edges import edges_of
from ecguq.geometry.mesh import submesh
from ecguq.study.sections import TissueSettings
from ecguq.types import Floats, Ints

REDUCTION = 0.02  # the residual's reduction, which gives the correction's ECG to about a tenth
DAMPING = 0.5  # damps Jacobi's step on the bubbles, which overlap
MOST_ITERATIONS = 200  # usually a dozen do


class Correction:
    """The solver of corrections, for up to eight columns. Their rows are those of `Quadratic`."""

    def __init__(
        self, body: Body, tissues: dict[str, TissueSettings], conductor: Conductor
    ) -> None:
        """The cells' parts of K are integrated anew, which is about as quick as storing them."""
        self._nodes = nodes = conductor.bulk.shape[0]
        assigned = Tissues(mesh := in_cache_order(body.mesh), tissues)
        parts = elements(mesh.points, mesh.cells, assigned.bulk).in_single()
        self.ends, self.edges = edges_of(parts.cells)
        self._body = Quadratic(parts, self.edges + nodes, nodes + len(self.ends))
        self._inverse = DAMPING / self._body.bubble_energies()[nodes:]

        inside, self.heart_edges = submesh(self.edges[assigned.in_heart])
        self._heart_rows = np.r_[conductor.heart_nodes, nodes + inside]
        bubbles = self.heart_edges + len(conductor.heart_nodes)
        self._heart = Quadratic(conductor.heart_elements, bubbles, len(self._heart_rows))

    def __call__(
        self,
        solver: FreeSpace | MatrixSolver,
        solutions: Floats,
        basis: csr_array,
        currents: csr_array,
    ) -> Floats:
        """Return the correction of the linear `solutions`, for point currents.

        `currents` are (point, load), and `basis` holds the hat functions at those points.
        """
        nodes = self._nodes
        if isinstance(solver, FreeSpace):
            middles = solver.points[self.ends].mean(axis=1)
            exact = solver.at(middles, solver.planes, csr_array(basis.T @ currents))
            correction = block(self._body.size)
            correction[nodes:, : exact.shape[1]] = 4 * (exact - solutions[self.ends].mean(axis=1))
            return correction

        roughly = solver.preconditioner()

        def precondition(r: Floats, z: Floats) -> None:
            roughly(r[:nodes], z[:nodes])
            scale_rows(self._inverse, r[nodes:], z[nodes:])

        residual = self._body.times(-solutions)
        loads = (bubbles_at(basis, self.ends).T @ currents).tocoo()
        residual[nodes:][loads.coords] += loads.data
        residual[:nodes] = 0  # the linear solutions meet those equations
        size = np.sqrt(dot(residual, residual))
        goal = np.where(size > 0, REDUCTION * size, np.inf)
        return iterate(self._body.multiply, precondition, residual, goal, MOST_ITERATIONS)[0]

    @property
    def heart_ends(self) -> Ints:
        """The two nodes of each edge of the heart, numbered among the heart's nodes."""
        nodes, edges = np.split(self._heart_rows, [np.searchsorted(self._heart_rows, self._nodes)])
        return np.searchsorted(nodes, self.ends[edges - self._nodes])

    def on_heart(self, correction: Floats) -> Floats:
        """Return a correction's rows for the heart's nodes, and then for the heart's edges."""
        return np.take(correction, self._heart_rows, axis=0)

    def currents(self, on_heart: Floats) -> Floats:
        """Return K_i, on quadratic elements, times a function on the heart."""
        return self._heart.times(on_heart)

    def unbalanced(self, solver: FreeSpace | MatrixSolver, voltage: Floats) -> Floats:
        """Return the residual of Vm's forward solution at each bubble, as (edge, column).

        Its product with a lead field's correction is the correction of that lead's signal: a
        goal-oriented estimate.
        """
        currents = block(self._body.size)
        currents[self._heart_rows] = self._heart.times(voltage)
        if not isinstance(solver, FreeSpace):
            currents += self._body.times(solver.solve(-currents[: self._nodes].astype(float)))
        return currents[self._nodes :]
