import re
import subprocess
import sys
from contextlib import suppress

import meshio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecguq.anatomy.fibres import fibre_candidates
from ecguq.anatomy.from_file import read_geometry, tag_candidates, to_mesh
from ecguq.errors import InputError
from ecguq.formats.companions import files_of
from ecguq.formats.meshes import read_mesh_file
from ecguq.geometry.mesh import sizes
from ecguq.units import CM_PER
from mesh_samples import faces_used, hexahedra, rows, seeded, tetrahedra, write_opencarp

POINTS, CELLS, TAGS = tetrahedra()
ELEMENTS = [["Tt", *cell, tag] for cell, tag in zip(CELLS, TAGS)]
FIBRE = np.array([0.6, 0.8, 0])
FORMATS = {
    "text.vtu": {"binary": False},
    "binary.vtu": {},
    "text.vtk": {"binary": False},
    "binary.vtk": {},
    "old.vtk": {"file_format": "vtk42"},
    "text.msh": {"file_format": "gmsh22", "binary": False},
    "binary.msh": {"file_format": "gmsh22"},
    "hdf.xdmf": {},
    "text.xdmf": {"data_format": "XML"},
}


def save(folder, name="binary.vtu", points=POINTS, cells=CELLS, on_nodes=None, **on_cells):
    arrays = {key: [values] for key, values in on_cells.items()}
    meshio.Mesh(points, [("tetra", cells)], on_nodes, arrays).write(folder / name, **FORMATS[name])
    return folder / name


def load(path, **options):
    return to_mesh(read_mesh_file(path), "cm", **options)


def volumes(mesh):
    return np.bincount(mesh.tags, sizes(mesh.points, mesh.cells))


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("unit", CM_PER)
def test_one_model_in_every_format_and_unit(tmp_path, name, unit):
    key = "gmsh:physical" if name.endswith("msh") else "region"
    path = save(tmp_path, name, POINTS / CM_PER[unit], **{key: TAGS})
    mesh = to_mesh(read_mesh_file(path), unit)
    assert mesh.points == pytest.approx(POINTS)
    assert (mesh.cells == CELLS).all() and (mesh.tags == TAGS).all()


@pytest.mark.parametrize("name", FORMATS)
def test_a_file_cut_anywhere_is_refused_quietly_or_whole(tmp_path, name, capfd):
    path = save(tmp_path, name)
    data = path.read_bytes()
    capfd.readouterr()
    for length in range(0, len(data) - 2, 23 if name[-3:] != "vtk" else 113):
        path.write_bytes(data[:length])
        with suppress(InputError):
            assert (load(path).cells == CELLS).all()
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["text.vtu", "text.vtk", "binary.vtk", "text.msh", "text.xdmf"])
@pytest.mark.parametrize("count", [26, 28, 10**12])
def test_a_wrong_count_of_nodes(tmp_path, name, count):
    path = save(tmp_path, name)
    header = rb'(Points="|POINTS |Nodes\n|Dimensions=")27'
    path.write_bytes(re.sub(header, rb"\g<1>%d" % count, path.read_bytes(), count=1))
    with pytest.raises(
        InputError, match="limit" if count > 99 else f"{name}.*({count}|{3 * count})"
    ):
        load(path)


def test_gmsh_cells_beyond_the_count_are_not_dropped(tmp_path):
    path = save(tmp_path, "text.msh")
    path.write_text(path.read_text().replace("Elements\n48", "Elements\n47"))
    with pytest.raises(InputError, match=r"47 cells.*48"):
        load(path)


def test_tags_as_floats_from_zero_or_absent(tmp_path):
    assert (load(save(tmp_path, region=2.0 - TAGS, load=TAGS / 3)).tags == 2 - TAGS).all()
    assert not load(save(tmp_path)).tags.any()


def test_candidates(tmp_path):
    path = save(tmp_path, a=TAGS, b=TAGS + 1, number=np.arange(48), f=np.tile(FIBRE, (48, 1)))
    assert tag_candidates(read_mesh_file(path)) == ["a", "b"]
    assert fibre_candidates(read_mesh_file(path)) == ["f"]
    assert (load(path, tags="b").tags == TAGS + 1).all()
    for options in ({}, {"tags": "c"}):
        with pytest.raises(InputError, match="a, b"):
            load(path, **options)


