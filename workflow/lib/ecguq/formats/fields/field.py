"""What is asked of a file of values, and what its reader gives."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecguq.formats.meshes.contents import Contents
from ecguq.formats.variables import FIBRES, Quantity
from ecguq.types import Floats, Ints

FIBRE_WIDTHS = (2, 3, 6)  # six are a fibre and then a sheet direction


def may_be_fibres(values: np.ndarray) -> bool:
    return values.ndim == 2 and values.shape[1] in FIBRE_WIDTHS


class Wanted(NamedTuple):
    quantity: Quantity
    variable: str | None
    counts: Sequence[int]  # that the rows may have, which tells whether empty lines are rows

    @property
    def vectors(self) -> bool:
        return self.quantity is FIBRES


class Field(NamedTuple):
    values: Floats  # (row,) or (row, component); NaN where a row has none
    points: Floats | None = None  # of the rows, if the file has them
    numbers: Ints | None = None  # of the rows' nodes, likewise; they ascend
    cells: Contents | None = None  # the mesh, if the rows are its cells, at their centres
