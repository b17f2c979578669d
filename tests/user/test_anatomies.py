"""Meshes as users bring them, from the file to the ECG."""

import gmsh
import meshio
import numpy as np
import pytest

from ecguq import InputError
from ecguq.units import CM_PER
from mesh_samples import faces_used, write_opencarp
from patient import (
    ACTIVATION,
    CELLS,
    CENTRES,
    ELECTRODES,
    FIBRES,
    IN_HEART,
    POINTS,
    TAGS,
    assert_same,
    ecg_with,
)

pytestmark = pytest.mark.filterwarnings("error::ecguq.InputWarning")
RANDOM = np.random.default_rng(0)
ISOTROPIC = {"tissues.heart.intracellular": 1, "tissues.heart.extracellular": 1}


def write_gmsh(path, points, version, binary):
    """With named regions, and the skin's triangles among the cells."""
    gmsh.initialize(interruptible=False)
    try:
        for key, value in {"MshFileVersion": version, "Binary": binary}.items():
            gmsh.option.setNumber(f"Mesh.{key}", value)
        parts = [(3, 1, 4, CELLS[~IN_HEART]), (3, 2, 4, CELLS[IN_HEART])]
        for (dimension, tag, kind, cells), name in zip(
            [*parts, (2, 1, 2, faces_used(CELLS, 1))], ["torso", "heart", "skin"]
        ):
            gmsh.model.addDiscreteEntity(dimension, tag)
            if name == "torso":
                gmsh.model.mesh.addNodes(3, 1, 1 + np.arange(len(points)), points.ravel())
            gmsh.model.mesh.addElementsByType(tag, kind, [], cells.ravel() + 1)
            gmsh.model.addPhysicalGroup(dimension, [tag], tag, name)
        gmsh.write(str(path))
    finally:
        gmsh.finalize()


FORMATS = ["a.pts", "a.vtu", "a.vtk", "a.xdmf", "2.2-0.msh", "2.2-1.msh", "4.1-0.msh", "4.1-1.msh"]


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        # A quick run still meets each format and each unit.
        pytest.param(name, unit, marks=[] if f % 4 == u else pytest.mark.slow)
        for f, name in enumerate(FORMATS)
        for u, unit in enumerate(CM_PER)
    ],
)
def test_one_model_in_every_format_and_unit(tmp_path, plain, name, unit):
    points, path = POINTS / CM_PER[unit], tmp_path / name
    np.savetxt(tmp_path / "lat.dat", ACTIVATION)
    changes = {
        "anatomy": {"mesh": name, "unit": unit},
        "electrodes.positions": {k: [x / CM_PER[unit] for x in v] for k, v in ELECTRODES.items()},
        "source.activation": "lat.dat",
    }
    if name.endswith("msh"):
        write_gmsh(path, points, float(name[:3]), int(name[4]))
        np.save(tmp_path / "fibres.npy", np.tile([3, 4, 0], (len(points), 1)))
        changes |= {"anatomy.fibres": "fibres.npy", "tissues.heart.tags": ["heart"]}
    elif name.endswith("pts"):
        elements = [["Tt", *cell, tag] for cell, tag in zip(CELLS, TAGS)]
        write_opencarp(tmp_path / "a", points, elements, FIBRES)
    else:
        meshio.Mesh(points, [("tetra", CELLS)], {}, {"tag": [TAGS], "f": [FIBRES]}).write(path)
        changes["anatomy.fibres"] = "f"
    assert_same(ecg_with(tmp_path, changes), plain)


@pytest.mark.parametrize(("torso", "heart"), [(2, 1), (0, 1), (7.0, 30.0)])
def test_tags_permuted_from_zero_or_as_floats(tmp_path, plain, torso, heart):
    changes = {"tissues.torso.tags": [torso], "tissues.heart.tags": [heart]}
    assert_same(ecg_with(tmp_path, changes, tags=np.where(IN_HEART, heart, torso)), plain)


@pytest.mark.parametrize(
    "fibres",
    [
        20 * FIBRES,
        FIBRES[:, :2],
        np.where(FIBRES.any(axis=1, keepdims=True), FIBRES, np.nan),
        np.outer(RANDOM.choice([-1, 1], len(POINTS)), [0.6, 0.8, 0]),
    ],
    ids=["long", "two components", "NaN in the bath", "flipping at nodes"],
)
def test_untidy_fibres(tmp_path, plain, fibres):
    assert_same(ecg_with(tmp_path, fibres=fibres), plain)


def test_fibres_matter(tmp_path, plain):
    turned = ecg_with(tmp_path, fibres=FIBRES[:, ::-1])
    assert abs(turned.ecg_nominal - plain.ecg_nominal).max() > 0.2 * plain.ecg_nominal.max()


