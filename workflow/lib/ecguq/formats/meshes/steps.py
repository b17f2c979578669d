"""A mesh that is saved step after step, with its arrays."""

from collections.abc import Callable
from dataclasses import dataclass

from ecguq.formats.meshes.contents import Contents


@dataclass(frozen=True)
class Steps:
    count: int
    times: list[float] | None  # ms
    read: Callable[[int], Contents]

    def mesh(self) -> Contents:
        """The first step's, with the last step's arrays: only then is a map of times complete."""
        first = self.read(0)
        if self.count > 1:
            first.adopt(self.read(self.count - 1))
        return first