def test_fibres_in_every_form(tmp_path):
    long = 20 * np.tile(FIBRE, (48, 1))
    flipping = np.outer((-1) ** np.arange(27), FIBRE)
    forms = {"long": long, "two": long[:, :2], "six": np.hstack([long, long[:, ::-1]])}
    path = save(tmp_path, on_nodes={"flipping": flipping}, **forms)
    np.save(tmp_path / "f.npy", flipping)
    (tmp_path / "f.lon").write_text("2\n" + rows(forms["six"]))
    (tmp_path / "f.csv").write_text("fx;fy;fz\n" + "0,6;0,8;0\n" * 48)
    for source in [*forms, "flipping", *tmp_path.glob("f.*")]:
        assert abs(load(path, fibres=source).fibres @ FIBRE) == pytest.approx(np.ones(48))
    np.save(tmp_path / "f.npy", long[1:])
    with pytest.raises(InputError, match=r"47 fibres.*48 cells and 27 nodes"):
        load(path, fibres=tmp_path / "f.npy")


def test_an_unused_node_and_inverted_cells_are_kept(tmp_path):
    points, cells = np.vstack([[9, 9, 9], POINTS]), CELLS[:, [1, 0, 2, 3]] + 1
    mesh = load(save(tmp_path, points=points, cells=cells, on_nodes={"lat": points[:, 0]}))
    assert (mesh.node_values["lat"] == points[:, 0]).all() and (mesh.cells == cells).all()


@pytest.mark.parametrize(
    ("points", "extra", "message"),
    [
        (POINTS, [0, 1, 3, 4], "cells 48 .* no volume"),
        (POINTS, CELLS[5, ::-1], "cells 5, 48 .* duplicates"),
        (POINTS, [0, 1, 3, 27], "cells 48 .* not among its 27"),
        (np.vstack([POINTS, [0, np.nan, 0]]), [0, 1, 3, 27], "nodes 27 .* not finite"),
    ],
)
def test_faulty_meshes(tmp_path, points, extra, message):
    with pytest.raises(InputError, match=message):
        load(save(tmp_path, points=points, cells=np.vstack([CELLS, extra])))


def test_a_source_may_be_a_surface_but_a_body_may_not(tmp_path):
    meshio.Mesh(POINTS, [("triangle", faces_used(CELLS, 1))]).write(tmp_path / "a.vtu")
    assert volumes(read_geometry(tmp_path / "a.vtu", "mm")) == pytest.approx([0.24])
    with pytest.raises(InputError, match="surface"):
        load(tmp_path / "a.vtu")


@pytest.mark.parametrize("name", ["a.vtu", "a.msh", "a.stl", "a.pts"])
def test_a_git_lfs_pointer_is_named(tmp_path, name):
    for path in (tmp_path / name, tmp_path / "a.elem"):
        path.write_text(f"version spec/v1\noid sha256:{'4d' * 32}\nsize 12345\n")
    with pytest.raises(InputError, match=r"Git LFS pointer.*git lfs pull"):
        load(tmp_path / name)


HEXAHEDRA = hexahedra()[1]
PRISMS = HEXAHEDRA[:, [0, 1, 2, 4, 5, 6]]


@pytest.mark.parametrize(
    ("kind", "cells", "order"),
    [
        ("hexahedron", HEXAHEDRA, [0, 1, 3, 2, 4, 5, 7, 6]),
        ("hexahedron", HEXAHEDRA, [0, 1, 2, 3, 4, 7, 6, 5]),
        ("hexahedron", HEXAHEDRA, [0, 1, 2, 3, 5, 6, 7, 4]),
        ("wedge", PRISMS, [0, 1, 2, 3, 5, 4]),
        ("pyramid", HEXAHEDRA[:, :5], [0, 1, 3, 2, 4]),
        ("quad", HEXAHEDRA[::2, :4], [0, 1, 3, 2]),
    ],
)
def test_a_twisted_cell_is_refused_and_a_sheared_one_is_not(tmp_path, kind, cells, order):
    sheared = POINTS @ [[1, 0, 0], [3, 0.2, 0], [5, -4, 1]]
    meshio.Mesh(sheared, [(kind, cells)]).write(tmp_path / "a.vtu")
    assert read_mesh_file(tmp_path / "a.vtu").cell_count == len(cells)
    meshio.Mesh(POINTS, [(kind, np.r_[cells[:-1], cells[-1:, order]])]).write(tmp_path / "a.vtu")
    with pytest.raises(InputError, match=f"cells {len(cells) - 1} .*twisted.*around the base"):
        read_mesh_file(tmp_path / "a.vtu")


