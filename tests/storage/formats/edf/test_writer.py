import json
import shutil
import subprocess
from datetime import datetime

import edfio
import numpy as np
import pyedflib
import pytest
from hypothesis import given
from hypothesis import strategies as st

from holter.errors import HolterError
from holter.model.beats import LABELS
from holter.model.episodes import ALL_LEADS, DEVICE_ALL_LEADS, Episode
from holter.model.stream import LOST, Channel
from holter.storage import signal as signal_module
from holter.storage.formats.array import from_array
from holter.storage.formats.edf.numbers import choose_record
from holter.storage.formats.edf.writer import write
from holter.storage.reader import open_signal
from holter.storage.signal import Signal

CHIP = Channel("II", "mV", 32767 * 6 / 2400)


def make(counts, channels=(CHIP,), rate_hz=250, **more):
    counts = np.asarray(counts, np.int16).reshape(-1, len(channels))
    return Signal(
        lambda a, b: counts[a:b],
        format="test",
        rate_hz=rate_hz,
        channels=channels,
        samples=len(counts),
        **more,
    )


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("edf") / "out.edf"


def again(signal, path):
    write(signal, path)
    return open_signal(path)


@pytest.fixture
def day_like():
    counts = np.random.default_rng(1).integers(-3000, 3000, (10_123, 2))
    counts[5000:5500] = LOST
    beats = [Episode("beat", 100 + 700 * k, 100 + 700 * k, label) for k, label in enumerate(LABELS)]
    return make(
        counts,
        (CHIP, Channel("V5", "mV", 200, 1024, "ecg")),
        1000,
        measured_rate_hz=1003.14159,
        start_time=datetime(2024, 2, 29, 23, 59, 59, 250_000),
        events=[
            Episode("marker", 7, 7, "dizzy é"),
            Episode("gap", 5000, 5500, "overrun"),
            Episode("lead_off", 6000, 7000, DEVICE_ALL_LEADS),
        ],
        annotations=lambda: [*beats, Episode("af", 8000, 10_123), Episode("lead_off", 9000, 9100, ALL_LEADS)],
    )


def test_everything_comes_back(day_like, path):
    back = again(day_like, path)
    np.testing.assert_array_equal(back.counts(), day_like.counts())
    assert (back.events, back.annotations) == (day_like.events, day_like.annotations)
    assert (back.start_time, back.rate_hz, back.channels[1]) == (
        day_like.start_time,
        1000,
        day_like.channels[1],
    )
    assert back.measured_rate_hz == pytest.approx(1003.14159, rel=1e-3 / 86400)


def test_pyedflib_and_edfio_read_the_same(day_like, path):
    write(day_like, path)
    kept = ~np.isnan(day_like.read()[:, 0])
    with pyedflib.EdfReader(str(path)) as peer:
        for k, channel in enumerate(day_like.channels):
            counts, values = (peer.readSignal(k, digital=digital)[:10_123] for digital in (True, False))
            np.testing.assert_array_equal(counts, day_like.counts()[:, k])
            assert peer.getPhysicalDimension(k) == "mV"
            np.testing.assert_allclose(
                values[kept], day_like.read()[kept, k], atol=0.05 / channel.counts_per_unit
            )
        assert peer.getSampleFrequency(0) == pytest.approx(1003.14159, rel=1e-8)
        onsets, _, texts = peer.readAnnotations()
    assert list(texts[:2]) == ["dizzy é", "Beat N"]
    assert {"Gap: overrun", "Atrial fibrillation", "Recording ends"} < set(texts)
    assert onsets[1] == pytest.approx(100 / 1003.14159, abs=1e-6)
    assert edfio.read_edf(path).startdatetime == day_like.start_time


@pytest.mark.skipif(not shutil.which("save2gdf"), reason="needs save2gdf, from biosig-tools")
def test_save2gdf_reads_the_same(day_like, path):
    write(day_like, path)
    told = subprocess.run(["save2gdf", "-JSON", path], capture_output=True, check=True, text=True).stdout
    described = json.loads(told[told.index("{") :])
    assert described["Samplingrate"] == pytest.approx(1003.14159, rel=1e-8)
    assert {f"Beat {label}" for label in LABELS} < {event.get("Description") for event in described["EVENT"]}
    subprocess.run(["save2gdf", "-f=ASCII", path, path.with_name("peer")], capture_output=True, check=True)
    np.testing.assert_allclose(
        np.loadtxt(path.with_name("peer.a02"))[:5000], day_like.read()[:5000, 1], atol=1e-4
    )


@given(
    counts=st.lists(st.integers(LOST, 32767), min_size=1, max_size=200),
    gain=st.floats(5, 1e5) | st.floats(-1e3, -5),
    zero=st.integers(-2000, 2000),
    rate_hz=st.floats(1, 8000),
    start=st.none() | st.datetimes(datetime(1985, 1, 2), datetime(2084, 12, 31)),
)
def test_counts_scale_rate_and_start_survive(path, counts, gain, zero, rate_hz, start):
    signal = make(counts, [Channel("I", "mV", gain, zero)], rate_hz, start_time=start)
    back = again(signal, path)
    assert back.counts()[:, 0].tolist() == counts
    np.testing.assert_allclose(back.read(), signal.read(), rtol=0, atol=0.5 / abs(gain))
    assert back.rate_hz == pytest.approx(rate_hz, rel=1e-7)
    assert back.start_time == start
    with pyedflib.EdfReader(str(path)) as peer:
        assert peer.readSignal(0, digital=True)[: len(counts)].tolist() == counts


