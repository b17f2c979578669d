"""One value for each node, such as activation times."""

from pathlib import Path

from ecguq.errors import InputError
from ecguq.formats.npy import read_npy
from ecguq.formats.numbers import read_numbers
from ecguq.types import Floats


def read_node_values(path: str | Path) -> Floats:
    """The values of a .npy file or of a column of text, as they are: NaN and -1 stay."""
    path = Path(path)
    if path.suffix.lower() == ".npy":
        values = read_npy(path)
    else:
        values = read_numbers(path, counted="nodes", one_column=True)
    if values.size == 0 or values.size not in values.shape:
        raise InputError(
            f"{path}: it holds an array of shape {values.shape}. Give one value for each node, in "
            "one column."
        )
    return values.ravel()
