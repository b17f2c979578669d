from itertools import combinations

import meshio
import numpy as np
import pytest

from ecguq.anatomy.fill import fill
from ecguq.anatomy.from_file import to_mesh
from ecguq.errors import InputError
from ecguq.formats.meshes import read_mesh_file
from ecguq.geometry.mesh import sizes
from mesh_samples import faces_used, tetrahedra, write_tri

GRID, CELLS, TAGS = tetrahedra(2)
CUBE = faces_used(CELLS, 1)  # its triangles face either way


@pytest.fixture
def cube(tmp_path):
    def write(name, corner, side, triangles=CUBE):
        return {name: write_tri(tmp_path / f"{name}.tri", GRID * side / 2 + corner, triangles)}

    return write


def volumes(mesh):
    return np.bincount(mesh.tags, sizes(mesh.points, mesh.cells))[1:]


def skin_area(mesh):
    return sizes(mesh.points, faces_used(mesh.cells, 1)).sum()


def edges(mesh):
    pairs = combinations(range(4), 2)
    return np.column_stack([sizes(mesh.points, mesh.cells[:, pair]) for pair in pairs])


def quality(mesh):
    """The mean ratio: 1 for a regular tetrahedron, 0 for a flat one."""
    return 12 * (3 * sizes(mesh.points, mesh.cells)) ** (2 / 3) / (edges(mesh) ** 2).sum(axis=1)


def test_nested_surfaces_at_their_sizes(cube, capfd):
    surfaces = cube("blood", 40, 10) | cube("torso", 0, 100) | cube("heart", 30, 30)
    mesh = fill(surfaces, "mm", 1.5, {"heart": 0.5})
    assert mesh.tag_names == {"blood": 1, "torso": 2, "heart": 3}
    assert volumes(mesh) == pytest.approx([1, 973, 26])
    assert skin_area(mesh) == pytest.approx(600)
    far = mesh.points[mesh.cells].mean(axis=1).max(axis=1) > 8  # beyond the grading
    assert np.median(edges(mesh)[far]) == pytest.approx(1.5, rel=0.25)
    assert np.median(edges(mesh)[mesh.tags == 3]) == pytest.approx(0.5, rel=0.25)
    assert np.percentile(quality(mesh), 1) > 0.4
    assert capfd.readouterr() == ("", "")
    assert np.array_equal(fill(surfaces, "mm", 1.5, {"heart": 0.5}).points, mesh.points)


def test_shared_triangles_in_files_of_different_precision(tmp_path, cube):
    half = meshio.Mesh(GRID * 0.7 + 0.1, [("triangle", faces_used(CELLS[TAGS == 1], 1))])
    half.write(tmp_path / "half.stl", binary=True)
    mesh = fill(cube("whole", 0.1, 1.4) | {"half": tmp_path / "half.stl"}, "cm", 0.4)
    assert volumes(mesh) == pytest.approx([1.4**3 / 2] * 2)
    assert skin_area(mesh) == pytest.approx(6 * 1.4**2)


def test_one_file_may_hold_two_organs_or_a_hollow_one(tmp_path, cube):
    def pair(name, first, second):
        path = write_tri(tmp_path / f"{name}.tri", np.r_[first, second], np.r_[CUBE, CUBE + 27])
        return {name: path}

    lungs, heart = pair("lungs", GRID / 2 + 1, GRID / 2 + 8), pair("heart", 2 * GRID + 3, GRID + 4)
    assert volumes(fill(cube("torso", 0, 10) | lungs | heart, "cm", 3)) == pytest.approx(
        [942, 2, 56]
    )


def test_refusals_name_the_surface(cube):
    torso = cube("torso", 0, 10)
    for others, message in [
        (cube("open", 2, 2, CUBE[1:]), r"open\.tri.*open, with 3 edges"),
        (cube("rib", 8.3, 3), "(rib.*crosses.*torso|torso.*crosses.*rib)"),
        (cube("flush", [0, 2, 3], 1), "flush.*touches|touches.*flush"),
        (cube("twin", 0, 10), "torso.*twin.*the same"),
        (cube("apart", 20, 2), "2 pieces.*apart"),
    ]:
        with pytest.raises(InputError, match=message):
            fill(torso | others, "cm", 4)
    with pytest.raises(InputError, match=r"1000 cm across.*unit"):
        fill(torso, "m", 1)
    with pytest.raises(InputError, match="'hart'"):
        fill(torso, "cm", 4, {"hart": 1})


def test_surfaces_that_cross_along_shared_edges(cube):
    centres = GRID[CELLS].mean(axis=1)
    left, front = (faces_used(CELLS[centres[:, axis] < 1], 1) for axis in (0, 1))
    with pytest.raises(InputError, match=r"left.*crosses.*front"):
        fill(cube("left", 0, 2, left) | cube("front", 0, 2, front), "cm", 1)


def test_a_real_anatomy(data):
    names = ["thorax", "ventricle", "llung", "rlung", "lcav", "rcav"]
    surfaces = {name: data / f"ecgsim/{name}.tri" for name in names}
    mesh = fill(surfaces, "mm", 2.5, {"ventricle": 0.8})
    coarse = to_mesh(read_mesh_file(data / "ecgsim/volume.msh"), "mm")
    assert volumes(mesh) == pytest.approx(volumes(coarse), rel=1e-9)
    assert skin_area(mesh) == pytest.approx(skin_area(coarse))
    assert np.median(edges(mesh)[mesh.tags == 2]) == pytest.approx(0.8, rel=0.15)
    assert np.percentile(quality(mesh), 1) > 0.3
