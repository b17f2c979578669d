"""What the reader of any format finds in a mesh's file."""

from dataclasses import dataclass, field, replace

import numpy as np

from ecguq.geometry.split import CORNERS
from ecguq.types import Floats, Ints

Arrays = dict[str, np.ndarray]
Block = tuple[str, Ints]  # a kind of cell, and the cells' nodes: corners first, in VTK's order


@dataclass(frozen=True)
class Contents:
    """Nodes and cell arrays are in the file's order."""

    points: np.ndarray
    blocks: list[Block]
    cell_arrays: Arrays = field(default_factory=dict)
    node_arrays: Arrays = field(default_factory=dict)
    tag_names: dict[str, tuple[int, int]] = field(default_factory=dict)  # (tag, dimension)
    order: Ints | None = None  # the file's number for each cell, if the blocks interleave
    overlaps: dict[int, list[int]] = field(default_factory=dict)  # as in `Mesh`

    def numbers(self) -> list[Ints]:
        """For each block, the file's numbers for its cells."""
        ends = np.cumsum([0, *(len(cells) for _, cells in self.blocks)])
        return np.split(np.arange(ends[-1]) if self.order is None else self.order, ends[1:])[:-1]

    def centres(self) -> Floats:
        """The mean of each cell's corners."""
        centres = np.zeros((sum(map(len, self.numbers())), self.points.shape[1]))
        for (kind, cells), numbers in zip(self.blocks, self.numbers()):
            corners = cells.T[: CORNERS.get(kind)]
            centres[numbers] = sum(self.points[corner] for corner in corners) / max(len(corners), 1)
        return centres

    def welded(self) -> "Contents":
        """Pieces each have their own copy of the nodes that they share. The first copy stays."""
        _, first, copy_of = np.unique(self.points, axis=0, return_index=True, return_inverse=True)
        kept = np.sort(first)
        number = np.searchsorted(kept, first)[copy_of.ravel()]
        return replace(
            self,
            points=self.points[kept],
            blocks=[(kind, number[cells]) for kind, cells in self.blocks],
            node_arrays={name: values[kept] for name, values in self.node_arrays.items()},
        )
