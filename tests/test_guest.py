"""The library in another's program: on its threads, and beside its signals and its own Gmsh."""

import locale
import pickle
import signal
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import gmsh
import numpy as np
import pytest
import xarray as xr
from threadpoolctl import threadpool_info, threadpool_limits

import ecguq
from ecguq.anatomy.ring import ring
from ecguq.formats.foreign import own_warnings, silenced
from ecguq.ledger import Ledger, warn
from ecguq.progress import in_threads, serial_blas
from patient import TIME, VOLTAGE, write_study
from studies import ROOT, save, settings, small_ring

# It runs in a process of its own, which a fault would crash.
PROGRAM = """
import sys
from concurrent.futures import ThreadPoolExecutor
import numpy as np
import ecguq

def work(k):
    if k % 32 < 2:
        return ecguq.compute_ecg(["study.yaml", "ring.yaml"][k % 32]).ecg_std.values
    ecguq.open_lead_fields("fields.nc").save(f"{k}.nc")

ecguq.solve_lead_fields("study.yaml").save("fields.nc")
alone = work(0), work(1)
sys.setswitchinterval(1e-5)
with ThreadPoolExecutor(4) as pool:
    found = list(pool.map(work, range(64)))
for k in (0, 1):
    np.testing.assert_allclose(found[k::32], [alone[k]] * 2, rtol=1e-9)
"""


@pytest.fixture
def sizes(tmp_path):
    return settings(small_ring(), tmp_path)["anatomy"]["ring"]


@pytest.mark.slow
def test_threads_mesh_read_and_write_at_once(tmp_path):
    recording = xr.Dataset({"vm": (("time", "node"), VOLTAGE)}, {"time": TIME})
    recording.to_netcdf(tmp_path / "vm.nc")
    write_study(tmp_path, {"source": {"voltage": "vm.nc"}})
    save(small_ring(), tmp_path, "ring")
    subprocess.run([sys.executable, "-c", PROGRAM], cwd=tmp_path, check=True, timeout=600)
    first, last = (xr.load_dataset(tmp_path / f"{name}.nc") for name in ("fields", 31))
    xr.testing.assert_equal(first, last)


def test_a_file_that_the_caller_has_open_stays_readable():
    path = ROOT / "tests" / "released" / "v2" / "results" / "map" / "lead_fields.nc"
    expected = xr.load_dataset(path)
    with xr.open_dataset(path, create_default_indexes=False) as own:
        for other in ("ecg.nc", "source.nc", "anatomy.nc"):
            fields = ecguq.open_lead_fields(path)
            with xr.open_dataset(path.with_name(other)):  # it takes the place that was freed
                np.testing.assert_array_equal(own.lead, expected.lead)
                ecguq.open_lead_fields(path)
        xr.testing.assert_equal(own.lead_field.variable, expected.lead_field.variable)
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(fields)).heart_nodes, fields.heart_nodes
    )


def test_meshing_leaves_signals_and_the_locale_alone(sizes):
    def state():
        # What a compiled library does to a signal, Python does not see.
        status = Path("/proc/self/status")
        lines = status.read_text().splitlines() if status.exists() else []
        masks = [int(line.split()[1], 16) for line in lines if line[:6] in ("SigIgn", "SigCgt")]
        handler = signal.getsignal(signal.SIGINT)
        return [mask % 2**31 for mask in masks], handler, locale.setlocale(locale.LC_ALL)

    numbers = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
    usual = [signal.signal(number, signal.default_int_handler) for number in numbers]
    try:
        before = state()
        ring(sizes)
        assert state() == before
    finally:
        list(map(signal.signal, numbers, usual))


def test_threads_get_the_same_mesh(sizes):
    with ThreadPoolExecutor(3) as pool:
        for mesh in list(pool.map(ring, [sizes] * 3)):
            np.testing.assert_array_equal(mesh.points, ring(sizes).points)


def test_the_callers_own_gmsh_neither_changes_the_mesh_nor_is_changed(sizes):
    expected = ring(sizes)
    gmsh.initialize(interruptible=False)
    try:
        gmsh.model.add("mine")
        gmsh.option.setNumber("Mesh.MeshSizeFactor", 3)
        np.testing.assert_array_equal(ring(sizes).points, expected.points)
        assert gmsh.model.getCurrent() == "mine"
        assert gmsh.option.getNumber("Mesh.MeshSizeFactor") == 3
    finally:
        gmsh.finalize()


def test_a_reader_is_silenced_but_not_the_other_threads(capsys):
    def speak(who):
        print(who)
        warnings.warn(who, stacklevel=1)

    with warnings.catch_warnings(record=True, action="always") as caught:
        filters = list(warnings.filters)
        with silenced(), ThreadPoolExecutor(1) as pool:
            speak("reader")
            with own_warnings("error"), pytest.raises(UserWarning, match="strict"):
                pool.submit(speak, "host").result()
                speak("strict")
        assert warnings.filters == filters
    assert capsys.readouterr().out == "host\n" and [str(w.message) for w in caught] == ["host"]


def test_a_warning_from_a_worker_thread_reaches_the_callers_ledger():
    with Ledger(["no-fit"]).opened() as ledger:
        list(in_threads(lambda number: warn("no-fit", f"Run {number}."), 2, "the runs", 2))
    assert len(ledger.accepted) == 2


def test_the_callers_blas_gets_its_threads_back_from_calls_that_overlap():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2):
        first, second = serial_blas(), serial_blas()
        first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
        assert threads() == {1}
        second.__exit__(None, None, None)
        assert threads() == {2}