_TRICKY = ["", " ", "Beat N", "Gap", "Marker: x", "Recording ends", "Lost samples: 3", "Episode x", "N", "+1"]


@given(
    texts=st.lists(
        st.sampled_from(_TRICKY) | st.text(st.characters(min_codepoint=32, codec="utf-8"), max_size=40)
    ),
    at=st.integers(0, 999),
)
def test_any_marker_stays_a_marker(path, texts, at):
    events = tuple(Episode("marker", at, at + k % 2, text) for k, text in enumerate(texts))
    back = again(make(range(1000), events=events), path)
    assert (back.events, back.annotations, back.samples) == (events, (), 1000)


def test_text_cannot_break_the_file(path, caplog):
    channels = [Channel("EDF Annotations", "°C", 1), Channel("Dérivation\n心电图 number two", "", 1)]
    events = [Episode("marker", 1, 1, "a\x14b\0c"), Episode("marker", 2, 2, "é" * 999)]
    back = again(make(range(20), channels, events=events), path)
    assert [(c.name, c.unit) for c in back.channels] == [
        ("EDF_Annotations", "degC"),
        ("Derivation____ n", ""),
    ]
    assert [event.detail for event in back.events] == ["a b c", "é" * 256]
    assert "short ASCII names" in caplog.text
    assert "cut to 512 bytes" in caplog.text


def test_each_channel_keeps_its_rate_across_blocks(path, monkeypatch):
    monkeypatch.setattr(signal_module, "BLOCK_VALUES", 100)
    rows = np.arange(1002)[:, None] * [6, 4, 1] // 6
    back = again(make(rows, [CHIP] * 3, 300, per_frame=[6, 4, 1]), path)
    assert back.channel_rates_hz == (300, 200, 50)
    np.testing.assert_array_equal(back.counts(), rows)


def test_scattered_losses_get_one_note_and_come_back_lost(path, caplog):
    counts = np.where(np.arange(40_000) % 25 == 3, LOST, 7)
    assert again(make(counts, rate_hz=4000), path).counts()[:, 0].tolist() == counts.tolist()
    assert [note.text for note in edfio.read_edf(path).annotations] == [
        "Lost samples: 1600, at the digital minimum"
    ]
    assert "1600 lost samples" in caplog.text


@pytest.mark.parametrize(("last", "lowest"), [(5, -32768), (np.nan, -32767)])
def test_a_true_lowest_count_is_kept_unless_the_mark_is_needed(path, caplog, monkeypatch, last, lowest):
    monkeypatch.setattr(signal_module, "BLOCK_VALUES", 1)
    values = np.array([[-32768.0], [32767], [last]])
    signal = Signal(
        lambda a, b: values[a:b], format="test", rate_hz=1, channels=[Channel("I", "", 1)], samples=3
    )
    np.testing.assert_array_equal(again(signal, path).read()[:, 0], [lowest, 32767, last])
    assert ("became -32767" in caplog.text) == (lowest == -32767)


def test_a_burst_of_annotations_does_not_widen_every_record(path):
    events = [Episode("marker", 99_999, 99_999, f"note {k}") for k in range(1000)]
    assert len(again(make(np.zeros(100_000), events=events), path).events) == 1000
    assert path.stat().st_size < 300_000


@pytest.mark.parametrize("nominal_hz", [125, 500, 4000, 8000])
def test_a_measured_rate_drifts_under_a_millisecond_a_day(nominal_hz):
    for rate_hz in nominal_hz * np.random.default_rng(2).uniform(0.98, 1.02, 5):
        samples, duration = choose_record(rate_hz, 16, 256)
        assert len(duration) <= 8
        assert abs(samples / float(duration) / rate_hz - 1) * 86400 <= 1e-3


@pytest.mark.parametrize(
    ("rate_hz", "expected"), [(360, (360, "1")), (4000, (3600, "0.9")), (0.05, (1, "20"))]
)
def test_a_plain_rate_gets_a_plain_record(rate_hz, expected):
    assert choose_record(rate_hz, 16, 256) == expected


def test_an_unknown_start_follows_the_convention(path):
    write(make([1]), path)
    assert path.read_bytes()[8:184].split()[:8] == b"X X X X Startdate X X X".split()
    assert path.read_bytes()[168:184] == b"01.01.8500.00.00"


@pytest.mark.parametrize("size", [1e-5, 1, 1e9])
def test_wide_data_is_rounded_with_a_warning(path, caplog, size):
    values = np.random.default_rng(3).normal(0, size, 500)
    np.testing.assert_allclose(
        again(from_array(values, 250, None), path).read()[:, 0], values, atol=size / 5000
    )
    assert "--format wfdb" in caplog.text
    with pyedflib.EdfReader(str(path)) as peer:
        np.testing.assert_allclose(peer.readSignal(0), values, atol=size / 5000)


def test_a_scale_that_cannot_be_stated_is_refused(path):
    with pytest.raises(HolterError, match="--leads"):
        write(make([1], [Channel("stamp", "", 1, -1.6e12)]), path)
