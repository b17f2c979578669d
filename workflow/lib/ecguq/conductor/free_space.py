"""The potential in an infinite, uniform conductor, by its Green's function 1/(4πσr)."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, sparray
from scipy.spatial.distance import cdist

from ecguq.types import Floats, Ints

AT_ONCE = 2**22  # pairs of nodes


@dataclass(frozen=True)
class FreeSpace:
    """Between the heart and the electrodes' planes, either way. Within each, it gives zero."""

    points: Floats
    heart_nodes: Ints
    planes: Ints  # their nodes
    conductivity: float

    def solve(self, loads: Floats | sparray) -> Floats:
        rows, potential = csr_array(loads), np.zeros(loads.shape)
        for sources, targets in ((self.planes, self.heart_nodes), (self.heart_nodes, self.planes)):
            potential[targets] = self.at(self.points[targets], sources, rows)
        return potential

    def at(self, points: Floats, sources: Ints, loads: csr_array) -> Floats:
        """The potential of the loads on those nodes, as (point, load)."""
        sources = sources[np.diff(loads.indptr)[sources] > 0]
        potential, step = np.zeros((len(points), loads.shape[1])), AT_ONCE // len(points) + 1
        for some in np.split(sources, range(step, len(sources), step)):
            used = np.unique(loads[some].indices)
            green = 1 / cdist(points, self.points[some])
            potential[:, used] += green @ loads[some][:, used].toarray()
        return potential / (4 * np.pi * self.conductivity)
