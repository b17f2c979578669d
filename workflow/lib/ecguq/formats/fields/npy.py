"""A NumPy array with a row for each node or cell."""

from pathlib import Path

import numpy as np

from ecguq.errors import InputError
from ecguq.formats.fields.field import Field, Wanted
from ecguq.formats.npy import read_npy


def read_from_npy(path: Path, wanted: Wanted) -> Field:
    values = np.atleast_1d(read_npy(path))
    if wanted.vectors:
        return Field(values)
    if values.size == 0 or values.size not in values.shape:
        raise InputError(
            f"{path}: it holds an array of shape {values.shape}. Give one value for each node, in "
            "one column."
        )
    return Field(values.ravel())
