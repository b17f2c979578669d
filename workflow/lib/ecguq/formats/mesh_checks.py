"""Faults of a mesh that would make its equations singular or silently wrong."""

import numpy as np

from ecguq.errors import InputError
from ecguq.formats.mesh_file import MeshFile, listed
from ecguq.geometry.components import components
from ecguq.geometry.mesh import sizes
from ecguq.types import Ints


def check_sizes(file: MeshFile) -> None:
    """Refuse flat cells, judged by their own scale so that a graded mesh passes."""
    dimension = file.cells.shape[1] - 1
    edge = sizes(file.points, file.cells[:, :2])
    flat = sizes(file.points, file.cells) <= 1e-12 * edge**dimension
    if flat.any():
        raise InputError(
            f"{file.path}: cells {listed(np.unique(file.origin[flat]))} (counted from 0) have no "
            f"{'volume' if dimension == 3 else 'area'}. Remove them, or mesh that part again."
        )


def check_distinct(file: MeshFile) -> None:
    # A sum of random keys ignores the order of the corners, and sorts far quicker than rows do.
    keys = np.random.default_rng(0).integers(2**64, size=len(file.points), dtype=np.uint64)
    sums = sum(keys[corner] for corner in file.cells.T)
    ordered = np.sort(sums)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if not len(repeated):
        return
    suspects = np.flatnonzero(np.isin(sums, repeated))
    _, group, counts = np.unique(
        np.sort(file.cells[suspects]), axis=0, return_inverse=True, return_counts=True
    )
    if len(twins := suspects[counts[group.ravel()] > 1]):
        raise InputError(
            f"{file.path}: cells {listed(np.unique(file.origin[twins]))} (counted from 0) are "
            "duplicates of each other. Keep one of each; in Gmsh, put a region in only one "
            "physical group."
        )


def check_connected(file: MeshFile, tags: Ints) -> None:
    piece = components(file.cells, len(file.points))[file.cells[:, 0]]
    counts = np.bincount(piece)
    if (pieces := np.count_nonzero(counts)) > 1:
        largest = "; ".join(
            f"{counts[k]:,} cells with tags {listed(np.unique(tags[piece == k]))}"
            for k in np.argsort(-counts, kind="stable")[: min(pieces, 3)]
        )
        raise InputError(
            f"{file.path}: the mesh is in {pieces:,} pieces that share no nodes ({largest}), so no "
            "current can pass between them. Merge the nodes where they touch, or mesh the regions "
            "together (in Gmsh, with BooleanFragments or Coherence)."
        )
