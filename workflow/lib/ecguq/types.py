"""Short names for the types that every stage passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Values = dict[str, Any]  # by name: a row of a table, or what a template shows
