import re
import runpy
import subprocess
import sys

import pytest
import xarray as xr

import ecguq
from ecguq.study.load import load_study
from manual import run_page
from patient import assert_same
from studies import ROOT


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def test_the_types_and_the_tables_of_keys_follow_the_schema():
    generate = runpy.run_path(ROOT / "workflow" / "schemas" / "generate.py")["generate"]
    for path, text in generate().items():
        assert path.read_text(encoding="utf-8") == text, "run workflow/schemas/generate.py"


@pytest.mark.slow
def test_mypy_catches_a_misspelt_key(tmp_path):
    lines = [
        "from ecguq.study.sections import StudySettings",
        "def read(study: StudySettings) -> None:",
        "    print(study['source']['velocity'], study.get('qrs'), 'sweep' in study)",
        "    print(study['source']['velocty'])",
        "    print(study.get('qsr'))",
        "    print('sweeps' not in study)",
    ]
    (tmp_path / "reader.py").write_text("\n".join(lines))
    command = [sys.executable, "-m", "mypy", f"--cache-dir={tmp_path}", tmp_path / "reader.py"]
    said = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert re.findall(r'has no key "(\w+)"', said) == ["velocty", "qsr", "sweeps"]


def test_the_library_lists_every_public_name():
    assert [name for name in ecguq.__all__ if f"`{name}" not in page("library.md")] == []


def test_the_study_of_ecgsim_is_valid():
    assert len(load_study(ROOT / "docs" / "ecgsim.yaml").settings["anatomy"]["surfaces"]) == 6


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("the tutorial")
    return folder, *run_page("docs/tutorial.md", folder, stop="## A heart and nine electrodes")


@pytest.mark.slow
def test_the_tutorial(tutorial):
    folder, output, names = tutorial
    [printed] = re.findall(r"```text\n(.*?)```", page("tutorial.md"), re.S)
    assert set(printed.splitlines()) <= set(output.splitlines())
    assert "warning" not in output
    for name in re.findall(r"`(\w+\.(?:html|nc|vtu))`", page("tutorial.md")):
        assert (folder / "results" / "patient" / name).is_file()
    std = names["ecg"].ecg_std.sel(lead="V2").max("time")
    assert 0.01 < std.sel(placement="careful") < std.sel(placement="habit")


@pytest.mark.slow
def test_the_result_files(tutorial):
    _, names = run_page("docs/results.md", tutorial[0])
    std = names["ecg"].ecg_std.sel(lead=["V1", "V2"], time=60)
    assert 0 < abs(names["covariance"]) < std.prod()
    listed = re.findall(r"`(ecg_\w+)`", page("results.md").split("## `comparison.nc`")[0])
    assert set(listed) <= set(names["ecg"])


@pytest.mark.slow
def test_the_library(tutorial):
    folder, _, before = tutorial
    output, names = run_page("docs/library.md", folder)
    assert_same(names["ecg"], before["ecg"])
    assert_same(names["same"], before["ecg"])
    assert names["scores"]["sinus"] > names["scores"]["paced"]
    assert names["found"].displacement_mean.sel(electrode="V1")[1] == pytest.approx(2, abs=0.3)
    assert "compute ecg" in output and "solve lead fields" not in output
    sweep = xr.load_dataset(folder / "results" / "patient" / "sweep.nc")
    xr.testing.assert_allclose(sweep[list(names["split"])], names["split"], atol=1e-3)


def test_links_lead_to_files_and_headings():
    def anchors(path):
        headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
        return {re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings}

    pages = [ROOT / "README.md", *ROOT.glob("[a-z]*/*.md")]
    links = [
        (path.parent / file, anchor)
        for path in pages
        for file, anchor in re.findall(r"\]\(([\w./-]+)#?([\w-]*)\)", path.read_text("utf-8"))
    ]
    assert [link for link in links if not link[0].exists()] == []
    assert [
        (path, anchor) for path, anchor in links if anchor and anchor not in anchors(path)
    ] == []
    assert set((ROOT / "docs").glob("*.md")) <= {path for path, _ in links}
