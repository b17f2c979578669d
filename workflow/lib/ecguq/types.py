"""Short names for the types that every stage passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Settings = dict[str, Any]  # a checked study file, or a part of one
