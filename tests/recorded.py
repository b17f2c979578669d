"""A made-up patient whose beats are known in closed form, and his ECG in each format."""

import datetime

import numpy as np

from ecguq.study.leads import CHEST, STANDARD_12, lead_weights

LEADS = list(STANDARD_12)
EIGHT = ["I", "II", *CHEST]
QRS = 96  # ms
WHO = "Zebedee"
_WEIGHTS = np.array(list(lead_weights("standard-12", [*CHEST, "RA", "LA", "LL"]).values()))
# Each wave's start and length in ms, and its size in mV.
NORMAL = [(-170, 90, 0.07), (0, 40, 0.25), (16, 56, 0.9), (50, 46, 0.45), (170, 200, 0.2)]
ECTOPIC = [(0, 110, 1.3), (60, 100, 0.9), (170, 220, 0.5)]


def beat(time, waves=NORMAL):
    """As (lead, time), with QRS onset at 0. Each wave has its own pattern on the electrodes."""
    patterns = np.random.default_rng(len(waves)).normal(0, 0.7, (9, len(waves)))
    courses = [
        size * np.sin(np.pi * np.clip((time - start) / length, 0, 1)) ** 2
        for start, length, size in waves
    ]
    return _WEIGHTS @ patterns @ courses


def onsets_of(count, cycle=800):
    return 400 + cycle * (np.arange(count) + np.random.default_rng(1).uniform(0, 0.05, count))


def recording(count=12, rate=500, cycle=800, ectopic=(), noise=0.0, drift=0.0, hum=0.0, seed=0):
    """Noise, drift and hum are in mV on each electrode, so the limb leads stay consistent."""
    random, onsets = np.random.default_rng(seed), onsets_of(count, cycle)
    time = np.arange(0, onsets[-1] + 0.75 * cycle, 1000 / rate)
    values = sum(
        beat(time - at, ECTOPIC if k in ectopic else NORMAL) for k, at in enumerate(onsets)
    )
    phases = random.uniform(0, 2 * np.pi, (2, 9, 1))
    added = noise * random.normal(size=(9, len(time)))
    added += drift * np.sin(2 * np.pi * time / 6000 + phases[0])
    added += hum * np.sin(2 * np.pi * time / 20 + phases[1])
    return values + _WEIGHTS @ added


def write_csv(path, values, rate=500, leads=LEADS, unit="mV"):
    time = np.arange(values.shape[1]) * 1000 / rate
    header = ",".join(["time (ms)", *(f"{lead} ({unit})" for lead in leads)])
    header = f"Patient: {WHO}\n{header}"
    np.savetxt(path, np.column_stack([time, values.T]), "%.10g", ",", header=header, comments="")
    return path


def write_edf(path, values, rate=500, leads=LEADS, unit="mV", reach=16.384):
    """EDF+ or BDF+, by the suffix. The last second is cut if it is not whole."""
    import edfio

    file, signal = (
        (edfio.Bdf, edfio.BdfSignal) if path.suffix == ".bdf" else (edfio.Edf, edfio.EdfSignal)
    )
    ends = -reach, reach * 32767 / 32768  # so that a count is 0.5 µV, as in WFDB here
    kept = values[:, : values.shape[1] // rate * rate]
    signals = [
        signal(row, rate, label=lead, physical_dimension=unit, physical_range=ends)
        for lead, row in zip(leads, kept)
    ]
    patient = edfio.Patient(code=WHO, name=WHO, birthdate=datetime.date(1950, 1, 2))
    file(signals, patient=patient, annotations=[edfio.EdfAnnotation(1, None, WHO)]).write(path)
    return path


def write_wfdb(path, values, rate=500, leads=LEADS, gain="2000/mV"):
    """Format 16, written from its specification."""
    counts = np.where(np.isnan(values), -32768, np.round(2000 * values))
    counts.T.astype("<i2").tofile(path.with_suffix(".dat"))
    lines = [f"{path.stem} {len(leads)} {rate} {values.shape[1]}"]
    lines += [f"{path.stem}.dat 16 {gain} 16 0 0 0 0 {lead}" for lead in leads]
    path.write_text("\n".join([*lines, f"# name: {WHO}", ""]), encoding="utf-8")
    return path
