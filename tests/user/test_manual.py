import inspect
import re
import runpy
import shutil
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import ecguq
from cohorts import table_of
from ecguq.formats.ecgs import open_ecg
from ecguq.formats.tables.displacements import read_displacements
from ecguq.study.load import load_study
from manual import BLOCK, PAGES, offer_downloads, run_page
from models import Run
from patient import assert_same
from recorded import write_wfdb
from studies import ROOT, ring_localise, save, small_ring
from studies import ecguq as command_line


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def docstrings_run_by(test):
    public = runpy.run_path(ROOT / test)["PUBLIC"]
    return {name: inspect.getdoc(thing) for name, thing in public.items()}


def test_the_generated_files_are_current(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "workflow" / "schemas")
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


def test_the_reference_has_each_docstring_whole():
    """The generator's parsing must lose no name, and no word of what `help()` shows."""
    sections = dict(re.findall(r"^##+ `(.*?)`\n(.*?)(?=^##|\Z)", page("api.md"), re.M | re.S))
    docstrings = docstrings_run_by("tests/user/test_help.py")
    assert set(sections) == set(docstrings)
    for name, text in docstrings.items():
        without_titles = re.sub(r".*\n-{3,}\n", "", text)
        words = iter(re.findall(r"\w+", sections[name]))
        assert all(word in words for word in re.findall(r"\w+", without_titles)), name


def test_the_study_of_ecgsim_is_valid():
    assert len(load_study(ROOT / "docs" / "ecgsim.yaml").settings["anatomy"]["surfaces"]) == 6


@pytest.mark.slow
def test_the_tutorials_whole_anatomy(data, tmp_path):
    offer_downloads(data, tmp_path)
    shutil.copy(ROOT / "docs" / "ecgsim.yaml", tmp_path)
    output, _ = run_page("docs/tutorial.md", tmp_path, "## A whole anatomy")
    assert "warning" not in output
    male = xr.load_dataset(tmp_path / "results/ecgsim/ecg.nc")
    chest = male.sel(lead=[f"V{k}" for k in range(1, 7)])
    peaks = np.vstack([abs(chest.ecg_nominal).max("time"), chest.ecg_std.max("time")])
    rows = re.findall(r"^\| Peak [^|]*\|(.*)\|$", page("tutorial.md"), re.M)
    assert peaks == pytest.approx(np.array([row.split("|") for row in rows], float), abs=0.01)
    assert xr.load_dataset(tmp_path / "results/ecgsim/comparison.nc").verdict == "not explained"


@pytest.fixture(scope="module")
def box(tmp_path_factory):
    """The library's page, which needs no public data."""
    folder = tmp_path_factory.mktemp("the library")
    return folder, *run_page("docs/library.md", folder)


@pytest.mark.slow
def test_the_result_files(box):
    run_page("docs/report.md", box[0])
    _, names = run_page("docs/results.md", box[0])
    std = names["ecg"].ecg_std.sel(lead=["V1", "V2"], time=60)
    assert 0 < abs(names["covariance"]) < std.prod()
    listed = re.findall(r"`(ecg_\w+)`", page("results.md").split("## `comparison.nc`")[0])
    from_sites = Run(small_ring({"uncertain.conductivities": 0.25})).ecg
    assert set(listed) <= {*names["ecg"], *from_sites}


@pytest.mark.slow
def test_the_library(box):
    folder, output, names = box
    saved = xr.load_dataset(folder / "results" / "patient" / "ecg.nc")
    first, second = output.split("ecguq: ready", 1)
    assert "warning" not in first
    std = saved.ecg_std.sel(lead="V2").max("time")
    assert 0.01 < std.sel(placement="careful") < std.sel(placement="habit")
    assert_same(names["ecg"], saved)
    assert names["scores"]["sinus"] > names["scores"]["paced"]
    assert names["found"].displacement_mean.sel(electrode="V1")[1] == pytest.approx(2, abs=0.3)
    assert "compute ecg" in second and "solve lead fields" not in second
    sweep = xr.load_dataset(folder / "results" / "patient" / "sweep.nc")
    xr.testing.assert_allclose(sweep[list(names["split"])], names["split"], atol=1e-3)


@pytest.mark.slow
def test_the_cohort(box, tmp_path):
    for name in ("patient.yaml", "patient.vtu", "vm.npy"):
        shutil.copy(box[0] / name, tmp_path)
    run_page("docs/readings.md", tmp_path)
    output, _ = run_page("docs/cohorts.md", tmp_path)
    table = table_of(tmp_path / "results" / "patient")
    assert table.index.tolist() == ["A", "B"] and "'C' was left out" in output
    assert table.sokolow_lyon["B"] > table.sokolow_lyon["A"]  # a poorer conductor raises it
    assert (table.qtc_bazett > table.qt_interval).all()


