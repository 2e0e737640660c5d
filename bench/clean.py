"""The beats found in real ECG that was buried in hum and cleaned, and what cleaning an hour costs."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray
from scipy import signal

import holter
from bench.databases import ReferenceBeats, first_lead_mv, reference_beats
from bench.run import Run
from bench.scale import usage_of
from bench.scoring import Score, score_beats
from bench.table import Table, at_most

RECORDS = ("100", "103", "106", "111", "119", "200", "212", "217")
RATE_HZ, MITDB_HZ = 44100, 360
LENGTH_S, QUICK_S, HOUR_S = 300, 20, 3600
HARMONICS = {1: 1, 2: 0.2, 3: 0.3, 5: 0.1, 7: 0.05}
DRIFT_HZ, DRIFT_PERIOD_S = 0.2, 40


def hum(times_s: NDArray[np.float64], mains_hz: float) -> NDArray[np.float64]:
    """Its fundamental has an amplitude of 1, give or take a fifth."""
    swing = DRIFT_HZ * DRIFT_PERIOD_S * np.sin(2 * np.pi * times_s / DRIFT_PERIOD_S)
    phase = 2 * np.pi * mains_hz * times_s + swing
    waves = sum(size * np.sin(order * (phase + 1)) for order, size in HARMONICS.items())
    return np.asarray((1 + 0.2 * np.sin(times_s / 5)) * waves)


def scores(record: Path, mains_hz: float, length_s: int) -> tuple[Score, Score]:
    """Of the record as it is, and after it went through a 16-bit WAV file with hum, and `holter clean`."""
    ecg = first_lead_mv(record)[: length_s * MITDB_HZ]
    fast = signal.resample_poly(ecg - np.median(ecg), RATE_HZ, MITDB_HZ, padtype="line")
    buried = fast + 10 * np.ptp(ecg) * hum(np.arange(len(fast)) / RATE_HZ, mains_hz)
    with tempfile.TemporaryDirectory(prefix="holter-bench-") as scratch:
        noisy, cleaned = Path(scratch, "hum.wav"), Path(scratch, "clean.wav")
        soundfile.write(noisy, 0.99 * buried / np.abs(buried).max(), RATE_HZ, "PCM_16")
        usage_of(sys.executable, "-m", "holter", "clean", noisy, "-o", cleaned)
        after = holter.analyze(cleaned).beats["sample"] * MITDB_HZ // RATE_HZ
    before = holter.analyze(ecg, rate_hz=MITDB_HZ, unit="mV").beats["sample"]
    marks = reference_beats(record)
    reference = ReferenceBeats(MITDB_HZ, marks.samples[marks.samples < len(ecg)], marks.flutter)
    return score_beats(reference, before), score_beats(reference, after)


def measure(run: Run) -> Iterator[Table]:
    if not (records := run.records("mitdb", RECORDS)):
        return
    length_s = QUICK_S if run.quick else LENGTH_S
    columns = ["Record", "Mains, Hz", "Beats", "Missed", "False", "Missed without hum", "False without hum"]
    method = (
        f"The first {length_s} s at 44.1 kHz, under hum of ten times the ECG's whole range that drifts by "
        f"±{DRIFT_HZ} Hz, with harmonics up to the seventh."
    )
    table = Table("Beats after holter clean", columns, method)
    for record in records:
        for mains_hz in (50, 60):
            before, after = scores(record, mains_hz, length_s)
            counts = after.annotated, after.missed, after.false, before.missed, before.false
            table.add(record.name, mains_hz, *counts, target=at_most(after.missed, 0))
    yield table
    yield _cost(QUICK_S if run.quick else HOUR_S)


def _cost(length_s: int) -> Table:
    table = Table(f"Cleaning {length_s} s at 44.1 kHz", ["Peak memory, MB", "CPU time, s"])
    with tempfile.TemporaryDirectory(prefix="holter-bench-") as scratch:
        noisy, random = Path(scratch, "hum.wav"), np.random.default_rng(0)
        with soundfile.SoundFile(noisy, "w", RATE_HZ, 1, "PCM_16") as sound:
            for second in range(length_s):
                sound.write(
                    0.4 * hum(second + np.arange(RATE_HZ) / RATE_HZ, 50) + random.normal(0, 0.01, RATE_HZ)
                )
        used = usage_of(sys.executable, "-m", "holter", "clean", noisy, "-o", Path(scratch, "clean.wav"))
    table.add(used.peak_mb, used.cpu_s)
    return table
