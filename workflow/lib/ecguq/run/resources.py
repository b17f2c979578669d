"""What a job asks of a cluster: more for a larger input, and more again on a retry."""

from collections.abc import Callable
from math import ceil
from typing import Any

Resource = Callable[..., int]
SMALL = 20  # MB


def scaled(base: float, per_mb: float) -> Resource:
    """`base`, plus `per_mb` for each MB of input, doubled at each retry."""

    def resource(wildcards: Any, input: Any, attempt: int) -> int:
        return ceil((base + per_mb * input.size_mb) * 2 ** (attempt - 1))

    return resource


def up_to(threads: int) -> Resource:
    """One thread for a small input, which leaves the other cores to other jobs."""
    return lambda wildcards, input: threads if input.size_mb > SMALL else 1
