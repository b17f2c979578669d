"""The nominal lead fields' changes under a study's uncertain inputs."""

from concurrent.futures import Executor

import numpy as np
import xarray as xr

from ecguq.anatomy.body import Body
from ecguq.lead_fields.solving import Fields, Queued, as_columns, units_of
from ecguq.placement.densities import Densities
from ecguq.storage.netcdf import labels, variable
from ecguq.study.sections import StudySettings
from ecguq.types import Floats
from ecguq.uncertain.derivatives import Derivatives


class InputChanges:
    """The derivatives of the nominal lead fields, queued on a pool to run beside other work."""

    def __init__(
        self,
        body: Body,
        fields: Fields,
        nominal: list[Queued],
        densities: Densities,
        study: StudySettings,
        pool: Executor,
    ) -> None:
        given = body, fields.conductor, fields.solver, densities.nominal.indices, study
        self._conductor, self._derivatives = fields.conductor, pool.submit(Derivatives, *given)

        def changes(block: Queued) -> Floats:
            found = self._derivatives.result()(block.fields.result(), as_columns(block.loads))
            return found.transpose(0, 2, 1)

        self._blocks = pool.map(changes, nominal)

    def variables(self) -> dict[str, xr.Variable]:
        """Wait for the changes, and return them as variables of the lead fields' file."""
        inputs = self._derivatives.result().inputs
        none = np.empty((len(inputs), 0, len(self._conductor.heart_nodes)), np.float32)
        return {
            "input_field": variable(
                "input nominal_field heart_node",
                np.concatenate([none, *self._blocks], axis=1),
                units_of(self._conductor),
                "change of the first fields, of kind nominal, for one std of an input",
            ),
            "input": labels("input", (x.name for x in inputs), "uncertain input"),
            "input_step": variable(
                "input", [x.std for x in inputs], "1", "one std: of a logarithm, in cm or in rad"
            ),
            "input_cause": labels("input", (x.cause for x in inputs), "its key under `uncertain`"),
            "cause": labels(
                "cause", dict.fromkeys(x.cause for x in inputs), "key under `uncertain`"
            ),
        }
