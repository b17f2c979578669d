"""Meshes from users' files: first as the file has them, then checked and in cm."""

from pathlib import Path

import numpy as np

from ecguq.errors import InputError
from ecguq.formats.companions import XDMF_SUFFIXES, opencarp_stem
from ecguq.formats.ecgsim import read_tri
from ecguq.formats.fibres import fibre_candidates, read_fibres
from ecguq.formats.mesh_checks import check_connected, check_distinct, check_sizes
from ecguq.formats.mesh_file import MeshFile, simplify
from ecguq.formats.meshio_files import KINDS, read_with_meshio
from ecguq.formats.opencarp import read_opencarp
from ecguq.formats.text import existing
from ecguq.formats.xdmf import read_xdmf
from ecguq.geometry.mesh import Mesh
from ecguq.types import Floats, Ints
from ecguq.units import CM_PER

__all__ = [
    "MeshFile",
    "fibre_candidates",
    "read_geometry",
    "read_mesh_file",
    "tag_candidates",
    "to_mesh",
]

_READERS = (
    dict.fromkeys(KINDS, read_with_meshio)
    | dict.fromkeys(XDMF_SUFFIXES, read_xdmf)
    | {".tri": read_tri}
)


def read_mesh_file(path: str | Path) -> MeshFile:
    """The mesh in any supported format, which the suffix tells."""
    path = Path(path)
    if opencarp_stem(path):
        return simplify(path, read_opencarp(path))
    if existing(path).suffix.lower() not in _READERS:
        raise InputError(
            f"{path}: the suffix '{path.suffix}' is not that of a supported mesh. "
            f"Convert it to one of {', '.join(_READERS)}, or openCARP's .pts and .elem."
        )
    return simplify(path, _READERS[path.suffix.lower()](path))


def to_mesh(
    file: MeshFile, unit: str, tags: str | None = None, fibres: str | Path | None = None
) -> Mesh:
    """A volume conductor in cm. `tags` names a cell array; `fibres` an array or a file."""
    if file.cells.shape[1] <= file.points.shape[1]:
        raise InputError(
            f"{file.path}: it is a surface, with no cells inside. Mesh the volume, or give it as "
            "one of the closed surfaces to fill. A 2-D mesh must lie in a plane of constant z."
        )
    regions = _tags(file, tags)
    check_sizes(file)
    check_distinct(file)
    check_connected(file, regions)
    directions = read_fibres(file, fibres)
    return Mesh(_in_cm(file, unit), file.cells, regions, directions, file.tag_names, _scalars(file))


def read_geometry(path: str | Path, unit: str) -> Mesh:
    """The mesh of a source, in cm. It may be a surface or in pieces, and its tags are all 0."""
    file = read_mesh_file(path)
    tags = np.zeros(len(file.cells), np.int32)
    return Mesh(_in_cm(file, unit), file.cells, tags, node_values=_scalars(file))


def tag_candidates(file: MeshFile) -> list[str]:
    """The cell arrays that could be region tags: whole numbers that do not just count cells."""
    names = [
        name
        for name, values in file.cell_arrays.items()
        if not name.startswith("vtk")
        and _whole(values)
        and len(np.unique(values)) <= max(16, file.cell_count // 2)
    ]
    if "gmsh:physical" in names:
        return [name for name in names if name != "gmsh:geometrical"]
    return names


def _tags(file: MeshFile, name: str | None) -> Ints:
    if name is None:
        candidates = tag_candidates(file)
        if not candidates:
            return np.zeros(len(file.cells), np.int32)
        if "gmsh:physical" in candidates:  # the format's own place for regions
            candidates = ["gmsh:physical"]
        if len(candidates) > 1:
            raise InputError(
                f"{file.path}: the cell arrays {', '.join(candidates)} could each be the region "
                "tags. Name one as anatomy.tags."
            )
        name = candidates[0]
    if name not in file.cell_arrays:
        cause = "is an array on nodes, not cells" if name in file.node_arrays else "is not in it"
        raise InputError(
            f"{file.path}: '{name}' {cause}. As anatomy.tags, name one of its cell arrays: "
            f"{', '.join(tag_candidates(file) or file.cell_arrays) or '(none)'}."
        )
    if not _whole(file.cell_arrays[name]):
        raise InputError(
            f"{file.path}: the array '{name}' does not hold one whole number for each cell. "
            "Name the array of region tags as anatomy.tags."
        )
    return np.rint(file.cell_arrays[name]).astype(np.int32)


def _whole(values: np.ndarray) -> bool:
    if values.ndim != 1 or not (abs(values.astype(float)) < 2**31).all():
        return False
    return values.dtype.kind != "f" or bool((abs(values - np.rint(values)) < 1e-5).all())


def _in_cm(file: MeshFile, unit: str) -> Floats:
    if unit not in CM_PER:
        raise InputError(f"{file.path}: '{unit}' is not a unit. Use one of {', '.join(CM_PER)}.")
    return file.points * CM_PER[unit]


def _scalars(file: MeshFile) -> dict[str, Floats]:
    return {name: a.astype(float) for name, a in file.node_arrays.items() if a.ndim == 1}
