"""Other people's models, from their own files."""

import shutil

import meshio
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from ecguq import InputWarning, compute_ecg
from ecguq.commands.init import write_starter
from ecguq.formats.meshes import read_mesh_file
from ecguq.formats.recordings import open_recording
from ecguq.formats.recordings.ecgsim import read_ecgsim_matrix
from ecguq.study.document import read_document
from ecguq.study.load import changed
from models import Run, converged
from studies import ROOT, on_ecgsims_own_mesh, save

pytestmark = pytest.mark.filterwarnings("error::ecguq.InputWarning")
ECGSIM_LEADS = ["I", "II", "III", "V1", "V2", "V3", "V4", "V5", "V6", "aVR", "aVL", "aVF"]


@pytest.mark.slow
def test_ecgsim_against_its_boundary_element_result(data, tmp_path):
    for path in [*(data / "ecgsim").iterdir(), ROOT / "docs" / "ecgsim.yaml"]:
        shutil.copyfile(path, tmp_path / path.name)
    ecg = compute_ecg(tmp_path / "ecgsim.yaml")
    ours = ecg.ecg_nominal.sel(lead=ECGSIM_LEADS).values
    transfer = read_ecgsim_matrix(tmp_path / "ventricles2standard_12.mat")
    theirs = 0.01 * transfer @ read_ecgsim_matrix(tmp_path / "user.source")
    assert np.corrcoef(ours.ravel(), theirs.ravel())[0, 1] >= 0.99
    assert np.linalg.norm(ours - theirs) <= 0.12 * np.linalg.norm(theirs)
    # The bands that the tutorial prints.
    peaks = ecg.ecg_std.sel(lead=ECGSIM_LEADS[3:9]).max("time").values
    printed = [[0.08, 0.17, 0.21, 0.08, 0.05, 0.05], [0.16, 0.30, 0.51, 0.22, 0.15, 0.13]]
    assert peaks == pytest.approx(np.array(printed), abs=0.01)


@pytest.mark.slow
def test_ecgsims_ventricles_and_nine_electrodes_alone(data, tmp_path):
    folder = data / "ecgsim"
    heart = read_mesh_file(folder / "ventricle.tri")
    electrodes = np.loadtxt(folder / "standard_12.elec", skiprows=1)[:, -3:]

    def nominal(seed, size):
        turn, shift = Rotation.random(rng=seed), np.random.default_rng(seed).normal(0, 300, 3)
        meshio.Mesh(turn.apply(heart.points) + shift, [("triangle", heart.cells)]).write(
            tmp_path / "v.vtu"
        )
        np.savetxt(tmp_path / "e.txt", turn.apply(electrodes) + shift)
        changes = {
            "anatomy": {
                "surfaces": {"ventricles": "v.vtu"},
                "unit": "mm",
                "surround": "fitted",
                "size": size,
            },
            **{f"tissues.{name}": None for name in ("torso", "lungs", "blood")},
            "electrodes.file": "e.txt",
            "placements": {"still": {"distribution": "gaussian", "std": 0}},
            "source": {"voltage": str(folder / "user.source"), "mesh": "v.vtu"},
        }
        study = changed(read_document(ROOT / "docs" / "ecgsim.yaml"), changes)
        return compute_ecg(save(study, tmp_path)).ecg_nominal.sel(lead=ECGSIM_LEADS).values

    transfer = read_ecgsim_matrix(folder / "ventricles2standard_12.mat")
    theirs = 0.01 * transfer @ read_ecgsim_matrix(folder / "user.source")
    ours, turned, finer = nominal(1, 1.5), nominal(2, 1.5), nominal(2, 1.0)
    assert np.corrcoef(ours.ravel(), theirs.ravel())[0, 1] > 0.98
    assert np.linalg.norm(ours - theirs) < 0.2 * np.linalg.norm(theirs)
    assert np.linalg.norm(turned - ours) < np.linalg.norm(turned - finer)


@pytest.mark.parametrize(
    "source",
    [{"voltage": "user.source"}, {"activation": "user.dep", "repolarisation": "user.rep"}],
    ids=["voltages", "times"],
)
def test_ecgsims_own_mesh_draws_only_the_warning_of_its_error(data, tmp_path, source):
    # On so coarse a skin, the modes of `routine` do fall short.
    study = on_ecgsims_own_mesh(data, source, {"placements.routine": None})
    with pytest.warns(InputWarning, match=r"wrong by about (1[6-9]|2[0-3])\.\d%") as caught:
        compute_ecg(save(study, tmp_path))
    assert len(caught) == 1


