"""XDMF: its arrays and its mesh.

meshio reads neither a mesh with tags in a second grid nor one frame of one variable at a time.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from math import prod
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from ecguq.errors import InputError
from ecguq.formats.companions import heavy_data, read_xml
from ecguq.formats.foreign import refusing
from ecguq.formats.limits import check_count, check_limit
from ecguq.formats.mesh_file import Arrays, Block, Contents
from ecguq.formats.numbers import parse_numbers
from ecguq.formats.text import existing

_TYPES = {"Float": "f", "Int": "i", "UInt": "u", "Char": "i", "UChar": "u"}


class Items:
    """Reads the data items of one XDMF file, opening each HDF5 file once."""

    def __init__(self, path: Path, closing: ExitStack) -> None:
        self.path = path
        self._closing = closing
        self._files: dict[Path, Any] = {}

    def read(self, parent: Element, what: str = "values") -> np.ndarray:
        shape = self.shape(parent)
        check_limit(self.path, what, shape[0])
        check_limit(self.path, "values", prod(shape))
        return np.asarray(self.stored(parent)[...]).reshape(shape)

    def shape(self, parent: Element) -> list[int]:
        return [int(size) for size in self._item(parent).attrib["Dimensions"].split()]

    def stored(self, parent: Element) -> Any:
        """An array of the stated size, or an HDF5 dataset that is not yet read."""
        item = self._item(parent)
        letter = _TYPES[item.get("DataType") or item.get("NumberType") or "Float"]
        place = heavy_data(self.path, item)
        if place is None:
            values = parse_numbers(item.text or "", float if letter == "f" else int)
            if values is None:
                raise ValueError(f"a {parent.tag} holds something other than numbers")
        elif place[1]:
            values = self._hdf5(place[0])[place[1]]
        else:
            order = ">" if item.get("Endian") == "Big" else "<"
            dtype = np.dtype(order + letter + item.get("Precision", "4"))
            skip = int(item.get("Seek", 0))
            room = max(existing(place[0]).stat().st_size - skip, 0) // dtype.itemsize
            values = np.fromfile(place[0], dtype, min(room, prod(self.shape(parent))), offset=skip)
        assert values is not None
        check_count(self.path, f"values of {parent.tag}", prod(self.shape(parent)), values.size)
        return values

    def _item(self, parent: Element) -> Element:
        items = parent.findall("DataItem")
        if len(items) != 1 or len(items[0]) or "Reference" in items[0].attrib:
            raise InputError(
                f"{self.path}: its {parent.tag} is not one plain DataItem; references, slabs and "
                "functions are not supported. Save it again from ParaView or meshio."
            )
        return items[0]

    def _hdf5(self, file: Path) -> Any:
        import h5py

        if file not in self._files:
            with refusing(file, "HDF5"):
                self._files[file] = self._closing.enter_context(h5py.File(existing(file), "r"))
        return self._files[file]


@contextmanager
def reading(path: Path) -> Iterator[Items]:
    with refusing(path, "XDMF"), ExitStack() as closing:
        yield Items(path, closing)


def read_xdmf(path: Path) -> Contents:
    """The first mesh, with its arrays and those that other grids put on the same cells."""
    root = read_xml(path)
    grids = [grid for grid in root.iter("Grid") if grid.find("Topology") is not None]
    mesh = next((grid for grid in grids if grid.find("Geometry") is not None), None)
    if mesh is None:
        raise InputError(f"{path}: no grid has a Topology and a Geometry. Save it with its mesh.")
    with reading(path) as items:
        points = items.read(mesh.findall("Geometry")[0], "nodes")
        if points.ndim == 1:
            points = points.reshape(
                -1, 2 if "XY" in mesh.findall("Geometry")[0].attrib.values() else 3
            )
        blocks = _blocks(items, mesh)
        arrays: dict[str, Arrays] = {"Node": {}, "Cell": {}}
        for grid in grids:
            if grid is mesh or (grid.find("Time") is None and _same(_blocks(items, grid), blocks)):
                for array in grid.findall("Attribute"):
                    if (center := array.get("Center", "Node")) in arrays:
                        arrays[center][array.attrib["Name"]] = items.read(array)
    return Contents(points, blocks, arrays["Cell"], arrays["Node"])


def _blocks(items: Items, grid: Element) -> list[Block]:
    from meshio.xdmf.common import translate_mixed_cells, xdmf_to_meshio_type

    topology = grid.findall("Topology")[0]
    kind = topology.get("TopologyType") or topology.attrib["Type"]
    for key in ("NumberOfElements", "Dimensions"):
        check_limit(items.path, "cells", int(topology.get(key, "0").split()[0]))
    cells = items.read(topology, "cells")
    if kind == "Mixed":
        return [(block.type, block.data) for block in translate_mixed_cells(cells.ravel())]
    if cells.ndim == 1:
        count = topology.get("NumberOfElements") or topology.attrib["Dimensions"]
        cells = cells.reshape(int(count), -1)
    names = {name.lower(): ours for name, ours in xdmf_to_meshio_type.items()}
    return [(names[kind.lower()], cells)]


def _same(first: list[Block], second: list[Block]) -> bool:
    return len(first) == len(second) and all(
        np.array_equal(np.sort(a), np.sort(b)) for (_, a), (_, b) in zip(first, second)
    )
