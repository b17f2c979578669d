"""One model, saved in every format, gives one ECG."""

import meshio
import numpy as np
import pytest

from mesh_samples import hexahedra, rows, write_opencarp
from patient import (
    ACTIVATION,
    CELLS,
    ELECTRODES,
    FIBRES,
    IN_HEART,
    POINTS,
    TAGS,
    TIME,
    VOLTAGE,
    assert_said,
    assert_same,
    ecg_with,
    verdict,
)
from simulator_samples import (
    HEXAHEDRON,
    image,
    part,
    write_case,
    write_chaste,
    write_igb_gz,
    write_mat,
    write_pieces,
    write_pvd,
    write_tetgen,
    write_xlsx,
)
from vtk_samples import grid, write

pytestmark = pytest.mark.filterwarnings("error::ecguq.errors.InputWarning")
ARRAYS = {"region": TAGS, "fibres": FIBRES}
NAMES, PLACES = list(ELECTRODES), np.array(list(ELECTRODES.values()), float)
LEFT = POINTS[CELLS, 1].mean(axis=1) > 0


def recorded(path, timed=True):
    return {"source": {"voltage": str(path)}} | ({"time": None} if timed else {})


def steps(folder, suffix=".vtu"):
    """The heart alone, in an order of its own. As text, 1000 would come before 200."""
    order = np.random.default_rng(0).permutation(len(POINTS))
    points, cells = POINTS[order], np.argsort(order)[CELLS]
    return [
        write(folder / f"V_it_{100 * k}{suffix}", part(points, cells, IN_HEART, {"Vm": v[order]}))
        for k, v in enumerate(VOLTAGE)
    ]


def chaste(folder):
    write_tetgen(folder / "m", POINTS, CELLS, TAGS, first=0)
    frames = np.c_[FIBRES, FIBRES[:, [1, 0, 2]] * [-1, 1, 0], 0 * FIBRES + [0, 0, 1]]
    (folder / "m.ortho").write_text(f"{len(CELLS)}\n{rows(frames)}# Created by Chaste\n")
    voltage = write_chaste(folder / "results.h5", VOLTAGE, TIME)
    return {"anatomy.mesh": "m.node", "anatomy.fibres": "m.ortho"} | recorded(voltage)


def tetgen(folder):
    write_tetgen(folder / "m", POINTS, CELLS, TAGS, first=1)
    (folder / "m.axi").write_text(f"{len(CELLS)}\n{rows(FIBRES)}")
    table = [["Name", "X (mm)", "Y (mm)", "Z (mm)"], *([n, *10 * p] for n, p in zip(NAMES, PLACES))]
    write_xlsx(folder / "e.xlsx", {"leads": table})
    changes = {"anatomy.mesh": "m.ele", "anatomy.fibres": "m.axi", "electrodes": {"file": "e.xlsx"}}
    return changes | recorded(steps(folder)[3], timed=False)


def matlab(folder):
    mesh = {"points": POINTS, "cells": CELLS + 1, "cellData": ARRAYS}
    write_mat(folder / "m.mat", {"body": mesh})
    write_mat(folder / "v.mat", {"Vm": VOLTAGE.T, "t": TIME})
    write_mat(folder / "e.mat", {"electrodes": PLACES, "labels": np.array(NAMES, object)})
    return {"anatomy.mesh": "m.mat", "electrodes": {"file": "e.mat"}} | recorded("v.mat")


def matlab_73(folder):
    write_mat(folder / "m.mat", {"node": POINTS.T, "elem": np.c_[CELLS + 1.0, TAGS].T}, "7.3")
    values = {"heart": {"pts": POINTS[::-1].T, "lat_s": ACTIVATION[::-1] / 1000}}
    write_mat(folder / "t.mat", values | {"fibres": FIBRES.T}, "7.3")
    write_mat(
        folder / "e.mat", {"elec": {"pos": PLACES.T, "label": np.array(NAMES, object)}}, "7.3"
    )
    files = {"anatomy.mesh": "m.mat", "anatomy.fibres": "t.mat", "source.activation": "t.mat"}
    return files | {"electrodes": {"file": "e.mat"}}


def opencarp(folder):
    write_opencarp(folder / "m", POINTS, [["Tt", *c, t] for c, t in zip(CELLS, TAGS)], FIBRES)
    voltage = write_igb_gz(folder / "vm.igb.gz", VOLTAGE.astype("<f4"), 5)
    return {"anatomy": {"mesh": "m.pts", "unit": "cm"}} | recorded(voltage)


def two_columns(folder):
    """As openCARP lists them: in the order that they fire."""
    order = np.argsort(ACTIVATION)
    (folder / "acts.dat").write_text("".join(f"{n}\t{ACTIVATION[n]:.6f}\n" for n in order))
    return {"source.activation": "acts.dat"}


def parallel(folder):
    def halves(name, *arrays):
        return write_pieces(folder / name, [part(POINTS, CELLS, h, *arrays) for h in (LEFT, ~LEFT)])

    halves("m.pvtu", {"lat": ACTIVATION}, ARRAYS)
    return {"anatomy.mesh": "m.pvtu", "anatomy.fibres": "m.pvtu", "source.activation": "m.pvtu"}


