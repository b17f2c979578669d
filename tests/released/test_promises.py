"""The promises of docs/architecture.md, kept through the public names and the command alone."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import yaml

import ecguq

HERE = Path(__file__).parent
RELEASES = sorted(path.parent.name for path in HERE.glob("*/program.py"))
LEAD_FIELDS = sorted(path.relative_to(HERE).as_posix() for path in HERE.rglob("lead_fields.nc"))

# How far a rerun's ECG may be from the stored one, as a share of its 2-norm.
RERUNS = {
    "map": 1e-4,  # the same voltages on the same mesh
    "twelve": 2 * 0.03,  # each refinement is within the study's `accuracy` of the truth
    "cholesky": 0.3,  # the eikonal solver may improve, and the ring's exact map gives 0.22
}


def run(study, folder):
    command = [Path(sys.executable).with_name("ecguq"), "run", study, "--cores", "1"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0 and "damaged" not in done.stderr, done.stderr


def as_released(release, folder, **keys):
    """Write a release's study with the keys that give its results from before a correction."""
    study = yaml.safe_load((HERE / release / "study.yaml").read_bytes())
    study["source"] |= {"eikonal": "first-order", **keys}
    (folder / "study.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
    return folder / "study.yaml"


def test_the_format_that_is_written_now_has_its_folder(tmp_path):
    ecguq.open_lead_fields(HERE / "v1" / "lead_fields.nc").save(tmp_path / "now.nc")
    version = xr.load_dataset(tmp_path / "now.nc").format_version
    assert {f"v{number}" for number in range(1, version + 1)} <= set(RELEASES)


@pytest.mark.parametrize("file", LEAD_FIELDS)
def test_saved_lead_fields_open_whole(file, tmp_path):
    ecguq.open_lead_fields(HERE / file).save(tmp_path / "again.nc")
    stored, again = map(xr.load_dataset, (HERE / file, tmp_path / "again.nc"))
    xr.testing.assert_equal(again[list(stored)], stored)
    assert set(stored.attrs) <= set(again.attrs)


@pytest.mark.parametrize("release", RELEASES)
def test_the_program_still_runs(release, tmp_path):
    shutil.copytree(HERE / release, tmp_path, dirs_exist_ok=True)
    if release == "v1":
        as_released(release, tmp_path, front="nodal")
    subprocess.run([sys.executable, "program.py"], cwd=tmp_path, check=True)


@pytest.mark.slow
@pytest.mark.parametrize("release", ["v1", "v2-early"])
def test_a_rerun_takes_up_results_without_their_logs(release, tmp_path):
    (results := tmp_path / "results" / "study").mkdir(parents=True)
    for name in ("lead_fields.nc", "ecg.nc"):
        shutil.copy(HERE / release / name, results)
    (results / "notes.txt").write_text("mine")
    run(as_released(release, tmp_path), tmp_path)
    stored, new = (xr.load_dataset(folder / "ecg.nc") for folder in (HERE / release, results))
    assert set(stored.variables) <= set(new.variables) and (results / "notes.txt").exists()
    assert abs(new.ecg_mean - stored.ecg_mean).max() < 0.05 * abs(stored.ecg_mean).max()


@pytest.mark.slow
@pytest.mark.parametrize("study", RERUNS)
def test_a_rerun_takes_up_a_results_folder(study, tmp_path):
    """A job whose code has changed is repeated, so the files may be new, but must lack nothing."""
    shutil.copytree(HERE / "v2", tmp_path, dirs_exist_ok=True)
    released, results = (folder / "results" / study for folder in (HERE / "v2", tmp_path))
    (results / "notes.txt").write_text("mine")
    run(f"{study}.yaml", tmp_path)
    assert (results / "notes.txt").read_text() == "mine" and (results / "report.html").exists()

    for path in released.glob("*.nc"):
        stored, new = map(xr.load_dataset, (path, results / path.name))
        if path.name == "conductor.nc":  # it only passed these on to the lead fields' stage
            passed = "muscle_", "body_", "in_heart"
            stored = stored.drop_vars([name for name in stored if name.startswith(passed)])
        assert set(stored.variables) <= set(new.variables), path.name
        for name in stored.variables:
            assert new[name].dims == stored[name].dims, (path.name, name)
            assert new[name].units == stored[name].units, (path.name, name)

    means = (xr.load_dataset(folder / "ecg.nc").ecg_mean for folder in (released, results))
    stored, new = xr.align(*means, join="exact")
    assert np.linalg.norm(new - stored) < RERUNS[study] * np.linalg.norm(stored)
    if study == "twelve":
        stored, new = (xr.load_dataset(f / "comparison.nc") for f in (released, results))
        # It is raised to the level of a model that is summed in single precision.
        xr.testing.assert_allclose(new.ecg_measured, stored.ecg_measured, atol=1e-6)
        xr.testing.assert_equal(new.electrode_verdict, stored.electrode_verdict)

    written = {path: path.stat().st_mtime_ns for path in results.glob("*.nc")}
    run(f"{study}.yaml", tmp_path)
    assert {path: path.stat().st_mtime_ns for path in written} == written
