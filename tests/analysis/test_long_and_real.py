import tracemalloc

import numpy as np
import pytest
import wfdb

import holter
from holter.model.stream import Channel
from holter.storage.signal import Signal
from tests.dsp.synthetic import ecg, to_counts


def endless(minute, days):
    def fetch(start, stop):
        return minute.take(np.arange(start, stop), axis=0, mode="wrap")

    channels = [Channel("II", "mV", 1000)]
    return Signal(fetch, format="array", rate_hz=125, channels=channels, samples=round(days * 86_400 * 125))


def traced_peak_mb(signal):
    holter.analyze(signal, end_s=20)
    tracemalloc.start()
    try:
        return holter.analyze(signal), tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def test_a_day_needs_memory_only_for_its_beats():
    times_s = 0.5 + np.arange(60)
    analysis, peak_mb = traced_peak_mb(endless(to_counts(ecg(times_s, 60, 125)), days=1))
    assert len(analysis.beats) == 86_400
    assert peak_mb < analysis.beats.nbytes / 1e6 + 45  # and for labelling one chunk of them


def test_hours_of_noise_are_marked_unreadable_in_bounded_memory():
    noise = np.random.default_rng(0).normal(0, 1, 125 * 600)
    analysis, peak_mb = traced_peak_mb(endless(to_counts(noise), days=8 / 24))
    assert analysis.summary["analyzed_s"] < 0.03 * 8 * 3600
    assert len(analysis.beats) < 100
    assert peak_mb < 14  # the rhythm is read each second, and that is kept


@pytest.mark.parametrize(
    ("record", "leads", "most_errors"),
    [("mitdb/100", None, 3), ("mitdb/108", "1", 25), ("mitdb/203", None, 35), ("nstdb/118e06", None, 30)],
)
def test_real_records_keep_their_accuracy(shared, record, leads, most_errors):
    header = shared(f"data/{record}.hea")
    marks = wfdb.rdann(str(header.with_suffix("")), "atr")
    true = marks.sample[np.isin(marks.symbol, list("NLRAaVFQ"))]
    near = np.abs(holter.analyze(header, leads=leads).beats["sample"][:, None] - true) <= 0.15 * 360
    assert (~near.any(axis=0)).sum() + (~near.any(axis=1)).sum() <= most_errors
