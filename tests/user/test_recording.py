"""A study with a recorded ECG, through the command line."""

import numpy as np
import pytest
import xarray as xr

from ecguq import InputError, InputWarning
from ecguq.commands.check import check_study
from patient import write_study
from recorded import LEADS, WHO, recording, write_csv, write_edf, write_wfdb
from studies import ecguq

VALUES = recording(4, noise=0.01) * (np.array(LEADS) != "V5")[:, None]


def test_check_reads_the_recording(tmp_path):
    write_edf(tmp_path / "a.edf", VALUES)
    with pytest.warns(InputWarning, match="left out, as flat: V5"):
        said = "\n".join(check_study(write_study(tmp_path, {"measured.file": "a.edf"})))
    assert "measured: It has 3 s at 500 Hz, in mV." in said
    assert "1 warning" in said


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"placement": "other"}, "names no placement. Use one of jitter"),
        ({"onset": 400, "kind": 2}, "has no use with `onset`"),
        ({"unit": "mm"}, 'cannot be "mm". Expected: .* V, mV or uV'),
        ({"file": "b.edf"}, "no such file"),
    ],
)
def test_a_mistake_in_the_section_is_refused_before_any_work(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        next(check_study(write_study(tmp_path, {"measured": {"file": "body.vtu"} | keys})))


@pytest.mark.slow
def test_no_result_names_the_patient(tmp_path):
    (folder := tmp_path / f"{WHO} 1950").mkdir()
    table = write_csv(folder / f"{WHO}.csv", VALUES)
    table.write_bytes(b"M\xfcller\n" + table.read_bytes())  # its warning would name the file
    (damaged := folder / f"{WHO}.txt").write_text(
        table.read_text("cp1252") + f"9,{WHO}" + ",1" * 11
    )
    edf, wfdb = write_edf(folder / f"{WHO}.edf", VALUES), write_wfdb(folder / f"{WHO}.hea", VALUES)
    whole = ["--report", "all.html", "--report-after-run"]
    for path, more in {table: whole, edf: None, wfdb: None, damaged: None}.items():
        study = write_study(tmp_path, {"measured.file": str(path.relative_to(tmp_path))})
        ran = ecguq("run", study, *(more or ["results/study/measured.nc"]), cwd=tmp_path)
        assert ran.returncode == (path == damaged), ran.stderr
        assert ("Windows-1252" in ran.stderr) == (path == table)
        assert WHO not in ran.stdout + ran.stderr
        for file in [tmp_path / "all.html", *(tmp_path / "results").rglob("*.*")]:
            assert WHO.encode() not in file.read_bytes(), file
            if file.suffix == ".nc":
                assert WHO not in str(xr.load_dataset(file).attrs), file
