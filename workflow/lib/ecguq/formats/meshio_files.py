"""The formats that meshio reads: Gmsh, VTU, VTK, STL, PLY and OBJ."""

import io
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ecguq.errors import InputError
from ecguq.formats.foreign import refusing, silenced
from ecguq.formats.limits import check_count
from ecguq.formats.mesh_file import Contents
from ecguq.formats.mesh_headers import check_header
from ecguq.formats.text import read_bytes, read_text

KINDS = {".msh": "gmsh", ".vtu": "vtu", ".vtk": "vtk", ".stl": "stl", ".ply": "ply", ".obj": "obj"}
_PHYSICAL = "gmsh:physical"
_VTK_POLYGON = 7


def read_with_meshio(path: Path) -> Contents:
    kind = KINDS[path.suffix.lower()]
    data = read_bytes(path)
    counts = check_header(path, kind, data)
    stated = " and ".join(f"{count:,} {what}" for what, count in counts.items())
    known = f" Its header states {stated}, and it has {len(data):,} bytes." if stated else ""
    with refusing(path, "Gmsh" if kind == "gmsh" else kind.upper(), known):
        with silenced() as printed:
            mesh = _read(path, kind, data)
        if re.search(r"cannot\s+handle", printed.getvalue()):  # it would leave holes
            raise InputError(
                f"{path}: it has cells of a kind that is not supported, such as voxels or strips. "
                "Convert them with ParaView's Tetrahedralize or Triangulate filter."
            )
        if "cells" in counts:
            check_count(path, "cells", counts["cells"], sum(map(len, mesh.cells)))
        cell_arrays = {name: np.concatenate(parts) for name, parts in mesh.cell_data.items()}
    names = {
        name: (int(value[0]), int(value[1]))
        for name, value in mesh.field_data.items()
        if np.shape(value) == (2,) and np.asarray(value).dtype.kind in "iu"
    }
    if kind == "gmsh" and _PHYSICAL in cell_arrays and not cell_arrays[_PHYSICAL].any():
        if names:
            raise _saved_all(path)
        if "gmsh:geometrical" in cell_arrays and cell_arrays["gmsh:geometrical"].any():
            del cell_arrays[_PHYSICAL]  # no groups were made, so the entities are the regions
    mesh.point_data.pop("gmsh:dim_tags", None)
    blocks = [(block.type, block.data) for block in mesh.cells]
    return Contents(mesh.points, blocks, cell_arrays, mesh.point_data, names)


def _read(path: Path, kind: str, data: bytes) -> Any:
    import meshio  # takes a fifth of a second, which other formats need not wait for

    if kind == "obj":
        # Normals and textures need not line up with the nodes, and colours may follow a position.
        rows = re.findall(r"^[ \t]*(v(?:[ \t]+\S+){3}|f[ \t][^#\n]*)", read_text(path), re.M)
        mesh = meshio.obj.read(io.StringIO("\n".join(rows)))
        return meshio.Mesh(mesh.points, mesh.cells)
    if kind == "vtk" and re.search(rb"DATASET +POLYDATA", data[:1024]):
        with tempfile.TemporaryDirectory() as folder:
            grid = Path(folder, "grid.vtk")
            grid.write_bytes(_polydata_as_grid(path, data))
            return meshio.vtk.read(grid)
    try:
        return getattr(meshio, kind).read(str(path))  # unlike meshio.read, these do not exit
    except ValueError as error:
        if _PHYSICAL in str(error):
            raise _saved_all(path) from None
        raise


def _saved_all(path: Path) -> InputError:
    return InputError(
        f"{path}: it has cells in no physical group, as when Gmsh saves with Mesh.SaveAll. Put "
        "every region in a physical group, and save again with Mesh.SaveAll = 0."
    )


def _polydata_as_grid(path: Path, data: bytes) -> bytes:
    """VTK's format for surfaces as an unstructured grid, the only one of the two meshio reads."""
    polygons = re.search(rb"\nPOLYGONS +(\d+)", data)
    if not polygons or re.search(rb"\n(VERTICES|LINES|TRIANGLE_STRIPS) +[1-9]", data):
        raise InputError(
            f"{path}: it has strips, lines or lone vertices. Save it with triangles alone, "
            "as after ParaView's Triangulate filter."
        )
    count = int(polygons[1]) - (b"\nOFFSETS" in data)  # version 5 counts the offsets
    binary = re.search(rb"\nBINARY\s", data[:1024])
    types = (_VTK_POLYGON.to_bytes(4, "big") if binary else b"%d " % _VTK_POLYGON) * count
    head = re.sub(rb"DATASET +POLYDATA", b"DATASET UNSTRUCTURED_GRID", data[: polygons.start()])
    cells = b"\nCELL_TYPES %d\n%s\nCELLS %s" % (count, types, polygons[1])
    return head + cells + data[polygons.end() :]
