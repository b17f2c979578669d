"""Electrodes as users give them, from the file to the ECG."""

import numpy as np
import pytest

from ecguq import InputError
from patient import ELECTRODES, POINTS, assert_same, ecg_with

pytestmark = pytest.mark.filterwarnings("error::ecguq.InputWarning")


def scaled(factor):
    return {name: [factor * x for x in at] for name, at in ELECTRODES.items()}


@pytest.mark.parametrize(("unit", "factor", "meant"), [("um", 1e4, 10), ("cm", 1, 10)])
def test_another_unit_is_refused_with_the_one_that_fits(tmp_path, plain, unit, factor, meant):
    changes = {"anatomy.unit": unit, "electrodes.positions": scaled(meant)}
    with pytest.raises(InputError, match=r"\d cm from the skin.*They would fit in mm"):
        ecg_with(tmp_path, changes, points=factor * POINTS)
    assert_same(
        ecg_with(tmp_path, changes | {"electrodes.unit": "mm"}, points=factor * POINTS), plain
    )


def test_a_small_unit_is_refused_where_the_origin_is_on_the_skin(tmp_path):
    positions = {name: [10 * (x + 10) for x in at] for name, at in ELECTRODES.items()}
    changes = {"anatomy.unit": "um", "electrodes.positions": positions}
    with pytest.raises(InputError, match="They would fit in mm"):
        ecg_with(tmp_path, changes, points=1e4 * (POINTS + 10))


@pytest.mark.parametrize("x", [9.9, 10.1])
def test_near_the_skin_is_projected_to_a_point_and_reported(tmp_path, plain, x):
    ecg = ecg_with(tmp_path, {"electrodes.positions.V1": [x, -2, 1]})
    assert_same(ecg, plain)
    assert ecg.electrode_position.sel(electrode="V1").values == pytest.approx([10, -2, 1])
    assert ecg.electrode_offset.sel(electrode="V1") == pytest.approx(0.1)


def test_far_from_the_skin_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"study\.yaml: electrodes: 'V2' is 10 cm from the skin"):
        ecg_with(tmp_path, {"electrodes.positions.V2": [20, 2, 1]})


@pytest.mark.parametrize(
    "names",
    [
        "R L F C1 C2 C3 C4 C5 C6 N",
        "ra la ll v1 v2 v3 v4 v5 v6 RL",
        "nRA nLA nLL nV1 nV2 nV3 nV4 nV5 nV6",
    ],
)
def test_other_names_give_the_same_leads(tmp_path, plain, names):
    positions = dict(zip(names.split(), [*ELECTRODES.values(), [2, -3, -10]]))
    assert_same(ecg_with(tmp_path, {"electrodes.positions": positions}), plain)


def test_a_table_from_a_spreadsheet(tmp_path, plain):
    rows = [f"{10 * z};{name};{10.0 * x};{10 * y}" for name, (x, y, z) in ELECTRODES.items()]
    lines = ["Patient 7", "", "Z (mm);Label;X (mm);Y (mm)", "# chest first", *rows[::-1], ";;;"]
    (tmp_path / "e.csv").write_text("\r\n".join(lines).replace(".", ","), encoding="utf-16")
    assert_same(ecg_with(tmp_path, {"electrodes": {"file": "e.csv"}}), plain)


def test_nodes_without_names_are_never_guessed(tmp_path):
    nodes = [np.linalg.norm(POINTS - at, axis=1).argmin() for at in ELECTRODES.values()]
    (tmp_path / "e.vtx").write_text("\n".join(map(str, [9, "extra", *nodes])))
    with pytest.raises(InputError, match=r"e\.vtx: its 9 rows have no names.*electrodes\.names"):
        ecg_with(tmp_path, {"electrodes": {"file": "e.vtx"}})
    by_node = ecg_with(tmp_path, {"electrodes": {"file": "e.vtx", "names": list(ELECTRODES)}})
    positions = dict(zip(ELECTRODES, POINTS[nodes].tolist()))
    assert_same(by_node, ecg_with(tmp_path, {"electrodes.positions": positions}))


def test_a_node_beyond_the_mesh_is_refused(tmp_path):
    (tmp_path / "e.txt").write_text("A 0\nB 729\n")
    with pytest.raises(InputError, match=r"e\.txt names node 729, but the mesh has 729"):
        ecg_with(tmp_path, {"electrodes": {"file": "e.txt"}})
