"""Writing VTK's unstructured grids.

The arrays follow the XML as raw bytes. meshio writes only base64 and 64-bit offsets, which makes a
file half as large again.
"""

from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np

from ecguq.geometry.mesh import in_space
from ecguq.storage.atomic import atomic
from ecguq.types import Floats, Ints

CELL_TYPES = {2: 3, 3: 5, 4: 10}  # VTK's line, triangle and tetrahedron, by their corners
KINDS = {"f": "Float", "i": "Int", "u": "UInt", "b": "UInt"}


def write_vtu(
    path: str | Path,
    points: Floats,
    cells: Ints,
    arrays: dict[str, Floats],
    on_cells: dict[str, np.ndarray] | None = None,
) -> None:
    """Write a mesh with named arrays on its nodes, and any on its cells."""
    count, corners = cells.shape
    sections: dict[str, dict[str, np.ndarray]] = {
        "PointData": arrays,
        "CellData": on_cells or {},
        "Points": {"Points": in_space(points)},
        "Cells": {
            "connectivity": cells.ravel().astype(np.int32, copy=False),
            "offsets": corners * np.arange(1, count + 1, dtype=np.int32),
            "types": np.full(count, CELL_TYPES[corners], np.uint8),
        },
    }
    lines = [
        '<?xml version="1.0"?>',
        '<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" '
        'header_type="UInt64">',
        f'<UnstructuredGrid><Piece NumberOfPoints="{len(points)}" NumberOfCells="{count}">',
    ]
    # The arrays lie in reverse order, or meshio's reader may take one for another.
    backward = [values for named in sections.values() for values in named.values()][::-1]
    offset = sum(8 + values.nbytes for values in backward)
    for section, named in sections.items():
        lines.append(f"<{section}>")
        for name, values in named.items():
            offset -= 8 + values.nbytes
            lines.append(_declared(name, values, offset))
        lines.append(f"</{section}>")
    lines += ["</Piece></UnstructuredGrid>", '<AppendedData encoding="raw">', "_"]
    with atomic(path) as partial, partial.open("wb") as file:
        file.write("\n".join(lines).encode("ascii", "xmlcharrefreplace"))
        for values in backward:
            file.write(values.nbytes.to_bytes(8, "little"))
            file.write(np.ascontiguousarray(values, values.dtype.newbyteorder("<")).data)
        file.write(b"\n</AppendedData>\n</VTKFile>\n")


def _declared(name: str, values: np.ndarray, offset: int) -> str:
    kind = f"{KINDS[values.dtype.kind]}{8 * values.itemsize}"
    components = f' NumberOfComponents="{values.shape[1]}"' if values.ndim > 1 else ""
    return (
        f'<DataArray type="{kind}" Name={quoteattr(name)}{components} format="appended" '
        f'offset="{offset}"/>'
    )