@pytest.mark.slow
def test_ecgsims_own_mesh_with_an_accuracy(data, tmp_path):
    source, size = {"voltage": "user.source"}, np.linalg.norm
    coarse = Run(on_ecgsims_own_mesh(data, source, {}))
    with pytest.warns(InputWarning, match="mesh-error|modes"):
        truth = converged(coarse, 2)
    error = coarse.ecg.ecg_nominal - truth.ecg_nominal
    assert size(coarse.ecg.ecg_mesh_error - error) < 0.25 * size(error)

    ecg = compute_ecg(save(on_ecgsims_own_mesh(data, source, {"accuracy": 0.02}), tmp_path))
    assert size(ecg.ecg_mesh_error) < 0.02 * size(ecg.ecg_nominal)
    transfer = read_ecgsim_matrix(data / "ecgsim" / "ventricles2standard_12.mat")
    theirs = 0.01 * transfer @ read_ecgsim_matrix(data / "ecgsim" / "user.source")[:, :491:2]
    assert size(ecg.ecg_nominal.sel(lead=ECGSIM_LEADS) - theirs) < 0.11 * size(theirs)
    ours, limit = (e.ecg_std.sel(lead=ECGSIM_LEADS[3:9]) for e in (ecg, truth))
    assert (size(ours - limit, axis=2) < 0.1 * size(limit, axis=2)).all()


def started(mesh, folder, changes):
    """What `ecguq init` writes, with the lines that a user must fill in."""
    return save(changed(read_document(write_starter(mesh, folder / "a.yaml")), changes), folder)


def test_the_opencarp_slab_in_its_bath(data, tmp_path):
    mesh = data / "opencarp" / "bath_slab" / "meshwbath_e"
    x = read_mesh_file(mesh).points[:, 0]
    np.savetxt(tmp_path / "lat.dat", 15 + x / 500)  # 50 cm/s along the fibres
    changes = {
        "electrodes": {"positions": {"ahead": [5500, 0, 50], "behind": [-5500, 0, 50]}},
        "leads": {"along": {"ahead": 1, "behind": -1}},
        "placements.routine": None,
        "source": {"activation": "lat.dat"},
        "time": {"stop": 30},
    }
    ecg = compute_ecg(started(mesh, tmp_path, changes)).isel(lead=0)
    # Near enough a cable: no net current crosses a section, so V = 115 mV × G_i A / Σ G A.
    muscle, bath = 0.5 * 0.01, 0.6 * 0.02 - 0.5 * 0.01
    cable = 115 * 3 * muscle / (6 * muscle + 2 * bath)
    assert ecg.ecg_nominal.sel(time=15) == pytest.approx(cable, rel=0.02)
    assert abs(ecg.ecg_nominal[[0, -1]]).max() < 1e-3
    assert 0 < ecg.ecg_std.max() < 0.05 * ecg.ecg_nominal.max()


def test_the_opencarp_sheet_with_its_own_voltages(data, tmp_path):
    """With equal anisotropy ratios and no bath, the potential is −Vm·G_i/(G_i + G_e)."""
    folder = data / "opencarp" / "sheet"
    (tmp_path / "e.vtx").write_text("2\nintra\n30\n10170\n")
    changes = {
        "tissues.region 1.extracellular": [6, 0.6],
        "electrodes": {"file": "e.vtx", "names": ["A", "B"]},
        "leads": {"across": {"A": 1, "B": -1}},
        "placements.routine": None,
        "source.voltage": str(folder / "vm.igb"),
    }
    ecg = compute_ecg(started(folder / "Square_i.pts", tmp_path, changes))
    voltage = open_recording(folder / "vm.igb").read(0, 78)
    exact = -(voltage[:, 30] - voltage[:, 10170]) / 3
    assert abs(exact).max() > 10
    assert ecg.ecg_nominal.values[0] == pytest.approx(exact, abs=1e-3)
    assert ecg.time.values == pytest.approx(12.9 * np.arange(78))
