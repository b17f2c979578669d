"""What every reader of a measured ECG gives. It has no place for whose it is."""

from collections.abc import Callable
from dataclasses import dataclass

from ecguq.types import Floats


@dataclass(frozen=True)
class Channel:
    label: str  # empty where the file has none, as is the unit
    unit: str
    rate: float | None  # Hz
    samples: int
    read: Callable[[slice], Floats]  # in its unit, with NaN for a gap


@dataclass(frozen=True)
class Traces:
    kind: str  # as in "read from a WFDB record"
    channels: list[Channel]
    start: float = 0  # ms, the time of the first sample
    notes: tuple[str, ...] = ()  # sentences on what had to be inferred
