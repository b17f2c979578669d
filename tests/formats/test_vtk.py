"""VTK's formats, on files that VTK wrote in every mode that it has."""

import os
import re
import subprocess
import sys
from itertools import product

import meshio
import numpy as np
import pytest
from vtkmodules.vtkCommonCore import vtkStringArray
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter
from vtkmodules.vtkFiltersSources import vtkCellTypeSource

from ecguq.errors import InputError
from ecguq.formats import apart
from ecguq.formats.foreign import refusing
from ecguq.formats.meshes import read_mesh_file
from ecguq.formats.meshes.vtk import read_vtk
from ecguq.geometry.mesh import sizes
from ecguq.storage.vtu import write_vtu
from mesh_samples import tetrahedra, write_opencarp
from vtk_samples import grid, named, write

POINTS, CELLS, TAGS = tetrahedra()
# Arrays of one size, which a reader that loses count of its offsets would swap.
ON_NODES = {f"a{k} (ms)": np.random.default_rng(k).integers(99, size=27) / 4 for k in range(5)}
ON_CELLS = {kind: TAGS.astype(kind) for kind in ("i1", "u1", "i2", "u2", "i4", "u4", "i8", "f4")}
XML_MODES = [{"DataMode": 0}] + [
    {"DataMode": mode, "EncodeAppendedData": text, "CompressorType": packing}
    | {"HeaderType": header, "ByteOrder": order, "BlockSize": 16}
    for (mode, text), packing, header, order in product(
        [(1, True), (2, True), (2, False)], range(4), (32, 64), (0, 1)
    )
]
LEGACY_MODES = [{"FileType": form, "FileVersion": v} for form, v in product((1, 2), (42, 51))]
MODES = [("a.vtu", mode) for mode in XML_MODES] + [("a.vtk", mode) for mode in LEGACY_MODES]


def assert_whole(file):
    assert (file.points == POINTS).all() and (file.cells == CELLS).all()
    for ours, theirs in ((file.node_arrays, ON_NODES), (file.cell_arrays, ON_CELLS)):
        for name, values in theirs.items():
            np.testing.assert_array_equal(ours[name], values, name)


@pytest.mark.parametrize(("name", "mode"), MODES)
def test_every_mode(tmp_path, name, mode):
    made, words = grid(POINTS, CELLS, ON_NODES, ON_CELLS), vtkStringArray()
    words.SetName("notes")
    for _ in POINTS:
        words.InsertNextValue("a note")
    made.GetPointData().AddArray(words)
    made.GetPointData().SetNormals(named("Normals", POINTS))
    made.GetCellData().SetActiveScalars("i4")
    file = read_mesh_file(write(tmp_path / name, made, **mode))
    assert_whole(file)
    assert (file.node_arrays["Normals"] == POINTS).all()


@pytest.mark.parametrize("form", ["vtu", "vtk", "vtk42"])
@pytest.mark.parametrize("binary", [False, True])
def test_what_meshio_writes(tmp_path, form, binary):
    on_nodes = {"lat": np.r_[np.nan, POINTS[1:, 0]]}
    mesh = meshio.Mesh(POINTS, [("tetra", CELLS)], on_nodes, {k: [v] for k, v in ON_CELLS.items()})
    mesh.write(path := tmp_path / f"a.{form[:3]}", file_format=form, binary=binary)
    file = read_mesh_file(path)
    np.testing.assert_array_equal(file.node_arrays["lat"], on_nodes["lat"])
    assert all((file.cell_arrays[name] == TAGS).all() for name in ON_CELLS)


@pytest.mark.parametrize("kind", [10, 12, 13, 14, 24, 25, 26, 27, 71, 72, 73, 78, 79, 80])
def test_cells_of_every_kind_and_order_fill_their_box(tmp_path, kind):
    source = vtkCellTypeSource()
    source.SetCellType(kind)
    source.SetCellOrder(3)
    source.SetBlocksDimensions(2, 1, 2)
    source.Update()
    file = read_mesh_file(write(tmp_path / "a.vtu", source.GetOutput()))
    assert sizes(file.points, file.cells).sum() == pytest.approx(4)


def test_mixed_cells_keep_their_values(tmp_path):
    cells, types = [CELLS[0], [0, 1], CELLS[1], [0, 1, 3], CELLS[2]], [10, 3, 10, 5, 10]
    made = grid(POINTS, cells, on_cells={"k": np.arange(5)}, types=types)
    file = read_mesh_file(write(tmp_path / "a.vtu", made))
    assert (file.cells == CELLS[:3]).all() and file.cell_arrays["k"].tolist() == [0, 2, 4]


