"""ECGSIM's male: a fit to his twelve leads, against his 64-lead map and ECGSIM's activation map.

python -m benchmarks.ecgsim_fit FOLDER, with his files in that folder
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import xarray as xr
import yaml
from scipy.spatial import KDTree

import ecguq
from ecguq.formats.meshes import read_mesh_file
from ecguq.formats.recordings.ecgsim import read_ecgsim_matrix
from ecguq.formats.tables.electrodes import read_electrodes
from ecguq.paths import ROOT
from ecguq.study.document import read_document
from ecguq.study.leads import STANDARD_12

STDS = 0.5, 1.5  # cm, of the nine electrodes


def lead_fields(folder: Path) -> ecguq.LeadFields:
    """Solve the tutorial's model of him, with rule-based fibres and the map's 64 leads too."""
    study = read_document(ROOT / "docs" / "ecgsim.yaml")
    nine = read_electrodes(folder / "standard_12.elec", study["electrodes"]["names"])
    grid = read_electrodes(folder / "map_64.csv", None)
    positions = zip([*nine.names, *grid.names], np.r_[nine.positions, grid.positions].tolist())
    wilson = dict.fromkeys(["RA", "LA", "LL"], -1 / 3)
    surfaces = study["anatomy"]["surfaces"]
    surfaces |= {name: str(folder.resolve() / file) for name, file in surfaces.items()}
    study["anatomy"]["fibres"] = {"helix": [60, -60]}
    study["electrodes"] = {"positions": dict(positions)}
    study["leads"] = STANDARD_12 | {name: {name: 1} | wilson for name in grid.names}
    study["source"], study["placements"] = {"beat": "sinus"}, {}
    for std in STDS:
        moving = [{"electrodes": list(nine.names), "std": std}]
        study["placements"][f"{std} cm"] = {"distribution": "gaussian", "std": 0, "groups": moving}
    del study["measured"], study["uncertain"]
    with TemporaryDirectory() as scratch:
        path = Path(scratch) / "his.yaml"
        path.write_text(yaml.safe_dump(study, sort_keys=False), encoding="utf-8")
        return ecguq.solve_lead_fields(path, threads=2)


def main(folder: Path) -> None:
    fields, file = lead_fields(folder), folder / "standard_12.refECG"
    names = read_document(ROOT / "docs" / "ecgsim.yaml")["measured"]["names"]
    beat, his_map = ecguq.read_beat(file, names=names), read_ecgsim_matrix(folder / "map_64.refECG")
    # The beat is timed from its QRS onset, and his other files from their own start.
    v2 = read_ecgsim_matrix(file)[names.index("V2")]
    onset = v2.argmin() - float(beat.ecg_measured.sel(lead="V2").idxmin())
    surface = read_mesh_file(folder / "ventricle.tri").points / 10
    nodes = KDTree(fields.heart_points).query(surface)[1]
    theirs = np.loadtxt(folder / "user.dep", skiprows=1).ravel() - onset

    def against_his_map(ecg: xr.DataArray, shift: float, duration: float) -> float:
        since = np.arange(duration)
        ours = ecg[len(STANDARD_12) :].interp(time=since + shift).values
        his = his_map[:, np.rint(since + onset).astype(int)]
        # The map's reference is not Wilson's, so both are taken against their mean.
        return np.corrcoef(*((x - x.mean(axis=0)).ravel() for x in (ours, his)))[0, 1]

    for std in STDS:
        found = ecguq.calibrate(fields, beat, placement=f"{std} cm", threads=2)
        shift, mean = found.attrs["shift"], found.ecg_calibrated.mean("member")
        ends = (
            found[f"activation_{end}"].values[nodes] - shift for end in ("lower", "mean", "upper")
        )
        lower, ours, upper = ends
        print(
            f"{std} cm: QRS error {found.qrs_error.item():.1%}; his map at a correlation of "
            f"{against_his_map(mean, shift, beat.qrs_duration):.3f} in the QRS, "
            f"{against_his_map(mean, shift, beat.qt_interval):.3f} in the whole beat, and "
            f"{against_his_map(fields.nominal(beat='sinus'), shift, beat.qrs_duration):.3f} before "
            f"the fit; ECGSIM's activation at {np.corrcoef(ours, theirs)[0, 1]:.2f}, "
            f"{np.sqrt(np.mean((ours - theirs) ** 2)):.1f} ms RMS off, and "
            f"{np.mean((lower <= theirs) & (theirs <= upper)):.0%} within the interval of "
            f"{np.mean(upper - lower):.1f} ms",
            flush=True,
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