def test_a_file_of_fibres_is_never_taken_from_the_working_folder(tmp_path, monkeypatch):
    (elsewhere := tmp_path / "elsewhere").mkdir()
    np.save(elsewhere / "f.npy", FIBRES)
    monkeypatch.chdir(elsewhere)
    with pytest.raises(InputError, match=r"no array 'f\.npy', and there is no such file"):
        ecg_with(tmp_path, {"anatomy.fibres": "f.npy"})


def test_unused_nodes_keep_the_values_lined_up(tmp_path, plain):
    points, lat = np.r_[[[500, 0, 0], [1, 1, 0]], POINTS], np.r_[-1e6, np.nan, ACTIVATION]
    assert_same(ecg_with(tmp_path, points=points, cells=CELLS + 2, lat=lat), plain)


def test_inverted_cells(tmp_path, plain):
    assert_same(ecg_with(tmp_path, cells=RANDOM.permuted(CELLS, axis=1)), plain)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"tags": np.r_[[9] * 5, TAGS[5:]]}, r"tissues: .*tag 9 with 5 cells\. Add each"),
        (
            {"fibres": 0 * FIBRES},
            rf"tissues\.heart: .* {IN_HEART.sum()} of its cells have no fibre",
        ),
        (
            {"cells": np.r_[CELLS[:7], [[0, 1, 9, 10]], CELLS[8:]]},
            r"body\.vtu: cells 7 .*no volume",
        ),
        (
            {
                "points": np.r_[POINTS, POINTS],
                "cells": CELLS + len(POINTS) * IN_HEART[:, None],
                "lat": np.r_[ACTIVATION, ACTIVATION],
            },
            r"body\.vtu: the mesh is in 2 pieces.* Merge",
        ),
    ],
    ids=["unnamed tag", "no fibres", "flat cell", "pieces"],
)
def test_refused(tmp_path, body, message):
    with pytest.raises(InputError, match=rf"study\.yaml: .*{message}"):
        ecg_with(tmp_path, **body)


def cubes(*centres):
    return np.any([(abs(CENTRES - centre) < 1.25).all(axis=1) for centre in centres], axis=0)


@pytest.mark.parametrize(
    "hole",
    [
        cubes([6.25, -1.25, 1.25]),
        cubes([8.75, -6.25, -3.75], [8.75, -3.75, -6.25]),
        cubes([6.25, -3.75, -3.75], [8.75, -6.25, -3.75]),
    ],
    ids=["cavity", "dents that share an edge", "cavity that shares an edge with the skin"],
)
def test_an_unmeshed_part_is_an_insulator(tmp_path, hole):
    air = {"tissues.air": {"tags": [3], "conductivity": 1e-7}}
    filled = ecg_with(tmp_path, air, tags=np.where(hole, 3, TAGS))
    hollow = ecg_with(tmp_path, cells=CELLS[~hole], tags=TAGS[~hole], fibres=FIBRES[~hole])
    assert_same(hollow, filled)


def test_a_skin_electrode_is_not_drawn_to_a_cavity(tmp_path):
    kept = ~cubes([6.25, -1.25, 1.25])
    changes = {"electrodes.positions.V1": [8.1, -1, 1]}
    ecg = ecg_with(tmp_path, changes, cells=CELLS[kept], tags=TAGS[kept], fibres=FIBRES[kept])
    assert ecg.electrode_position.sel(electrode="V1").values == pytest.approx([10, -1, 1])


def test_closed_surfaces_give_the_ecg_of_their_volume_mesh(tmp_path):
    """With a size beyond their edges the surfaces stay, and only the inside is meshed anew."""
    for name, cells in {"torso": CELLS, "heart": CELLS[IN_HEART]}.items():
        meshio.Mesh(10 * POINTS, [("triangle", faces_used(cells, 1))]).write(
            tmp_path / f"{name}.stl"
        )
    changes = ISOTROPIC | {"source": {"activation": "lat.dat", "mesh": "heart.vtu", "unit": "cm"}}
    meshio.Mesh(POINTS, [("tetra", CELLS[IN_HEART])]).write(tmp_path / "heart.vtu")
    np.savetxt(tmp_path / "lat.dat", ACTIVATION)
    changes["source.action_potential"] = {"upstroke": 4}
    meshed = ecg_with(tmp_path, changes).ecg_nominal
    changes |= {
        "anatomy": {"surfaces": {n: f"{n}.stl" for n in ("torso", "heart")}, "unit": "mm"},
        "anatomy.size": 3,
        "electrodes.unit": "cm",
    }
    filled = ecg_with(tmp_path, changes).ecg_nominal
    assert np.linalg.norm(filled - meshed) < 0.1 * np.linalg.norm(meshed)
