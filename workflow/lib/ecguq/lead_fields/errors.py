"""The nominal lead fields on the heart, less their values on quadratic elements."""

from concurrent.futures import Executor

import numpy as np
import xarray as xr
from scipy.sparse import csr_array

from ecguq.anatomy.body import Body
from ecguq.conductor.correction import Correction
from ecguq.conductor.matrices import Conductor
from ecguq.lead_fields.solving import Fields, Queued, units_of
from ecguq.placement.densities import Densities
from ecguq.storage.netcdf import variable
from ecguq.study.sections import StudySettings
from ecguq.types import Floats


class Errors:
    """The estimate of the nominal lead fields' error, queued on a pool to run beside other work."""

    def __init__(
        self, body: Body, conductor: Conductor, study: StudySettings, pool: Executor
    ) -> None:
        self._conductor, self._pool = conductor, pool
        self._correction = pool.submit(Correction, body, study["tissues"], conductor)

    def start(
        self, fields: Fields, nominal: list[Queued], densities: Densities, reference: int
    ) -> None:
        """Queue the error estimate of each block of nominal lead fields."""
        unit = np.eye(len(densities.electrodes))

        def estimate(block: Queued) -> Floats:
            loads, solved, correction = (
                block.loads,
                block.fields.result(),
                self._correction.result(),
            )
            currents = csr_array(unit[:, [reference]] - unit[:, [label.owner for label in loads]])
            lacking = correction(fields.solver, solved, densities.nominal, currents)
            return -correction.on_heart(lacking).T[: len(loads)]

        self._blocks = self._pool.map(estimate, nominal)

    def variables(self) -> dict[str, xr.Variable]:
        """Wait for the estimate, and return it as variables of the lead fields' file."""
        edges, nodes = self._correction.result().heart_edges, len(self._conductor.heart_nodes)
        errors = np.vstack([np.empty((0, nodes + edges.max() + 1), np.float32), *self._blocks])
        about = "the first fields, of kind nominal, less their values on quadratic elements"
        linear, units = errors[:, :nodes] - errors[:, :1], units_of(self._conductor)
        return {
            "error_field": variable("nominal_field heart_node", linear, units, about),
            "error_bubble": variable(
                "nominal_field heart_edge", errors[:, nodes:], units, "their part φ_k φ_l"
            ),
            "heart_edges": variable("heart_cell heart_pair", edges, "1", "each cell's edges"),
        }
