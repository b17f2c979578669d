"""Matrices of linear finite elements."""

from concurrent.futures import ThreadPoolExecutor
from itertools import combinations

import numpy as np
import skfem
from scipy.sparse import coo_array, csr_array, diags_array

from ecguq.anatomy.tissues import Tensors
from ecguq.geometry.mesh import CHUNK
from ecguq.types import Floats, Ints

MESHES = {2: skfem.MeshTri1, 3: skfem.MeshTet1}


def hat_gradients(points: Floats, cells: Ints) -> tuple[Floats, Floats]:
    """∇φ as (corner, cell, axis), and each cell's volume."""
    dimension = points.shape[1]
    corners = points.T.take(cells.T, axis=1)
    # Each cell gets nodes of its own: scikit-fem then neither sorts nor searches them.
    alone = np.arange(cells.size, dtype=np.int32).reshape(cells.T.shape)
    mesh = MESHES[dimension](corners.reshape(dimension, -1), alone, sort_t=False, validate=False)
    mapping = skfem.MappingAffine(mesh)
    gradients = np.concatenate([-mapping.invA.sum(axis=0)[None], mapping.invA])
    return gradients.transpose(0, 2, 1), abs(mapping.detA) / (2 if dimension == 2 else 6)


def stiffness(points: Floats, cells: Ints, tensors: Tensors, threads: int = 1) -> csr_array:
    """∫ G∇φ_l·∇φ_k."""
    first, second = np.array(list(combinations(range(cells.shape[1]), 2))).T
    entries = np.empty((len(cells), len(first)))

    def integrate(start: int) -> None:
        chunk = slice(start, start + CHUNK)
        gradients, volumes = hat_gradients(points, cells[chunk])
        currents = tensors[chunk].times(gradients[:-1])
        for pair, (k, m) in enumerate(zip(first, second)):
            entries[chunk, pair] = np.einsum("ci,ci->c", currents[k], gradients[m]) * volumes

    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(integrate, range(0, len(cells), CHUNK)))
    # Symmetry and zero row sums give the other ten of a tetrahedron's sixteen entries.
    rows, columns = (cells.take(k, axis=1).astype(np.int32, copy=False) for k in (first, second))
    half = coo_array((entries.ravel(), (rows.ravel(), columns.ravel())), (len(points),) * 2).tocsr()
    between = half + half.T
    return csr_array(between - diags_array(between.sum(axis=1)))


def mass(points: Floats, cells: Ints) -> csr_array:
    """∫ φ_l φ_k."""
    mesh = MESHES[points.shape[1]](points.T.copy(), cells.T.copy())
    product = skfem.BilinearForm(lambda u, v, _: u * v)
    return csr_array(product.assemble(skfem.Basis(mesh, mesh.elem())))