def pvd(folder):
    series = write_pvd(folder / "v.pvd", [(t, 0, file) for t, file in zip(TIME, steps(folder))])
    return recorded(series) | {"source.mesh": "v.pvd"}


def pattern(folder):
    steps(folder, ".vtk")
    return recorded("V_it_*.vtk", timed=False)


def ensight(folder):
    case = write_case(
        folder / "run", [grid(POINTS, CELLS, {"Vm": v}, ARRAYS) for v in VOLTAGE], TIME
    )
    return {"anatomy.mesh": case.name} | recorded(case)


@pytest.mark.parametrize(
    "save",
    [chaste, tetgen, matlab, matlab_73, opencarp, two_columns, parallel, pvd, pattern, ensight],
)
def test_one_model_gives_one_ecg(tmp_path, plain, save):
    assert_same(ecg_with(tmp_path, save(tmp_path)), plain)


def test_a_parallel_run_of_chaste_draws_the_warning(tmp_path):
    order = np.random.default_rng(0).permutation(len(POINTS))
    voltage = write_chaste(tmp_path / "results.h5", VOLTAGE[:, order], TIME)
    assert_said("warning: .*results.h5: .*another order", verdict(tmp_path, recorded(voltage)))


CUBES = hexahedra(8)[1]
MUSCLE = IN_HEART.reshape(-1, 6)[:, 0]
CUBE_TIMES = ACTIVATION[CUBES].mean(axis=1)
CUBE_VOLTAGE = VOLTAGE[:, CUBES].mean(axis=2)


def at_nodes(values):
    """The mean of the heart's cubes around each node."""
    around = [MUSCLE & (node == CUBES).any(axis=1) for node in range(len(POINTS))]
    return np.array(
        [values[..., c].mean(axis=-1) if c.any() else 0 * values[..., 0] for c in around]
    ).T


def cubes(points=POINTS, **on_cells):
    return grid(points, CUBES, on_cells=on_cells, types=HEXAHEDRON)


class TestValuesOnCells:
    """The file has the torso too, whose values must not reach the heart's nodes."""

    @pytest.fixture(scope="class")
    @staticmethod
    def expected(tmp_path_factory):
        folder = tmp_path_factory.mktemp("nodes")
        np.save(folder / "v.npy", at_nodes(CUBE_VOLTAGE))
        return ecg_with(folder, recorded("v.npy", timed=False))

    def test_a_folder_of_steps_in_another_unit_and_order(self, tmp_path, expected):
        (run := tmp_path / "run [1]").mkdir()
        for k, values in enumerate(CUBE_VOLTAGE * MUSCLE):
            order = np.random.default_rng(k // 4).permutation(len(CUBES))
            arrays = {"Scalars_": values[order], "material": 1 * MUSCLE[order]}
            write(run / f"V_it_{k}.vtu", grid(1e4 * POINTS, CUBES[order], None, arrays, HEXAHEDRON))
        assert_same(ecg_with(tmp_path, recorded(run, timed=False)), expected)

    def test_xdmf(self, tmp_path, expected, monkeypatch):
        monkeypatch.chdir(tmp_path)
        with meshio.xdmf.TimeSeriesWriter("v.xdmf") as writer:
            writer.write_points_cells(POINTS, [("hexahedron", CUBES)])
            for time, values in zip(TIME, CUBE_VOLTAGE * MUSCLE):
                writer.write_data(time, cell_data={"Vm": [values]})
        assert_same(ecg_with(tmp_path, recorded("v.xdmf")), expected)

    def test_a_blow_up_is_refused(self, tmp_path):
        voltage = CUBE_VOLTAGE.copy()
        voltage[7, MUSCLE.argmax()] = np.nan
        for k, values in enumerate(voltage):
            write(tmp_path / f"V_{k}.vtu", cubes(Vm=values))
        assert_said(
            "refused: .*V_0.vtu.*35 ms", verdict(tmp_path, recorded("V_0.vtu", timed=False))
        )

    def test_images_with_labels_on_points_or_cells_are_their_hexahedra(self, tmp_path):
        arrays = {"label": 1 + MUSCLE.astype(np.uint8), "fibres": FIBRES[::6], "lat": CUBE_TIMES}
        voxels = {name: a.reshape(8, 8, 8, *a.shape[1:]) for name, a in arrays.items()}
        write(tmp_path / "points.vtk", image([8] * 3, [-8.75] * 3, [2.5] * 3, on_points=voxels))
        write(tmp_path / "cells.vti", image([9] * 3, [-10] * 3, [2.5] * 3, on_cells=voxels))
        # Numbered along x first, as an image is, so that the hexahedra are split alike.
        order = np.lexsort(POINTS.T)
        on_nodes = {"lat": at_nodes(CUBE_TIMES)[order]}
        del arrays["lat"]
        own = grid(POINTS[order], np.argsort(order)[CUBES], on_nodes, arrays, HEXAHEDRON)
        expected = ecg_with(tmp_path, {"anatomy.mesh": write(tmp_path / "own.vtu", own).name})
        for name in ("points.vtk", "cells.vti"):
            assert_same(
                ecg_with(tmp_path, {"anatomy.mesh": name, "source.activation": name}), expected
            )
