"""Whether modes that stopped at their highest degree are enough for this source.

They are solved with a margin for any source, which the kinks of a coarse skin can use up. The
signals themselves show what is really left out.
"""

import numpy as np
import xarray as xr

from ecguq.ledger import warn
from ecguq.types import Floats

# The variance beyond the last two degrees, over theirs, if each degree has 0.9 of the one before.
TAIL = 0.9**2 / (1 - 0.9**2)


class Truncation:
    def __init__(self, lead_fields: xr.Dataset) -> None:
        self._lead_fields = lead_fields
        degree = lead_fields.get("field_last_degree")  # Cholesky factors and older files have none
        self._last = np.flatnonzero(0 if degree is None else degree.values)
        self._weight = (lead_fields.mode_weight.values[..., self._last] ** 2).sum(axis=1)
        self._error = self._peak = np.zeros(self._weight.shape[:2])  # (placement, lead)

    def see(self, signals: Floats, std: Floats) -> None:
        """Signals as (field, time), and the std that they gave."""
        missing = TAIL * self._weight @ signals[self._last] ** 2
        self._error = np.maximum(self._error, (np.sqrt(std**2 + missing) - std).max(axis=-1))
        self._peak = np.maximum(self._peak, std.max(axis=-1))

    def conclude(self) -> None:
        fields, shares = self._lead_fields, self._error / np.maximum(self._peak, 1e-300)
        for name, share in zip(fields.placement.values, shares if len(self._last) else []):
            if share.max() > fields.field_last_degree.tolerance:
                warn(
                    "modes",
                    f"placements.{name}: the modes stop at degree "
                    f"{fields.field_last_degree.values.max()}, and the std of "
                    f"'{fields.lead.values[share.argmax()]}' may be too small by {share.max():.1%} "
                    "of its peak. The density is wide beside its distance from the heart: use "
                    "`method: cholesky`, or check it with Monte Carlo.",
                )
