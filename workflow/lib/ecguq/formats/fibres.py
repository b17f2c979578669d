"""Fibre directions from a mesh's arrays or from a file, as one unit vector a cell."""

import warnings
from pathlib import Path

import numpy as np

from ecguq.errors import InputError, InputWarning
from ecguq.formats.companions import opencarp_stem
from ecguq.formats.mesh_file import MeshFile
from ecguq.formats.npy import read_npy
from ecguq.formats.numbers import read_numbers
from ecguq.geometry.mesh import in_space, unit
from ecguq.types import Floats, Ints

_WIDTHS = (2, 3, 6)  # six are a fibre and then a sheet direction


def fibre_candidates(file: MeshFile) -> list[str]:
    """The arrays that could be fibres, those with a telling name first."""
    arrays = file.node_arrays | file.cell_arrays
    names = [name for name, a in arrays.items() if a.ndim == 2 and a.shape[1] in _WIDTHS]
    return sorted(names, key=lambda name: "fib" not in name.lower())


def read_fibres(file: MeshFile, source: str | Path | None) -> Floats | None:
    """Unit vectors, or zero where a cell has none. `source` is an array's name or a file."""
    if source is None:
        stem = opencarp_stem(file.path)
        source = Path(f"{stem}.lon")
        if stem is None or not source.is_file():
            return None
    values, on_nodes = _find(file, source)
    if values.ndim != 2 or values.shape[1] not in _WIDTHS:
        raise InputError(
            f"{file.path}: the fibres '{source}' have the shape {values.shape}. "
            "Give 2 or 3 components a row, or 6 with the sheet direction."
        )
    vectors = in_space(values[:, :3])
    vectors[~np.isfinite(vectors).all(axis=1)] = 0  # some tools mark the bath with NaN
    vectors = unit(vectors)
    if file.points.shape[1] == 2:
        if tilted := np.count_nonzero(abs(vectors[:, 2]) > 0.1):
            warnings.warn(
                f"{file.path}: {tilted:,} fibres point out of the plane of this 2-D mesh, and were "
                "projected onto it. Check that they belong to it.",
                InputWarning,
                stacklevel=2,
            )
        vectors = unit(vectors[:, :2])
    return _on_cells(vectors, file.cells) if on_nodes else vectors


def _find(file: MeshFile, source: str | Path) -> tuple[np.ndarray, bool]:
    """Values for each simplex or for each node, and whether it is the nodes."""
    if isinstance(source, str):
        for arrays in (file.cell_arrays, file.node_arrays):
            if source in arrays:
                return arrays[source], arrays is file.node_arrays
        if not Path(source).is_absolute():  # a study has made the path of any file absolute
            raise InputError(
                f"{file.path}: it has no array '{source}', and there is no such file. For the "
                f"fibres, name a file or one of: {', '.join(fibre_candidates(file)) or '(none)'}."
            )
    path = Path(source)
    if path.suffix.lower() == ".npy":
        values = np.atleast_1d(read_npy(path))
    else:  # a .lon file starts with the number of vectors in a row, not of rows
        values = read_numbers(path, counted=None if path.suffix.lower() == ".lon" else "rows")
    if len(values) == file.cell_count:
        return values[file.origin], False
    kept, rank = np.unique(file.origin, return_inverse=True)
    if len(values) == len(kept):
        return values[rank], False
    if len(values) == len(file.points):
        return values, True
    raise InputError(
        f"{path}: it has {len(values):,} fibres, but {file.path.name} has {file.cell_count:,} "
        f"cells and {len(file.points):,} nodes. Give one for each cell or for each node."
    )


def _on_cells(vectors: Floats, cells: Ints) -> Floats:
    """The main axis of the sum of f ⊗ f over each cell's corners, which no sign can change."""
    fibres = np.zeros((len(cells), vectors.shape[1]))
    some = np.isin(cells, np.flatnonzero(vectors.any(axis=1))).any(axis=1)
    corners = vectors[cells[some]]
    fibres[some] = np.linalg.eigh(corners.transpose(0, 2, 1) @ corners)[1][..., -1]
    return fibres