class TestOpenCarp:
    @pytest.mark.parametrize("suffix", ["", ".pts", ".elem"])
    def test_by_any_name_with_no_fibres_in_the_bath(self, tmp_path, suffix):
        fibres = np.outer(TAGS - 1, FIBRE)
        stem = write_opencarp(tmp_path / "mesh.0.5mm", POINTS, ELEMENTS, 3 * fibres)
        mesh = load(f"{stem}{suffix}")
        assert mesh.fibres == pytest.approx(fibres) and (mesh.tags == TAGS).all()
        assert [p.suffix for p in files_of(f"{stem}{suffix}")] == [".pts", ".elem", ".lon"]

    @seeded
    @given(st.permutations(range(11)), st.booleans())
    def test_mixed_cells_keep_their_tags_and_fibres(self, tmp_path, order, against):
        points, cubes = hexahedra()
        top = [4, 7, 6, 5] if against else [4, 5, 6, 7]
        prisms = cubes[:2, [[0, 1, 2, 4, 6, 5], [0, 2, 3, 4, 7, 6]]].reshape(-1, 6)
        kinds = [["Hx", *c] for c in cubes[2:, [0, 1, 2, 3, *top]]] + [["Pr", *c] for c in prisms]
        kinds.append(["Ln", 0, 1])
        fibres = [[1, k, 0] for k in order]
        mesh = load(write_opencarp(tmp_path / "m", points, [[*kinds[k], k] for k in order], fibres))
        assert volumes(mesh) == pytest.approx([1] * 6 + [0.5] * 4)
        assert sizes(points, faces_used(mesh.cells, 1)).sum() == pytest.approx(24)
        assert mesh.fibres[:, 1] / mesh.fibres[:, 0] == pytest.approx(mesh.tags)

    @pytest.mark.parametrize(("suffix", "count"), [(".pts", 27), (".elem", 48)])
    def test_counts(self, tmp_path, suffix, count):
        path = write_opencarp(tmp_path / "m", POINTS, ELEMENTS).with_suffix(suffix)
        text = path.read_text()
        for changed, message in [
            (text.replace(str(count), str(count - 1), 1), f"{count - 1} .* {count}"),
            (text.replace(str(count), str(10**12), 1), "limit"),
            (text[: len(text) // 2], rf"{count} .* holds \d+.*cut short"),
        ]:
            path.write_text(changed)
            with pytest.raises(InputError, match=message):
                load(path)

    @pytest.mark.parametrize("label", ["torso", "Trunk", "Lnode 2"])
    def test_a_label_after_the_tag(self, tmp_path, label):
        mesh = load(write_opencarp(tmp_path / "m", POINTS, [[*row, label] for row in ELEMENTS]))
        assert (mesh.cells == CELLS).all() and (mesh.tags == TAGS).all()

    def test_real_files(self, data):
        slab = to_mesh(read_mesh_file(data / "opencarp/bath_slab/meshwbath_e"), "um")
        assert volumes(slab) == pytest.approx([1.1 * 0.6 * 0.02 - 0.005, 0.005])
        assert (slab.fibres.any(axis=1) == (slab.tags == 1)).all()
        sheet = to_mesh(read_mesh_file(data / "opencarp/sheet/Square_i.pts"), "um")
        assert volumes(sheet) == pytest.approx([0, 1]) and (sheet.fibres == [1, 0]).all()


@seeded
@pytest.mark.parametrize("name", ["m.elem", "m.pts", "text.xdmf", "text.msh", "text.vtk"])
@given(st.floats(0, 1), st.text("0123456789 \n-.eTtx<", max_size=4))
def test_damage_is_read_or_refused(tmp_path, name, place, junk):
    write_opencarp(tmp_path / "m", POINTS, ELEMENTS)
    path = save(tmp_path, name) if name in FORMATS else tmp_path / name
    text = path.read_text()
    at = int(place * len(text))
    path.write_text(text[:at] + junk + text[at + 2 :])
    with suppress(InputError):
        load(path)


def test_real_gmsh_files(data):
    paper = load(data / "paper/SimpleTorso2D.msh")
    assert paper.dimension == 2 and paper.tag_names == {"torso": 1, "heart": 2, "blood": 3}
    assert load(data / "ecgsim/volume.msh").points.shape == (909, 3)


def test_companions(tmp_path):
    path = save(tmp_path, "hdf.xdmf")
    assert files_of(path) == [path, tmp_path / "hdf.h5"]
    (tmp_path / "hdf.h5").unlink()
    with pytest.raises(InputError, match=r"hdf\.h5"):
        files_of(path)
    light = "import sys, ecguq.formats.companions; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", light], check=True)
