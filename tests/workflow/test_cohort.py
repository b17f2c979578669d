"""A cohort through the whole workflow: its faults, its reruns and what it keeps."""

import numpy as np
import pytest
import xarray as xr

import patient
from cohorts import table_of, write_cohort
from ecguq import clinical_measures, compute_ecg
from recorded import write_wfdb
from reports import verdict_of

pytestmark = pytest.mark.slow


def test_one_faulty_heart_of_eight_stops_no_other_and_a_rerun_does_what_is_new(new_site):
    site = new_site()
    write_cohort(site.folder, 8, site.name)
    status, output = site.call(site.ecguq())
    assert status == 0 and "the patient 'P1' was left out" in output and "body.vtu" in output, (
        output
    )
    table = table_of(site.results)
    assert table.index.tolist() == [f"P{k}" for k in range(8) if k != 1]
    assert table.qrs_duration.is_monotonic_increasing
    assert (table.r_amplitude_V1_lower < table.r_amplitude_V1).all()
    assert "P1 was left out" in verdict_of(site.results / "report.html")
    assert table_of(site.results, "faults").index.tolist() == ["P1"] and not site.planned()
    alone = write_cohort(site.folder, 8, "alone", {"sweep": None, "anatomy.mesh": "p7/body.vtu"})
    own = clinical_measures(compute_ecg(alone))
    assert table.loc["P7", "qt_interval"] == pytest.approx(float(own.qt_interval_nominal))
    assert table.loc["P7", "t_amplitude_V2"] == pytest.approx(
        float(own.t_amplitude_nominal.loc["V2"])
    )

    # One is added, one is mended, one is dropped, and one gets another beat.
    write_cohort(site.folder, 9, site.name)
    patient.write_body(site.folder / "p1")
    rows = (site.folder / "patients.csv").read_text().splitlines()
    rows[0], rows[4] = rows[0] + ",source.action_potential.duration", rows[4] + ",240"
    (site.folder / "patients.csv").write_text("\n".join(row for row in rows if "P5" not in row))
    solved = (site.results / "patients/P3/lead_fields.nc").stat().st_ctime_ns
    assert {job.split("/")[1] for job in site.run() if "/" in job} == {"P1", "P3", "P8"}
    assert (site.results / "patients/P3/lead_fields.nc").stat().st_ctime_ns == solved
    later = table_of(site.results)
    assert len(later) == 8 and not (site.results / "patients" / "P5").exists()
    assert later.qt_interval["P3"] - table.qt_interval["P3"] == pytest.approx(40, abs=1)


def test_results_alone_with_a_recording_and_a_drug_beside_a_plain_sweep(new_site):
    site, drug = new_site(), {"drug": {"source.action_potential.duration": 248}}
    write_cohort(site.folder, 3, site.name, {"sweep.keep": "results", "sweep.variations": drug})
    plain = {"sweep": {"variations": drug}, "anatomy.mesh": "p0/body.vtu"}
    ecg = compute_ecg(write_cohort(site.folder, 3, "plain", plain)).ecg_nominal
    beats = np.pad(ecg.interp(time=np.arange(0, 401, 2)).values, [(0, 0), (100, 99)])
    write_wfdb(site.folder / "secret.hea", np.tile(beats, 6), leads=ecg.lead.values)
    rows = ["name,anatomy.mesh,measured.file", "=1+1<b>,p0/body.vtu,secret.hea", "B,p2/body.vtu"]
    (site.folder / "patients.csv").write_text("\n".join(rows))
    site.run("plain.yaml")
    table, changes = table_of(site.results), table_of(site.results, "changes")
    assert table.index.tolist() == ["'=1+1<b>", "B"]
    assert table.qt_interval_measured.iloc[0] == pytest.approx(table.qt_interval.iloc[0], abs=5)
    assert table.qt_interval_measured.isna().tolist() == [False, True]
    assert changes[changes.measure == "qt_interval"].change.values == pytest.approx(48, abs=1)
    assert {path.name for path in site.results.glob("patients/*/*.nc")} == {"patient.nc"}
    page = (site.results / "report.html").read_text()
    assert (
        "1+1<b>" not in page
        and "secret" not in xr.load_dataset(site.results / "cohort.nc").settings
    )
    assert "QT by 48 ms" in verdict_of(site.results / "report.html")
    assert "QT by +48" in verdict_of(site.folder / "results" / "plain" / "report.html")
