"""Meshes, surfaces and clouds of points, as their files have them. The suffix tells the format."""

from pathlib import Path

from ecguq.errors import InputError
from ecguq.formats.companions import opencarp_stem
from ecguq.formats.meshes.contents import Contents
from ecguq.formats.meshes.ecgsim import read_tri
from ecguq.formats.meshes.facets import read_obj, read_ply, read_stl
from ecguq.formats.meshes.gmsh import read_msh
from ecguq.formats.meshes.opencarp import read_opencarp
from ecguq.formats.meshes.simplices import MeshFile, simplify
from ecguq.formats.meshes.vtk import read_vtk, read_vtk_xml
from ecguq.formats.meshes.xdmf import read_xdmf
from ecguq.formats.text import existing

READERS = {
    ".msh": read_msh,
    ".vtu": read_vtk_xml,
    ".vtp": read_vtk_xml,
    ".vtk": read_vtk,
    ".xdmf": read_xdmf,
    ".xmf": read_xdmf,
    ".pts": read_opencarp,
    ".elem": read_opencarp,
    ".stl": read_stl,
    ".ply": read_ply,
    ".obj": read_obj,
    ".tri": read_tri,
}


def read_contents(path: Path) -> Contents:
    suffix = ".pts" if opencarp_stem(path) else existing(path).suffix.lower()
    if suffix not in READERS:
        raise InputError(
            f"{path}: the suffix '{path.suffix}' is not that of a supported mesh. "
            f"Convert it to one of {', '.join(READERS)}."
        )
    return READERS[suffix](path)


def read_mesh_file(path: str | Path) -> MeshFile:
    return simplify(Path(path), read_contents(Path(path)))
