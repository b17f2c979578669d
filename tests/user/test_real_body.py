"""Our signals and our band against the measured map of the man whose anatomy ECGSIM gives."""

import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator

from ecguq import compute_ecg
from ecguq.formats.meshes import read_mesh_file
from ecguq.formats.recordings.ecgsim import read_ecgsim_matrix
from ecguq.formats.tables.electrodes import read_electrodes
from ecguq.study.leads import CHEST
from studies import on_ecgsims_own_mesh, save

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::ecguq.InputWarning")]
STD = 10  # mm
size = np.linalg.norm


def skin_points(folder, parts=24):
    """Points that cover the skin evenly within each triangle, and the area of each."""
    skin = read_mesh_file(folder / "thorax.tri")
    corners = skin.points[skin.cells]
    i, j = np.triu_indices(parts)
    a, b = (i + 1 / 3) / parts, (parts - 1 - j + 1 / 3) / parts
    a, b = (np.append(x, x[j > i] + 1 / 3 / parts) for x in (a, b))
    points = np.einsum("pk,tkx->tpx", np.column_stack([a, b, 1 - a - b]), corners)
    areas = size(np.cross(*(corners[:, 1:] - corners[:, :1]).swapaxes(0, 1)), axis=1)
    return points.reshape(-1, 3), np.repeat(areas, len(a))


def band_of_map(positions, signals, centres, skin):
    """The std of the interpolated map under a Gaussian around each centre, as (centre, time)."""
    between, (points, areas) = RBFInterpolator(positions, signals, kernel="cubic"), skin
    stds = []
    for centre in centres:
        near = size(points - centre, axis=1) < 4.5 * STD
        weights = areas[near] * np.exp(-((size(points[near] - centre, axis=1) / STD) ** 2) / 2)
        values = between(points[near])
        mean = np.average(values, 0, weights)
        stds.append(np.sqrt(np.average((values - mean) ** 2, 0, weights)))
    return np.array(stds)


def test_the_band_against_a_measured_map(data, tmp_path):
    folder = data / "ecgsim"
    grid = read_electrodes(folder / "map_64.csv", None)
    standard = np.loadtxt(folder / "standard_12.elec", skiprows=1)[:, 1:]
    named = zip([*grid.names, *CHEST, "RA", "LA", "LL"], [*grid.positions, *standard])
    moving = [{"electrodes": CHEST, "std": STD / 10}]
    changes = {
        "electrodes": {"positions": {name: at.tolist() for name, at in named}},
        "leads": "each-to-wilson",
        "placements": {"chest": {"distribution": "gaussian", "std": 0, "groups": moving}},
        "accuracy": 0.02,
    }
    study = on_ecgsims_own_mesh(data, {"voltage": "user.source"}, changes)
    ecg = compute_ecg(save(study, tmp_path))
    assert size(ecg.ecg_mesh_error) < 0.02 * size(ecg.ecg_nominal)

    # The map's reference is not Wilson's, so both are taken against their mean.
    ours = ecg.ecg_nominal.sel(lead=grid.names).values
    his = read_ecgsim_matrix(folder / "map_64.refECG")[:, ecg.time.values.astype(int)]
    ours, his = ours - ours.mean(axis=0), his - his.mean(axis=0)
    correlation, error = np.corrcoef(ours.ravel(), his.ravel())[0, 1], size(ours - his) / size(his)

    skin = skin_points(folder)
    measured, alike = (band_of_map(grid.positions, s, standard[:6], skin) for s in (his, ours))
    band = ecg.ecg_std.sel(placement="chest", lead=CHEST).values
    rows = {
        "measured peak": measured.max(axis=1),
        "our peak": band.max(axis=1),
        "our peak, interpolated": alike.max(axis=1),
        "band over measured": size(band, axis=1) / size(measured, axis=1),
        "interpolated over measured": size(alike, axis=1) / size(measured, axis=1),
    }
    print(f"\ncorrelation {correlation:.3f}, error {error:.1%}")
    print(*(f"{name}: {np.round(row, 2)}" for name, row in rows.items()), sep="\n")
    assert correlation > 0.97
    assert error < 0.25
    assert rows["interpolated over measured"] == pytest.approx(1, abs=0.2)
    assert abs(np.log(rows["band over measured"])).max() < np.log(1.5)
