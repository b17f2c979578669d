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
    first_of_planes: int
    conductivity: float

    def solve(self, loads: Floats | sparray) -> Floats:
        rows, potential = csr_array(loads), np.zeros(loads.shape)
        planes = np.arange(self.first_of_planes, len(self.points))
        for sources, targets in ((planes, self.heart_nodes), (self.heart_nodes, planes)):
            sources = sources[np.diff(rows.indptr)[sources] > 0]
            step = AT_ONCE // len(targets) + 1
            for some in np.split(sources, range(step, len(sources), step)):
                used = np.unique(rows[some].indices)
                green = 1 / cdist(self.points[targets], self.points[some])
                potential[np.ix_(targets, used)] += green @ rows[some][:, used].toarray()
        return potential / (4 * np.pi * self.conductivity)