@pytest.mark.slow
def test_the_sections_that_the_pages_add_to_a_study(tmp_path):
    """All in one run, on a ring whose recording is its own beat."""
    changes = {"anatomy.ring.heart_size": 0.15, "sweep": None, "localise": None}
    changes |= {"source.sites": [{"position": [-2, 2], "time": 20}], "time.stop": 200}
    study = save(ring_localise(changes), tmp_path, "patient")
    ecg = ecguq.compute_ecg(study).ecg_nominal
    beats = np.tile(np.pad(ecg.values, [(0, 0), (100, 200)]), 6)
    write_wfdb(tmp_path / "patient.hea", beats, leads=ecg.lead.values)
    run_page("docs/pacing-site.md", tmp_path)
    run_page("docs/measured-ecg.md", tmp_path)
    run_page("docs/validation.md", tmp_path)
    run_page("docs/warnings.md", tmp_path)
    run_page("docs/error-budget.md", tmp_path)
    assert load_study(study).settings["accept"] == ["size"]
    done = command_line("run", study, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    results = tmp_path / "results" / "patient"
    assert xr.load_dataset(results / "comparison.nc").correlation.min() > 0.99
    assert xr.load_dataset(results / "localise.nc").origin_fits
    assert xr.load_dataset(results / "ecg.nc").sizes["cause"] == 2
    assert (results / "forward.nc").is_file() and (results / "monte_carlo.nc").is_file()


def test_the_tables_of_the_input_files(tmp_path):
    run_page("docs/input-files.md", tmp_path)
    assert read_displacements(tmp_path / "observed.csv")["V2"].tolist() == [[-0.2, 2.1]]
    traces = open_ecg(tmp_path / "recorded.csv", ["I", "II", "V1"])
    assert [(channel.unit, channel.rate) for channel in traces.channels] == 3 * [("mV", 500)]


@pytest.mark.slow
@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the pins are made on Python 3.11")
def test_renewing_the_pins(tmp_path, monkeypatch):
    """Held to the present pins, so that a new release elsewhere cannot fail it."""
    pins = ROOT / "envs" / "requirements.txt"
    subprocess.run(["git", "clone", "--quiet", ROOT, tmp_path], check=True)
    monkeypatch.setenv("PIP_CONSTRAINT", pins.as_uri())
    monkeypatch.setenv("PIP_COMPILE", "no")
    monkeypatch.delenv("PYTHONPATH", raising=False)
    output, _ = run_page("envs/README.md", tmp_path)
    frozen, pinned = (
        set(re.findall(r"^\S+==[^\s;]+", t, re.M)) for t in (output, pins.read_text())
    )
    assert frozen == pinned


def test_every_block_is_run_or_says_why_not():
    tests = "".join(path.read_text("utf-8") for path in (ROOT / "tests").glob("*/test_*.py"))
    for path in PAGES:
        text, name = path.read_text(encoding="utf-8"), path.relative_to(ROOT).as_posix()
        blocks = BLOCK.findall(text)
        assert 2 * len(blocks) == text.count("```"), name
        for mark, argument, language, code in blocks:
            if mark == "run by" and language == "pycon":
                examples = docstrings_run_by(argument).values()
                assert any(f"{text}\n".endswith(f"\n{code}") for text in examples), code
            elif mark == "run by":
                runner = (ROOT / argument).read_text(encoding="utf-8").replace("\\\n", "")
                for line in code.splitlines() if language == "sh" else [path.name]:
                    words = map(re.escape, line.partition("#")[0].split())
                    assert re.search(".*".join(words), runner), f"{argument} lacks: {line}"
            elif mark != "not run" and language != "text":
                assert mark or language in ("sh", "python"), f"{name}: mark this block: {code}"
                assert f'run_page("{name}"' in tests, f"no test runs {name}"


def test_links_lead_to_files_and_headings():
    def anchors(path):
        headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
        return {re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings}

    links = [
        (path.parent / file, anchor)
        for path in PAGES
        for file, anchor in re.findall(r"\]\(([\w./-]+)#?([\w-]*)\)", path.read_text("utf-8"))
    ]
    assert [link for link in links if not link[0].exists()] == []
    assert [
        (path, anchor) for path, anchor in links if anchor and anchor not in anchors(path)
    ] == []
    assert set((ROOT / "docs").glob("*.md")) <= {path for path, _ in links}
