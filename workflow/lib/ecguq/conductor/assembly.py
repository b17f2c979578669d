"""Matrices of linear finite elements."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import skfem
from scipy.sparse import csr_array

from ecguq.anatomy.tissues import Tensors
from ecguq.compiled import kernel
from ecguq.conductor.elements import Elements
from ecguq.geometry.mesh import CHUNK, in_space
from ecguq.geometry.vectors import cross, dot, minus, row
from ecguq.types import Floats, Ints

MESHES = {2: skfem.MeshTri1, 3: skfem.MeshTet1}


def hat_gradients(points: Floats, cells: Ints) -> tuple[Floats, Floats]:
    """Return the hat functions' gradients ∇φ as (corner, cell, axis), and each cell's volume."""
    dimension = points.shape[1]
    corners = points.T.take(cells.T, axis=1)
    # Each cell gets nodes of its own: scikit-fem then neither sorts nor searches them.
    alone = np.arange(cells.size, dtype=np.int32).reshape(cells.T.shape)
    mesh = MESHES[dimension](corners.reshape(dimension, -1), alone, sort_t=False, validate=False)
    mapping = skfem.MappingAffine(mesh)
    gradients = np.concatenate([-mapping.invA.sum(axis=0)[None], mapping.invA])
    return gradients.transpose(0, 2, 1), abs(mapping.detA) / (2 if dimension == 2 else 6)


def elements(points: Floats, cells: Ints, tensors: Tensors, threads: int = 1) -> Elements:
    """Return the element stiffness matrices of tetrahedra or triangles, also those of a surface."""
    entries = np.empty((len(cells), 3 if cells.shape[1] == 3 else 6))
    points = in_space(points)

    def integrate(start: int) -> None:
        chunk = slice(start, start + CHUNK)
        own = tensors.along[chunk], tensors.across[chunk], in_space(tensors.fibres[chunk])
        _integrate(points, cells[chunk].astype(np.int32), *own, entries[chunk])

    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(integrate, range(0, len(cells), CHUNK)))
    return Elements(cells, entries)


def stiffness(points: Floats, cells: Ints, tensors: Tensors, threads: int = 1) -> csr_array:
    """Assemble the stiffness matrix ∫ G∇φ_l·∇φ_k."""
    return elements(points, cells, tensors, threads).matrix(len(points))


@kernel(nogil=True, error_model="numpy")
def _integrate(
    points: Floats, cells: Ints, along: Floats, across: Floats, fibres: Floats, entries: Floats
) -> None:
    """Fill in each cell's entries. ∇φ is the opposite face's normal over the edges' determinant."""
    n = cells.shape[1]
    for c in range(len(cells)):
        origin, f = row(points, cells[c, 0]), row(fibres, c)
        ab, ac = minus(row(points, cells[c, 1]), origin), minus(row(points, cells[c, 2]), origin)
        # A triangle is given a third edge along its normal, which no gradient then has a part of.
        ad = minus(row(points, cells[c, 3]), origin) if n == 4 else cross(ab, ac)
        normals = cross(minus(ad, ab) if n == 4 else ad, minus(ac, ab)), cross(ac, ad)
        faces = (*normals, cross(ad, ab), cross(ab, ac))
        determinant = abs(dot(ab, faces[1]))
        scale, pair = 1 / (6 * determinant if n == 4 else 2 * determinant**1.5), 0
        for k in range(n):
            for m in range(k + 1, n):
                extra = (along[c] - across[c]) * dot(faces[k], f) * dot(faces[m], f)
                entries[c, pair] = scale * (across[c] * dot(faces[k], faces[m]) + extra)
                pair += 1


def mass(points: Floats, cells: Ints) -> csr_array:
    """Assemble the mass matrix ∫ φ_l φ_k."""
    mesh = MESHES[points.shape[1]](points.T.copy(), cells.T.copy())
    product = skfem.BilinearForm(lambda u, v, _: u * v)
    return csr_array(product.assemble(skfem.Basis(mesh, mesh.elem())))
