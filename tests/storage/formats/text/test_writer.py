import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from holter.model.beats import ABSENT, BEAT
from holter.model.episodes import Episode
from holter.model.stream import Channel
from holter.storage.formats.text.writer import write_csv, write_delineation, write_text
from holter.storage.reader import open_signal
from holter.storage.signal import Signal


def signal_of(counts, rate_hz=500.0, gain=81.92, zero=0, **more):
    channels = [Channel(f"V{k + 1}", "mV", gain, zero) for k in range(counts.shape[1])]
    facts = {"format": "array", "rate_hz": rate_hz, "channels": channels, "samples": len(counts)}
    return Signal(lambda start, stop: counts[start:stop], **(facts | more))


@pytest.mark.parametrize("write", [write_csv, write_text])
@given(
    counts=arrays(np.int16, st.tuples(st.integers(20, 60), st.integers(1, 4))),
    rate_hz=st.sampled_from([125, 360, 513.625, 4000]),
    gain=st.floats(0.5, 20_000),
    zero=st.integers(-1024, 1024),
)
def test_every_count_comes_back(tmp_path_factory, write, counts, rate_hz, gain, zero):
    counts[len(counts) // 2] = 1  # a file of nothing but lost samples is refused
    signal, path = signal_of(counts, rate_hz, gain, zero), tmp_path_factory.getbasetemp() / "round_trip.txt"
    write(signal, path)
    copy = open_signal(path)
    np.testing.assert_array_equal(np.rint(copy.read() * gain + zero), np.rint(signal.read() * gain + zero))
    assert copy.true_rate_hz == pytest.approx(rate_hz, rel=1e-4)


def test_a_long_signal_is_written_as_a_short_one_is(tmp_path):
    counts = np.arange(-32768, 32768 + 10).astype(np.int16)[:, None]
    write_csv(signal_of(counts, zero=3, origin_s=-1.5), tmp_path / "long.csv")
    write_csv(signal_of(counts[:-10], zero=3, origin_s=-1.5), tmp_path / "short.csv")
    long, short = ((tmp_path / name).read_text() for name in ("long.csv", "short.csv"))
    assert long.startswith(short)
    assert long.startswith("time_s,V1 (mV)\n-1.500000,\n-1.498000,-400.0244141\n")


def test_names_and_markers_stay_text(tmp_path):
    events = [Episode("marker", 1, 1, "=A1\nx"), Episode("marker", 1, 1), Episode("gap", 0, 1)]
    signal = signal_of(np.ones((2, 1), np.int16), channels=[Channel("@a,b", "", 1)], events=events)
    write_csv(signal, tmp_path / "a.csv")
    assert list(csv.reader((tmp_path / "a.csv").read_text().splitlines())) == [
        ["time_s", "'@a,b", "marker"],
        ["0.000000", "1", ""],
        ["0.002000", "1", "'=A1 x; Marker"],
    ]


def test_only_paced_beats_have_the_last_three_columns(tmp_path):
    beats = np.full(2, ABSENT, BEAT)
    beats["r"] = 10, 90
    beats[["pace_on", "pace", "pace_off"]][1] = 80, 81, 82
    write_delineation([beats], tmp_path / "a.txt")
    assert (tmp_path / "a.txt").read_text().splitlines()[1:] == [
        "NaN 10" + " NaN" * 7,
        "NaN 90" + " NaN" * 7 + " 80 81 82",
    ]
