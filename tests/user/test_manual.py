import re

import pytest
import xarray as xr
import yaml

import ecguq
from ecguq.study.document import Loader
from ecguq.study.load import load_study
from ecguq.study.schema import schema
from manual import run_page
from patient import assert_same
from studies import ROOT


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def keys(rules, prefix=""):
    """Each key of the schema with its default."""
    for key, rule in rules.get("properties", {}).items():
        default = "required" if key in rules.get("required", []) else rule.get("default")
        yield prefix + key, None if default == {} else default
        yield from keys(rule, f"{prefix}{key}.")
        yield from keys(rule.get("additionalProperties") or {}, f"{prefix}{key}.NAME.")
        yield from keys(rule.get("items", {}), f"{prefix}{key}[].")


def test_the_study_file_lists_every_key_with_its_default():
    listed, prefix = {}, ""
    for line in page("study-file.md").splitlines():
        if heading := re.match(r"\| Key (?:under `(.*)` )?\|", line):
            prefix = f"{heading[1]}." if heading[1] else ""
        elif row := re.match(r"\| `(\S+)` \| `?(.*?)`? \|", line):
            listed[prefix + row[1]] = yaml.load(row[2], Loader)
    assert listed == dict(keys(schema()))


def test_the_library_lists_every_public_name():
    assert [name for name in ecguq.__all__ if f"`{name}" not in page("library.md")] == []


def test_the_study_of_ecgsim_is_valid():
    assert len(load_study(ROOT / "docs" / "ecgsim.yaml").settings["anatomy"]["surfaces"]) == 6


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("the tutorial")
    return folder, *run_page("docs/tutorial.md", folder)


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
    assert set(re.findall(r"`(ecg_\w+)`", page("results.md"))) <= set(names["ecg"])


@pytest.mark.slow
def test_the_library(tutorial):
    folder, _, before = tutorial
    output, names = run_page("docs/library.md", folder)
    assert_same(names["ecg"], before["ecg"])
    assert_same(names["same"], before["ecg"])
    assert names["scores"]["sinus"] > names["scores"]["paced"]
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
