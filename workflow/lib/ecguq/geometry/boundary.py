"""The boundary of a mesh, and its outer part."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ecguq.geometry.mesh import node_keys
from ecguq.types import Floats, Ints


def boundary(points: Floats, cells: Ints) -> Ints:
    """The facets that belong to one cell only, with their normals pointing out of it."""
    return owned_boundary(points, cells)[0]


def owned_boundary(points: Floats, cells: Ints) -> tuple[Ints, Ints]:
    """The boundary, and the cell of each of its facets."""
    corners = cells.shape[1]
    order, starts, counts = _equal_faces(cells)
    cell, opposite = np.divmod(np.sort(order[starts[counts == 1]]), corners)
    facets = cells[cell[:, None], (opposite[:, None] + np.arange(1, corners)) % corners]
    inward = points[cells[cell, opposite]] - points[facets[:, 0]]
    flipped = np.einsum("fi,fi->f", area_normals(points, facets), inward) > 0
    facets[flipped] = facets[flipped, ::-1]
    return facets, cell


def outer_part(points: Floats, facets: Ints) -> Ints:
    """A boundary without the walls of cavities, which enclose a negative volume."""
    # Only manifold edges join facets, so a cavity that touches the skin stays apart from it.
    first, second = neighbouring_cells(facets).T
    joined = coo_array((np.ones(len(first)), (first, second)), shape=(len(facets),) * 2)
    _, shell = connected_components(joined, directed=False)
    corner = points[facets[:, 0]]
    volume = np.einsum("fi,fi->f", area_normals(points, facets), corner - corner.mean(axis=0))
    return facets[np.bincount(shell, volume)[shell] > 0]


def neighbouring_cells(cells: Ints) -> Ints:
    """The pairs of cells that have a face to themselves."""
    order, starts, counts = _equal_faces(cells)
    return order[starts[counts == 2, None] + np.arange(2)] // cells.shape[1]


def area_normals(points: Floats, facets: Ints) -> Floats:
    """Each facet's normal, as long as the facet is large."""
    edge = points[facets[:, 1]] - points[facets[:, 0]]
    if facets.shape[1] == 2:
        return np.column_stack([edge[:, 1], -edge[:, 0]])
    return np.cross(edge, points[facets[:, 2]] - points[facets[:, 0]]) / 2


def _equal_faces(simplices: Ints) -> tuple[Ints, Ints, Ints]:
    """An order of all faces that puts equal ones together, and each run's start and length."""
    keys = node_keys(simplices.max() + 1)[simplices]
    keys = np.subtract(np.einsum("sc->s", keys)[:, None], keys, out=keys).ravel()
    order = np.argsort(keys)
    keys = keys[order]
    starts = np.flatnonzero(np.r_[True, keys[1:] != keys[:-1]])
    return order, starts, np.diff(starts, append=len(keys))
