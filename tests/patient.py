"""A user's own model, as files: a cube of 20 cm with a block of muscle inside."""

import re
import warnings

import meshio
import numpy as np

from ecguq import InputError, InputWarning, compute_ecg
from ecguq.commands.check import check_study
from ecguq.study.load import changed
from mesh_samples import tetrahedra
from studies import save

POINTS, CELLS, _ = tetrahedra(8)
POINTS = 2.5 * POINTS - 10
CENTRES = POINTS[CELLS].mean(axis=1)
IN_HEART = (abs(CENTRES - [1.25, 1.25, 0]) < [3.75, 3.75, 2.5]).all(axis=1)
TAGS = 1 + IN_HEART.astype(np.int32)
HEART_NODES = np.unique(CELLS[IN_HEART])
FIBRES = np.outer(IN_HEART, [0.6, 0.8, 0])
TIME = np.arange(0.0, 61, 5)
ACTIVATION = 25 + POINTS @ [2, 1, -1.5]
VOLTAGE = -85 + 115 * (1 + np.tanh((TIME[:, None] - ACTIVATION) / 4)) / 2
ELECTRODES = {
    "RA": [1, -10, 7],
    "LA": [1, 10, 7],
    "LL": [2, 3, -10],
    "V1": [10, -2, 1],
    "V2": [10, 2, 1],
    "V3": [10, 4, -1],
    "V4": [10, 7, -3],
    "V5": [7, 10, -3],
    "V6": [0.5, 10, -3],
}
STUDY = {
    "anatomy": {"mesh": "body.vtu", "unit": "cm", "fibres": "fibres"},
    "tissues": {
        "torso": {"tags": [1], "conductivity": 2},
        "heart": {"tags": [2], "intracellular": [3, 0.3], "extracellular": [3, 1.2]},
    },
    "electrodes": {"positions": ELECTRODES},
    "leads": "standard-12",
    "placements": {
        "jitter": {  # few electrodes move, to keep the tests quick
            "distribution": "gaussian",
            "std": 0,
            "groups": [{"electrodes": ["V1"], "std": 0.5}],
        }
    },
    "source": {"activation": "lat", "action_potential": {"upstroke": 4}},
    "time": {"start": 0, "stop": 60, "step": 5},
    "mesh_error": False,  # its cells are 2.5 cm long
}


def write_body(folder, points=POINTS, cells=CELLS, tags=TAGS, fibres=FIBRES, lat=ACTIVATION):
    on_nodes, on_cells = {"lat": lat}, {"region": [tags]}
    if len(fibres) == len(points):
        on_nodes["fibres"] = fibres
    else:
        on_cells["fibres"] = [fibres]
    kind = "tetra" if cells.shape[1] == 4 else "triangle"
    meshio.Mesh(points, [(kind, cells)], on_nodes, on_cells).write(folder / "body.vtu")


def write_study(folder, changes=(), **body):
    """The study with some dotted keys replaced, beside its mesh with some arrays replaced."""
    write_body(folder, **body)
    study = changed(STUDY, dict(changes))
    study["source"].setdefault("front", "nodal")  # so that ACTIVATION and VOLTAGE are one source
    return save(study, folder)


def ecg_with(folder, changes=(), **body):
    return compute_ecg(write_study(folder, changes, **body))


def verdict(folder, changes=(), **body):
    """The refusal, or else the warnings. `ecguq check` and the library must agree on them."""
    study, verdicts = write_study(folder, changes, **body), []
    for action in (lambda: list(check_study(study)), lambda: compute_ecg(study)):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            try:
                action()
                verdicts.append(" ".join(f"warning: {warning.message}" for warning in caught))
            except InputError as error:
                verdicts.append(f"refused: {error}")
    assert verdicts[0] == verdicts[1]
    return verdicts[0]


def assert_said(pattern, said):
    assert re.search(pattern, said), said


def assert_same(ecg, expected):
    """To the single precision in which voltages are commonly stored."""
    for name in ("ecg_nominal", "ecg_mean", "ecg_std"):
        peak = float(abs(expected[name]).max())
        assert peak > 0.01
        np.testing.assert_allclose(ecg[name], expected[name], rtol=0, atol=1e-4 * peak)
    np.testing.assert_allclose(ecg.time, expected.time)