def test_voxels_and_surfaces(tmp_path):
    image = vtkImageData()
    image.SetDimensions(3, 2, 4)
    file = read_mesh_file(write(tmp_path / "a.vtk", image))
    assert sizes(file.points, file.cells).sum() == pytest.approx(6)
    skin = vtkDataSetSurfaceFilter()
    skin.SetInputData(image)
    skin.Update()
    for name in ("b.vtk", "b.vtp"):
        file = read_mesh_file(write(tmp_path / name, skin.GetOutput()))
        assert sizes(file.points, file.cells).sum() == pytest.approx(22)


def test_pieces_are_joined(tmp_path):
    pieces = [
        write(tmp_path / "a.vtu", grid(POINTS, CELLS[tag == TAGS]), DataMode=0).read_text()
        for tag in (1, 2)
    ]
    second = re.search("<Piece .*</Piece>", pieces[1], re.S)[0]
    (tmp_path / "a.vtu").write_text(pieces[0].replace("</Piece>", f"</Piece>{second}"))
    file = read_mesh_file(tmp_path / "a.vtu")
    assert (file.points == POINTS).all() and (
        file.cells == CELLS[np.argsort(TAGS, stable=True)]
    ).all()


@pytest.mark.parametrize("mode", XML_MODES[::5])
def test_cells_beyond_the_count_are_not_dropped(tmp_path, mode):
    path = write(tmp_path / "a.vtu", grid(POINTS, CELLS), **mode)
    path.write_bytes(path.read_bytes().replace(b'NumberOfCells="48"', b'NumberOfCells="47"'))
    with pytest.raises(InputError, match=r"47 cells.*48"):
        read_mesh_file(path)


@pytest.mark.parametrize(("name", "mode"), [MODES[k] for k in (33, 37, -2, -1)])
def test_damaged_bytes_are_read_or_refused_quietly(tmp_path, name, mode, capfd):
    path = write(tmp_path / name, grid(POINTS, CELLS, ON_NODES), **mode)
    data, refused = path.read_bytes(), 0
    for at in range(60, len(data), len(data) // 6):
        path.write_bytes(data[:at] + b"\x7f" * 40 + data[at + 40 :])
        try:
            read_mesh_file(path)
        except InputError as error:
            refused += str(error).startswith(f"{path}: ")
    assert refused and capfd.readouterr() == ("", "")


def test_a_reader_that_crashes_or_hangs_gives_a_sentence(tmp_path, monkeypatch):
    path = write(tmp_path / "a.vtu", grid(POINTS, CELLS, ON_NODES, ON_CELLS))
    (tmp_path / "readers.py").write_text(
        "import os, time\ndef crash(_): os.kill(os.getpid(), 11)\ndef hang(_): time.sleep(600)"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", os.fspath(tmp_path))
    apart._retire()
    import readers

    for reader, patience in ((readers.crash, 120), (readers.hang, 0.5)):
        with (
            monkeypatch.context() as patch,
            pytest.raises(InputError, match=r"a\.vtu: .*stopped the reader.*export it again"),
            refusing(path, "VTK"),
        ):
            patch.setattr(apart, "PATIENCE", patience)
            apart.apart(reader, path)
    assert_whole(read_mesh_file(path))


def test_no_library_is_loaded_before_a_file_needs_it(tmp_path):
    stem = write_opencarp(tmp_path / "m", POINTS, [["Tt", *cell] for cell in CELLS])
    code = (
        "import sys, ecguq.api.studies, ecguq.formats.meshes as m; m.read_mesh_file(sys.argv[1]);"
        "sys.exit(sorted({'vtkmodules', 'gmsh', 'meshio', 'lxml'} & sys.modules.keys()) or None)"
    )
    subprocess.run([sys.executable, "-c", code, stem], check=True)


@pytest.mark.parametrize("nodes", range(4, 8))
@pytest.mark.parametrize("corners", [3, 4])
def test_what_we_write_is_read_alike_by_vtk_and_by_meshio(tmp_path, nodes, corners):
    """meshio mixes up raw arrays of some lengths, unless they lie in reverse order."""
    random = np.random.default_rng(0)
    points, cells = random.random((nodes, 3)), np.array([range(corners), range(nodes)[-corners:]])
    names = ['"Zoë" & <V1>', "it's", *"abcdef"]
    arrays = {name: random.random(nodes, np.float32) for name in names} | {"way": points[::-1]}
    write_vtu(path := tmp_path / "mesh.vtu", points, cells, arrays, {"tag": np.array([3, -7])})
    theirs, ours = meshio.read(path), read_vtk(path)
    np.testing.assert_equal([theirs.points, theirs.cells[0].data], [points, cells])
    np.testing.assert_equal([theirs.point_data, theirs.cell_data], [arrays, {"tag": [[3, -7]]}])
    np.testing.assert_equal([ours.points, ours.node_arrays], [points, arrays])
