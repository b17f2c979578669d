import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr
import yaml

import ecguq
from ecguq.version import FORMAT_VERSION
from studies import ecguq as command
from studies import save

RELEASES = [Path(__file__).with_name(f"v{version}") for version in range(1, FORMAT_VERSION + 1)]
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def test_saved_lead_fields_open_whole(release, tmp_path):
    ecguq.open_lead_fields(release / "lead_fields.nc").save(tmp_path / "again.nc")
    stored, again = map(xr.load_dataset, (release / "lead_fields.nc", tmp_path / "again.nc"))
    xr.testing.assert_equal(again[list(stored)], stored)


def test_the_program_still_runs(release, tmp_path):
    shutil.copytree(release, tmp_path, dirs_exist_ok=True)
    if release.name == "v1":  # it compares with results from before thin fronts were corrected
        study = yaml.safe_load((tmp_path / "study.yaml").read_bytes())
        study["source"]["front"] = "nodal"
        save(study, tmp_path)
    subprocess.run([sys.executable, "program.py"], cwd=tmp_path, check=True)


@pytest.mark.slow
def test_a_rerun_takes_up_the_results(release, tmp_path):
    (results := tmp_path / "results" / "study").mkdir(parents=True)
    for name in ("lead_fields.nc", "ecg.nc"):
        shutil.copy(release / name, results)
    (results / "notes.txt").write_text("mine")
    done = command("run", release / "study.yaml", cwd=tmp_path)
    assert done.returncode == 0 and "damaged" not in done.stderr, done.stderr
    stored, new = (xr.load_dataset(folder / "ecg.nc") for folder in (release, results))
    assert set(stored.variables) <= set(new.variables) and (results / "notes.txt").exists()
    assert abs(new.ecg_mean - stored.ecg_mean).max() < 0.05 * abs(stored.ecg_mean).max()
