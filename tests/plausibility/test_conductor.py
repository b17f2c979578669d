"""Cracks, folds, air, and hearts that are not in their torsos."""

import meshio
import numpy as np
import pytest
from skfem import MeshTet, MeshTri

from ecguq.anatomy.continuity import check_continuous
from ecguq.errors import InputError, InputWarning
from ecguq.geometry.boundary import owned_boundary
from ecguq.geometry.mesh import Mesh
from mesh_samples import faces_used
from patient import (
    ACTIVATION,
    CELLS,
    ELECTRODES,
    FIBRES,
    HEART_NODES,
    IN_HEART,
    POINTS,
    TAGS,
    assert_said,
    assert_same,
    ecg_with,
    verdict,
)

pytestmark = pytest.mark.filterwarnings("error::ecguq.InputWarning")
INTERFACE = np.intersect1d(HEART_NODES, CELLS[~IN_HEART])


def doubled(nodes, side, shift=0):
    """The cells on one side get nodes of their own."""
    number = np.arange(len(POINTS))
    number[nodes] = len(POINTS) + np.arange(len(nodes))
    cells = np.where(side[:, None], number[CELLS], CELLS)
    lat = np.r_[ACTIVATION, ACTIVATION[nodes]]
    return {"points": np.r_[POINTS, POINTS[nodes] + shift], "cells": cells, "lat": lat}


def check(points, cells, tags):
    check_continuous(Mesh(points, cells, tags), *owned_boundary(points, cells), "mesh")


@pytest.mark.parametrize(
    ("nodes", "shift"), [(INTERFACE[3:], 0), (INTERFACE[8:9], 0), (INTERFACE[3:], 1e-4)]
)
def test_a_crack_between_regions(tmp_path, nodes, shift):
    said = verdict(tmp_path, **doubled(nodes, ~IN_HEART, shift))
    assert_said("refused: .*crack between the tags 1, 2.*Merge the nodes", said)


def test_a_slit_within_one_region_is_merely_unusual(tmp_path):
    nodes = np.flatnonzero((POINTS[:, 0] == -5) & (abs(POINTS[:, 1:]) < 6).all(axis=1))
    slit = doubled(nodes, POINTS[CELLS, 0].mean(axis=1) < -5)
    assert_said("warning: .*crack within the tag 1", verdict(tmp_path, **slit))


@pytest.mark.parametrize("dimension", [2, 3])
def test_regions_that_were_meshed_apart_and_share_a_few_nodes(dimension):
    kind = MeshTet if dimension == 3 else MeshTri
    halves = [
        kind.init_tensor(np.linspace(x, x + 1, n), *[np.linspace(0, 1, n)] * (dimension - 1))
        for x, n in ((0, 4), (1, 5))
    ]
    points, merged = np.unique(np.hstack([h.p for h in halves]).T, axis=0, return_inverse=True)
    cells = merged.ravel()[np.r_[halves[0].t.T, halves[1].t.T + halves[0].nvertices]]
    with pytest.raises(InputWarning, match="crack between the tags 1, 2"):
        check(points, cells, np.repeat([1, 2], [half.nelements for half in halves]))


def test_a_thin_sheet_and_a_narrow_gap_are_no_cracks():
    sheet = MeshTet.init_tensor(np.arange(6.0), np.arange(6.0), np.array([0, 1e-3]))
    check(sheet.p.T, sheet.t.T, np.arange(sheet.nelements) % 2)
    fork = MeshTet.init_tensor(np.arange(6.0), np.array([0, 1, 1.05, 2]), np.arange(3.0))
    x, y, _ = fork.p[:, fork.t].mean(axis=1)
    cells = fork.t.T[(abs(y - 1.025) > 0.025) | (x < 1)]
    check(fork.p.T, cells, np.ones(len(cells), int))


