"""A real recording: record s0010_re of the PTB Diagnostic ECG Database."""

import numpy as np
import pytest

from ecguq.formats.recordings.ecgsim import read_ecgsim_matrix
from ecguq.measured.beat import read_beat
from recorded import EIGHT, LEADS, write_csv, write_edf

pytestmark = pytest.mark.filterwarnings("error::ecguq.InputWarning")
SECONDS = 38  # EDF holds whole ones


@pytest.fixture(scope="module")
def record(data):
    """Its twelve leads in mV, read with no reader of the format."""
    return np.fromfile(data / "ptb" / "s0010_re.dat", "<i2").reshape(-1, 12).T / 2000


@pytest.fixture(scope="module")
def median(data):
    return read_beat(data / "ptb" / "s0010_re.hea", window=[0, 1000 * SECONDS])


@pytest.mark.slow
def test_wfdb_edf_and_csv_give_one_beat(record, median, tmp_path):
    values = record[:, : 1000 * SECONDS]
    eight = values[[LEADS.index(lead) for lead in EIGHT]]
    for path, within in {
        write_csv(tmp_path / "all.csv", 1000 * values, 1000, unit="µV"): 1e-9,
        write_edf(tmp_path / "all.edf", values, 1000): 1e-5,  # its header rounds the gain
        write_edf(tmp_path / "eight.bdf", eight, 1000, EIGHT): 0.02,
    }.items():
        other = read_beat(path)
        difference = abs(other.ecg_measured - median.ecg_measured)
        print(f"{path.name}: within {float(difference.max()):.1e} mV")
        assert other.beats == median.beats
        assert difference.sizes["time"] >= median.sizes["time"] - 2
        assert difference.max() < within


@pytest.mark.slow
def test_the_median_looks_like_the_beats_that_another_detector_finds(record, median):
    from wfdb.processing import xqrs_detect

    peaks = xqrs_detect(record[LEADS.index("V3"), : 1000 * SECONDS], 1000, verbose=False)
    assert f"{len(peaks)} beats were found" in median.steps
    assert (median.lead_status == "recorded").all()
    ours, time = median.ecg_measured.values, median.time.values.astype(int)
    correlations = []
    for peak in peaks[:-1]:
        shifted = (record[:, peak - lag + time] for lag in range(20, 70))
        beats = (beat - beat[:, time < 0].mean(axis=1, keepdims=True) for beat in shifted)
        correlations.append(max(np.corrcoef(beat.ravel(), ours.ravel())[0, 1] for beat in beats))
    print(f"{len(peaks)} beats: {min(correlations):.3f}, median {np.median(correlations):.3f}")
    assert min(correlations) > 0.95
    # The leads rest until the onset, and have clearly left their level 10 ms after it.
    assert abs(ours[:, time <= 0]).max() < 0.025 < 0.1 < abs(ours[:, time == 10]).max()


def test_ecgsims_reference_is_taken_as_it_is(data):
    path, names = data / "ecgsim" / "standard_12.refECG", [*LEADS[:3], *LEADS[6:], *LEADS[3:6]]
    beat, stored = read_beat(path, names=names), read_ecgsim_matrix(path)
    assert abs(beat.ecg_measured.sel(lead=names).values - (stored - stored[:, :1])).max() < 1e-6
