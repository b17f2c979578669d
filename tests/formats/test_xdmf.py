from pathlib import Path

import numpy as np
import pytest

from ecguq.formats.meshes import read_mesh_file
from ecguq.formats.recordings import open_recording
from ecguq.geometry.mesh import submesh
from mesh_samples import tetrahedra
from xdmf_samples import attribute, geometry, grid, item, series, topology, write

FENICS = Path(__file__).with_name("fenics")
POINTS, CELLS, TAGS = tetrahedra()
ORDER = np.random.default_rng(0).permutation(48)
TAGGED, LAT = attribute("tag", TAGS, "Cell"), attribute("lat", POINTS[:, 0])


def test_fields_from_dolfinx():
    file = read_mesh_file(FENICS / "dolfinx.xdmf")
    centres = file.points[file.cells].mean(axis=1)
    assert file.cell_arrays.keys() == {"tags", "fibres"}
    assert (file.cell_arrays["tags"] == 1 + (centres[:, 0] > 0.5)).all()
    assert file.cell_arrays["fibres"] == pytest.approx(centres)


def test_fields_from_dolfins_checkpoints():
    file = read_mesh_file(FENICS / "checkpoint.xdmf")
    assert file.node_arrays["lat"] == pytest.approx(file.points @ [1, 2, 4])
    assert file.node_arrays["nodal"] == pytest.approx(file.points)
    assert file.cell_arrays["constant"] == pytest.approx(file.points[file.cells].mean(axis=1))


@pytest.mark.parametrize("name", ["dolfinx.xdmf", "checkpoint.xdmf"])
def test_series_from_fenics(name):
    recording = open_recording(FENICS / name)
    assert recording.times.tolist() == [0, 0.5]
    for k, frame in enumerate(recording.read(0, 2)):
        assert frame == pytest.approx(recording.points(k) @ [1, 2, 4] + k / 2)


def piece(tag):
    nodes, cells = submesh(CELLS[tag == TAGS])
    arrays = attribute("tag", TAGS[tag == TAGS], "Cell"), attribute("lat", POINTS[nodes, 0])
    return grid(topology(cells), geometry(POINTS[nodes]), *arrays)


def region(tag):
    cells, tags = CELLS[tag == TAGS], attribute("tag", TAGS[tag == TAGS], "Cell")
    return grid(topology(cells), geometry(POINTS), tags, LAT)


SLAB = item([[0, 1], [1, 1], [27, 3]]) + item(POINTS[:, [0, 0, 1, 2]])
LAYOUTS = {
    "counted from 1": grid(
        topology(CELLS + 1, more='BaseOffset="1"'), geometry(POINTS), TAGGED, LAT
    ),
    "an array for each axis": grid(
        topology(CELLS),
        f'<Geometry GeometryType="X_Y_Z">{"".join(map(item, POINTS.T))}</Geometry>',
        TAGGED + LAT,
    ),
    "tags in another order": grid(topology(CELLS), geometry(POINTS), LAT)
    + grid(topology(CELLS[ORDER, ::-1]), attribute("tag", TAGS[ORDER], "Cell")),
    "pieces": grid(piece(2), piece(1), collection="Spatial"),
    "regions": grid(region(2), region(1), collection="Spatial"),
    "mixed": grid(
        topology(np.insert(CELLS, 0, 6, axis=1).ravel(), "Mixed"), geometry(POINTS), TAGGED, LAT
    ),
    "a reference to a slab": f'<DataItem ItemType="HyperSlab">{SLAB}</DataItem>'
    + grid(
        topology(CELLS),
        '<Geometry><DataItem Reference="XML">/Xdmf/Domain/DataItem[1]</DataItem></Geometry>',
        TAGGED + LAT,
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_one_mesh_in_every_layout(tmp_path, layout):
    file = read_mesh_file(write(tmp_path / "a.xdmf", LAYOUTS[layout]))
    centres = file.points[file.cells].mean(axis=1)
    assert len(file.points) == 27
    assert sorted(centres.tolist()) == sorted(POINTS[CELLS].mean(axis=1).tolist())
    assert (file.cell_arrays["tag"] == 1 + (centres[:, 0] > 1)).all()
    assert (file.node_arrays["lat"] == file.points[:, 0]).all()


def test_a_series_of_pieces(tmp_path):
    path = write(tmp_path / "a.xdmf", series([0, 1], [LAYOUTS["pieces"]] * 2))
    recording = open_recording(path, "lat")
    assert (recording.read(0, 2) == recording.points(1)[:, 0]).all() and recording.nodes == 36
