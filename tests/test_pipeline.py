"""The table of stages, against the functions, the rules and the manual that it stands for."""

import inspect
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

from ecguq import InputError
from ecguq.ledger import Ledger
from ecguq.pipeline.stages import BODY, STAGES, seen_by
from ecguq.pipeline.walk import Pipeline, load
from ecguq.storage.netcdf import labels, read_whole, write
from ecguq.study.load import load_study
from studies import ROOT, save, settings, small_ring


@pytest.mark.parametrize("name", STAGES)
def test_a_stage_reads_earlier_ones_by_the_names_of_its_arguments(name):
    stage, earlier = STAGES[name], list(STAGES)[: list(STAGES).index(name)]
    assert set(stage.reads) <= {BODY, *earlier}
    arguments = set(inspect.signature(load(stage.function)).parameters)
    expected = {"paths"} if stage.inputs_of == "variations" else set(stage.reads)
    assert arguments - {"study", "threads", "number", "of", "folder", "home"} == expected


def test_each_stage_has_its_rule_and_its_place_in_the_manual():
    rules = "".join(path.read_text("utf-8") for path in (ROOT / "workflow/rules").glob("*.smk"))
    assert {stage.rule for stage in STAGES.values()} <= set(
        re.findall(r"^rule (\w+):", rules, re.M)
    )
    listed = re.findall(r"`(\w+)\.nc`", (ROOT / "docs" / "results.md").read_text("utf-8"))
    assert {name for name, stage in STAGES.items() if not stage.parts} <= set(listed)


@pytest.mark.parametrize(
    ("changes", "first"),
    [
        ({"source.velocity": 50}, ["source", "ecg"]),
        ({"source.depth": "transmural"}, ["source", "lead_fields", "ecg"]),
        ({"tissues.torso.conductivity": 3}, ["conductor", "source", "lead_fields", "ecg"]),
        ({"placements.jitter.std": 2}, ["marginals", "lead_fields", "ecg"]),
        ({"accept": ["modes"]}, ["ecg"]),
        ({"title": "Another"}, []),
    ],
)
def test_a_setting_reaches_only_the_stages_that_depend_on_it(tmp_path, changes, first):
    before, after = (settings(small_ring(given), tmp_path) for given in ({}, changes))
    stages = "anatomy", "marginals", "conductor", "source", "lead_fields", "ecg"
    assert [name for name in stages if seen_by(name, before) != seen_by(name, after)] == first


FUNCTION = """
import xarray as xr


def find_peaks(ecg: xr.Dataset) -> xr.Dataset:
    return abs(ecg[["ecg_nominal"]]).max("time")
"""
ENTRY = """
    "peaks": Stage("ecg.peaks.find_peaks", reads=("ecg",)),
    "two_time": """
RULE = """
rule find_peaks:
    input:
        inputs("find_peaks", reads=["ecg"]),
    output:
        result="results/{case}/peaks.nc",
    log:
        "results/{case}/logs/find_peaks.json",
    params:
        **job("find_peaks"),
    shell:
        RUN
"""


@pytest.mark.slow
def test_a_new_stage_needs_a_function_an_entry_and_a_rule(tmp_path):
    for part in ("workflow", "config", "envs"):
        shutil.copytree(ROOT / part, tmp_path / part)
    shutil.copy(ROOT / "Snakefile", tmp_path)
    (tmp_path / "workflow/lib/ecguq/ecg/peaks.py").write_text(FUNCTION)
    table, rules = (
        tmp_path / "workflow/lib/ecguq/pipeline/stages.py",
        tmp_path / "workflow/rules/ecg.smk",
    )
    table.write_text(table.read_text("utf-8").replace('\n    "two_time": ', ENTRY), "utf-8")
    save(small_ring(), tmp_path)
    command = [sys.executable, "-m", "snakemake", "-c", "2", "--config", "studies=[study.yaml]"]
    others = rules.read_text("utf-8")

    rules.write_text(others + RULE.replace('["ecg"]', '["source"]'), "utf-8")
    refused = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert refused.returncode and "unlike its entry" in refused.stderr

    rules.write_text(others + RULE, "utf-8")
    subprocess.run(command, cwd=tmp_path, check=True)
    ecg, peaks = (xr.load_dataset(tmp_path / f"results/study/{n}.nc") for n in ("ecg", "peaks"))
    np.testing.assert_array_equal(peaks.ecg_nominal, abs(ecg.ecg_nominal).max("time"))


def test_accuracy_repeats_a_map_from_sites_and_no_simulation():
    for name, is_refined in (("paper", True), ("reentry", False)):
        study = load_study(name).settings | {"accuracy": 0.02}
        assert ("accuracy" in seen_by("source", study)) == is_refined


def test_texts_that_are_joined_from_two_files_stay_whole(tmp_path):
    for name in "a", "longer":
        write(xr.Dataset({"text": labels("row", [name], "")}), tmp_path / f"{name}.nc", {})
    joined = xr.concat([read_whole(tmp_path / f"{name}.nc") for name in ("a", "longer")], "row")
    write(joined, tmp_path / "both.nc", {})
    assert read_whole(tmp_path / "both.nc").text.values.tolist() == ["a", "longer"]


def test_a_source_that_is_made_beside_the_solves_keeps_its_result_warnings_and_faults(tmp_path):
    study, found = settings(small_ring({"time.stop": 40}), tmp_path), []
    for threads in (1, 2):
        with Ledger(["samples"]).opened() as ledger:
            found.append(Pipeline(study, threads)["ecg"])
        assert any("QRS is cut off" in text for text in ledger.accepted)
    xr.testing.assert_allclose(*found)
    study["source"]["sites"][0]["time"] = 500
    with pytest.raises(InputError, match="no tissue fires before"):
        Pipeline(study, 2)["ecg"]
