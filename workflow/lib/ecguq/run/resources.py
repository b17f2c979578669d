"""What a job asks of a cluster: more for a larger input, and more again on a retry."""

from collections.abc import Callable
from math import ceil
from typing import Any

Resource = Callable[..., int]


def scaled(base: float, per_mb: float) -> Resource:
    """`base`, plus `per_mb` for each MB of input, doubled at each retry."""

    def resource(wildcards: Any, input: Any, attempt: int) -> int:
        return ceil((base + per_mb * input.size_mb) * 2 ** (attempt - 1))

    return resource
