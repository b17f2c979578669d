import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecguq.geometry.mesh import sizes
from ecguq.geometry.split import split
from mesh_samples import faces_used, hexahedra, seeded

FACES = [[0, 1, 2, 3], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]


@seeded
@given(st.integers(0, 2**32))
def test_mixed_solids_conform_under_any_numbering(seed):
    points, cubes = hexahedra(3)
    prisms = cubes[:3, [[0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]]].reshape(-1, 6)  # one column
    pyramids = np.column_stack([cubes[13, FACES], np.full(6, len(points))])
    points = np.vstack([points, points[cubes[13]].mean(axis=0)])
    blocks = {
        "wedge": prisms,
        "pyramid": pyramids,
        "hexahedron": np.delete(cubes, [0, 1, 2, 13], 0),
    }
    number = np.random.default_rng(seed).permutation(len(points))
    points = points[np.argsort(number)]

    parts = [split(kind, number[cells], points) for kind, cells in blocks.items()]

    for (cells, parents), volume in zip(parts, [1 / 2, 1 / 6, 1]):
        assert sizes(points, cells).min() > 0.01
        assert np.bincount(parents, sizes(points, cells)) == pytest.approx(volume)
    outside = faces_used(np.concatenate([cells for cells, _ in parts]), 1)
    assert sizes(points, outside).sum() == pytest.approx(54)


@pytest.mark.parametrize("turn", range(4))
@pytest.mark.parametrize("mirror", [1, -1])
def test_a_dart_is_cut_inside(turn, mirror):
    points = mirror * np.array([[0, 0], [2, 1], [4, 0], [2, 3.0]])
    cells, _ = split("quad", np.roll([[0, 1, 2, 3]], turn), points)
    assert sizes(points, cells).sum() == pytest.approx(4)


def test_a_hexahedron_collapsed_to_a_prism_leaves_no_flat_cells():
    points, cubes = hexahedra(1)
    cells, _ = split("hexahedron", cubes[:, [0, 1, 2, 2, 4, 5, 6, 6]], points)
    assert sizes(points, cells) == pytest.approx([1 / 6] * 3)