def test_a_node_that_was_moved_through_its_neighbours(tmp_path):
    points = POINTS.copy()
    points[(POINTS == [-5, -5, -5]).all(axis=1)] += [6, 1, 0.5]
    assert_said("warning: .*tangled", verdict(tmp_path, points=points))


def padded():
    box = MeshTet.init_tensor(*[np.arange(-12.5, 13, 2.5)] * 3)
    shell = box.t.T[abs(box.p[:, box.t].mean(axis=1)).max(axis=0) > 10]
    points, first, number = np.unique(np.r_[POINTS, box.p.T], True, True, axis=0)
    cells = number.ravel()[np.r_[CELLS, len(POINTS) + shell]]
    return {
        "points": points,
        "cells": cells,
        "tags": np.pad(TAGS, (0, len(shell))),
        "fibres": np.pad(FIBRES, [(0, len(shell)), (0, 0)]),
        "lat": np.pad(ACTIVATION, (0, box.nvertices))[first],
    }


@pytest.mark.parametrize("conductivity", [1e-6, 1e-3])
def test_air_around_the_body_is_refused_and_zero_leaves_it_out(tmp_path, plain, conductivity):
    changes = {"tissues.air": {"tags": [0], "conductivity": conductivity}}
    changes["electrodes.max_distance"] = 3
    said = verdict(tmp_path, changes, **padded())
    assert_said("refused: .*out in the air, 2.5 cm.*conductivity of 0", said)
    changes["tissues.air"]["conductivity"] = 0
    assert verdict(tmp_path, changes, **padded()) == ""
    assert_same(ecg_with(tmp_path, changes, **padded()), plain)


BARE = {"cells": CELLS[IN_HEART], "tags": TAGS[IN_HEART], "fibres": FIBRES[IN_HEART]}


@pytest.mark.parametrize("distance", [None, 30])
@pytest.mark.parametrize("named", [True, False])
def test_a_heart_with_no_torso(tmp_path, distance, named):
    changes = {"tissues.torso": None, "placements.jitter.groups": None}
    changes |= {"electrodes.max_distance": distance} if distance else {}
    if not named:
        changes["electrodes.positions"] = {"a": ELECTRODES["RA"], "b": ELECTRODES["V2"]}
        changes["leads"] = {"ab": {"a": 1, "b": -1}}
    said = verdict(tmp_path, changes, **BARE)
    assert_said("refused: .*(lands on the heart|heart with no torso).*anatomy.surround", said)
    assert "max_distance" not in said


@pytest.mark.parametrize(
    ("shift", "cause"), [([40, 0, 0], "different frames"), ([0.3, 0.2, 0.1], "do not meet")]
)
def test_a_heart_in_another_frame(tmp_path, shift, cause):
    assert_said(
        f"refused: .*2 pieces.*{cause}", verdict(tmp_path, **doubled(HEART_NODES, IN_HEART, shift))
    )


@pytest.mark.parametrize("shift", [40, 8])
def test_surfaces_in_different_frames(tmp_path, shift):
    for name, cells, by in (("torso", CELLS, 0), ("heart", CELLS[IN_HEART], shift + 0.3)):
        meshio.Mesh(POINTS + by, [("triangle", faces_used(cells, 1))]).write(
            tmp_path / f"{name}.stl"
        )
    anatomy = {"surfaces": {n: f"{n}.stl" for n in ("torso", "heart")}, "unit": "cm", "size": 3}
    assert_said("refused: .*'heart'.*different frames", verdict(tmp_path, {"anatomy": anatomy}))


def test_a_torso_with_a_hole_where_the_heart_is(tmp_path):
    hollow = {"cells": CELLS[~IN_HEART], "tags": TAGS[~IN_HEART], "fibres": FIBRES[~IN_HEART]}
    for changes in ({}, {"tissues.heart": None}):
        with pytest.raises(InputError, match=r"has a hole.* where the heart is, mesh the heart"):
            ecg_with(tmp_path, changes, **hollow)
