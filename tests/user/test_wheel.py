"""The package as pip installs it, away from the checkout."""

import os
import subprocess
import sys
from zipfile import ZipFile

import pytest
import xarray as xr

from reports import verdict_of
from studies import ROOT


def run(*command, cwd):
    environment = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "VIRTUAL_ENV")}
    ours = os.path.dirname(sys.executable)  # noqa: PTH120
    environment["PATH"] = os.pathsep.join(p for p in os.get_exec_path() if p != ours)
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.slow
def test_an_install_runs_the_paper_in_a_clean_environment(tmp_path):
    (tmp_path := tmp_path / "Zoë K").mkdir()
    build = sys.executable, "-m", "pip", "wheel", "--no-deps"
    run(*build, "--no-build-isolation", ROOT, cwd=tmp_path)
    run("git", "clone", "--quiet", ROOT, "clone", cwd=tmp_path)
    run(*build, "-w", "git", f"git+{(tmp_path / 'clone').as_uri()}", cwd=tmp_path)
    [source], [from_git] = tmp_path.glob("*.whl"), tmp_path.glob("git/*.whl")
    # An install from git has the same files, so one run stands for both.
    assert sorted(ZipFile(source).namelist()) == sorted(ZipFile(from_git).namelist())
    run(sys.executable, "-m", "venv", "clean", cwd=tmp_path)
    tools = tmp_path / "clean" / "bin"
    pins = "--no-compile", "-c", ROOT / "envs" / "requirements.txt"
    run(tools / "pip", "install", *pins, source, cwd=tmp_path)
    root = run(tools / "python", "-c", "from ecguq.paths import ROOT; print(ROOT)", cwd=tmp_path)
    assert root.startswith(str(tmp_path / "clean"))

    assert not list((tmp_path / "clean").rglob("meters.py"))  # of the benchmarks

    (work := tmp_path / "my work").mkdir()
    run(tools / "ecguq", "run", "paper", cwd=work)
    assert (work / "results" / "paper" / "report.html").stat().st_size > 100_000
    said = verdict_of(work / "results" / "paper" / "report.html")
    assert "Of its 9 printed results, 8 are reproduced" in said and said.count("Passed.") == 2
    assert "The largest spread in V1 is 2.11 mV here, and 2.07 in the paper." in said
    with xr.open_dataset(work / "results" / "paper" / "factor.nc") as factor:
        published = factor["rank"].sel(placement=["uniform-published", "gaussian-published"])
        assert published.values.tolist() == [[17, 33], [33, 59]]
