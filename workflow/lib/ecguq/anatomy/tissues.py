"""Which cells are of which tissue, and the tensors that follow the fibres."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ecguq.errors import InputError
from ecguq.geometry.mesh import Mesh, submesh
from ecguq.types import Bools, Floats, Ints, Settings


@dataclass(frozen=True)
class Tensors:
    """For each cell, G = across·I + (along − across)·f⊗f."""

    along: Floats
    across: Floats
    fibres: Floats

    def __getitem__(self, cells: Ints | Bools | slice) -> "Tensors":
        return Tensors(self.along[cells], self.across[cells], self.fibres[cells])

    def power(self, exponent: float) -> "Tensors":
        return Tensors(self.along**exponent, self.across**exponent, self.fibres)

    def times(self, vectors: Floats) -> Floats:
        """G·v for vectors of shape (..., cell, axis)."""
        along_fibres = np.einsum("...ci,ci->...c", vectors, self.fibres)
        extra = (self.along - self.across) * along_fibres
        return self.across[:, None] * vectors + extra[..., None] * self.fibres


@dataclass(frozen=True)
class Heart:
    """The cells with an intracellular conductivity, as a mesh of their own."""

    nodes: Ints  # in the body's mesh
    points: Floats
    cells: Ints
    intracellular: Tensors  # G_i
    extracellular: Tensors  # G_e


class Tissues:
    def __init__(self, mesh: Mesh, tissues: Settings) -> None:
        self.mesh, self.names = mesh, list(tissues)
        self.of_cell = _assign(mesh, tissues)
        self._fibres = np.zeros(mesh.cells[:, 1:].shape) if mesh.fibres is None else mesh.fibres
        listed = tissues.values()
        self._inside = np.array([pair(t.get("intracellular", 0)) for t in listed])
        self._outside = np.array(
            [pair(t.get("extracellular", t.get("conductivity"))) for t in listed]
        )
        self.in_heart = (self._inside[:, 0] > 0)[self.of_cell]
        for number, name in enumerate(self.names):
            if np.ptp(self._inside[number]) or np.ptp(self._outside[number]):
                require_fibres(self._fibres, self.of_cell == number, f"tissues.{name}")

    @property
    def bulk(self) -> Tensors:
        """G: the sum G_i + G_e in the heart, and the tissue's conductivity elsewhere."""
        return self._tensors(self._inside + self._outside, slice(None))

    @cached_property
    def heart(self) -> Heart:
        cells = np.flatnonzero(self.in_heart)
        nodes, renumbered = submesh(self.mesh.cells.take(cells, axis=0))
        tensors = self._tensors(self._inside, cells), self._tensors(self._outside, cells)
        return Heart(nodes, self.mesh.points[nodes], renumbered, *tensors)

    def _tensors(self, pairs: Floats, cells: Ints | slice) -> Tensors:
        tissue = self.of_cell[cells]
        return Tensors(pairs[:, 0][tissue], pairs[:, 1][tissue], self._fibres[cells])


def pair(value: float | list[float]) -> Floats:
    """A setting that is one number or a list of two, as two numbers."""
    return np.broadcast_to(np.asarray(value, float), 2)


def require_fibres(fibres: Floats, cells: Bools | bool, key: str) -> None:
    if missing := np.count_nonzero(cells & (np.einsum("ci,ci->c", fibres, fibres) == 0)):
        raise InputError(
            f"{key}: differs along and across the fibres, but {missing} of its cells have no "
            "fibre direction. Name the fibres in anatomy.fibres, or give one number."
        )


def _assign(mesh: Mesh, tissues: Settings) -> Ints:
    """The number of each cell's tissue."""
    present, counts = np.unique(mesh.tags, return_counts=True)
    names = {number: f"{number} ({name})" for name, number in mesh.tag_names.items()}
    tissue_of = np.full(len(present), -1)
    for number, (name, tissue) in enumerate(tissues.items()):
        for tag in tissue["tags"]:
            matches = present == mesh.tag_names.get(tag, tag)
            if not np.any(matches):
                listing = ", ".join(names.get(tag, str(tag)) for tag in present[:30])
                raise InputError(
                    f"tissues.{name}.tags: no cell has the tag {tag}. The mesh has {listing}; "
                    "use those."
                )
            if (other := tissue_of[matches][0]) not in (-1, number):
                raise InputError(
                    f"tissues.{name}.tags: the tag {tag} belongs to '{list(tissues)[other]}' "
                    "already. Give each tag to one tissue."
                )
            tissue_of[matches] = number
    if (unnamed := tissue_of < 0).any():
        listing = ", ".join(
            f"tag {names.get(tag, tag)} with {count} cells"
            for tag, count in zip(present[unnamed][:30], counts[unnamed])
        )
        raise InputError(f"tissues: no tissue names the mesh's {listing}. Add each to a tissue.")
    return tissue_of[np.searchsorted(present, mesh.tags)]
