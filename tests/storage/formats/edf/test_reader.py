from datetime import datetime

import edfio
import numpy as np
import pyedflib
import pytest

from holter.errors import HolterError
from holter.model.episodes import DEVICE_ALL_LEADS, Episode
from holter.storage.hints import Hints
from holter.storage.reader import open_even_if_empty, open_signal
from holter.storage.signal import exact_scales


def build(path, signals, notes=None, variant="", duration="1", bits=16, unit="uV", **changes):
    """A file laid out from the specification. `signals` maps each label to its (records, samples) counts."""
    size, half = bits // 8, 2 ** (bits - 1)
    tracks = {
        label: [np.asarray(row, "<i4").view("u1").reshape(-1, 4)[:, :size].tobytes() for row in counts]
        for label, counts in signals.items()
    }
    if notes:
        tracks["EDF Annotations"] = [note.encode().ljust(600, b"\0") for note in notes]
    first = next(iter(tracks.values()))
    head = {
        **{"patient": ("X X X X", 80), "recording": ("Startdate 02-JAN-2020 X X X", 80)},
        **{"date": ("02.01.20", 8), "time": ("03.04.05", 8), "size": (256 * (len(tracks) + 1), 8)},
        **{"variant": (variant, 44), "records": (len(first), 8), "duration": (duration, 8)},
        "count": (len(tracks), 4),
    }
    text = "".join(f"{changes.get(name, value):<{width}}" for name, (value, width) in head.items())
    text += "".join(f"{label:<16}" for label in tracks)
    limits = [(changes.get("low", -half), 8), (half - 1, 8), (-half, 8), (half - 1, 8)]
    text += "".join(f"{v:<{width}}" * len(tracks) for v, width in [("", 80), (unit, 8), *limits, ("", 80)])
    text += "".join(f"{changes.get('samples', len(rows[0]) // size):<8}" for rows in tracks.values())
    body = b"".join(b"".join(parts) for parts in zip(*tracks.values(), strict=True))
    version = b"0       " if bits == 16 else b"\xffBIOSEMI"
    path.write_bytes(version + (text + " " * 32 * len(tracks)).encode("latin-1") + body)
    return path


@pytest.fixture
def path(tmp_path):
    return tmp_path / "any.name"


def ramp(records, samples):
    return np.arange(records * samples).reshape(records, samples)


@pytest.mark.parametrize("bits", [16, 24])
def test_values_and_rates_equal_pyedflibs_down_to_the_lowest_count(path, bits):
    fast, slow = ramp(3, 6) * 1000 - 2 ** (bits - 1), 2 ** (bits - 1) - 1 - ramp(3, 4) ** (bits // 4 - 2)
    signal = open_signal(build(path, {"ECG I": fast, "Resp": slow}, duration="0.5", bits=bits, low=-100))
    assert signal.format == {16: "edf", 24: "bdf"}[bits]
    assert signal.channel_rates_hz == (12, 8)
    assert signal.start_time == datetime(2020, 1, 2, 3, 4, 5)
    with pyedflib.EdfReader(str(path)) as peer:
        for k in range(2):
            own = signal.select(k + 1).read()[:, 0]
            np.testing.assert_allclose(own * 1000, peer.readSignal(k), rtol=1e-12, atol=1e-8)
    np.testing.assert_array_equal(signal.read(5, 14), signal.read()[5:14])


def test_bdf_keeps_its_wide_scale_and_gives_triggers_as_markers(path):
    status = np.array([[0, 0, 5, 5], [0, 0, 0, 200]]) | 0xFF00 | [[0x100000], [0x110000]]
    signal = open_signal(build(path, {"A1": ramp(2, 4) * 100_001, "Status": status}, bits=24))
    assert signal.events == (Episode("marker", 2, 2, "5"), Episode("marker", 7, 7, "200"))
    assert not signal.counts_are_exact
    assert exact_scales(signal)[0].counts_per_unit == 1000


def test_gaps_stay_gaps_at_every_rate(path):
    notes = ["+0.5\x14\x14\0", "+1.5\x14\x14\0", "+4.25\x14\x14\0+4.5\x150.5\x14café\x14two\x14\0"]
    signals = {"ECG": ramp(3, 4), "slow": ramp(3, 2), "Trigger": [[0] * 4, [0] * 4, [0, 0, 0, 9]]}
    signal = open_signal(build(path, signals, notes, "EDF+D", unit="mV"))
    np.testing.assert_array_equal(signal.read()[:, 0], [*range(8), *[np.nan] * 7, *range(8, 12)])
    np.testing.assert_array_equal(signal.select("slow").read()[:, 0], [0, 1, 2, 3, *[np.nan] * 3, 4, 5])
    np.testing.assert_array_equal(np.vstack([signal.read(k, k + 1) for k in range(19)]), signal.read())
    assert signal.start_time.microsecond == 500_000
    assert signal.events == (
        Episode("gap", 8, 15),
        Episode("marker", 16, 18, "café"),
        Episode("marker", 16, 18, "two"),
        Episode("marker", 18, 18, "9"),
    )


def test_records_out_of_order_and_damaged_annotations_are_warned_of(path, caplog):
    notes = ["+0\x14\x14\0+99\x14late\x14\0", "+0\x14\x14\0junk\x14\0"]
    signal = open_signal(build(path, {"ECG": ramp(2, 4)}, notes, "EDF+D"))
    assert (signal.samples, signal.events) == (8, ())
    assert all(words in caplog.text for words in ("do not fit", "are damaged", "lie outside"))


def test_beat_marks_are_annotations_and_sleep_stages_are_markers(path):
    beats = "".join(f"+0.{k:02}\x14N\x14\0" for k in range(20)) + "+0.5\x14A\x14\0+0.6\x14R-peak\x14\0"
    notes = ["+0\x14\x14\0" + beats + "+0\x151\x14R\x14Pause\x14\0"]
    signal = open_signal(build(path, {"ECG": ramp(1, 100)}, notes, "EDF+C"))
    assert "".join(beat.detail for beat in signal.annotations) == "N" * 20 + "SQ"
    assert [(e.kind, e.detail) for e in signal.events] == [("marker", "R"), ("marker", "Pause")]


def test_annotations_alone_open_without_channels(path):
    build(path, {}, ["+0\x14\x14\0+30\x1530\x14Sleep stage W\x14\0"], "EDF+C", duration="0")
    signal = open_even_if_empty(path, Hints())
    assert (signal.channels, signal.duration_s, len(signal.events)) == ((), 60, 1)


@pytest.mark.parametrize(
    ("stated", "cut", "samples"), [(-1, 0, 12), (99999999, 0, 12), (1, 0, 12), (3, 1, 8)]
)
def test_a_stale_count_or_a_cut_file_gives_what_is_there(path, caplog, stated, cut, samples):
    data = build(path, {"ECG": ramp(3, 4)}, records=stated).read_bytes()
    path.write_bytes(data[: len(data) - cut])
    assert open_signal(path).counts()[:, 0].tolist() == list(range(samples))
    assert "whole ones" in caplog.text


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"count": 9999}, "from 1 to 4096"),
        ({"count": 4000}, "ends inside its header"),
        ({"samples": 50_000_000}, "limit is 64 MB"),
        ({"samples": "x"}, "samples per record is 'x'"),
        ({"duration": "0"}, "gives no rate"),
        ({"variant": "EDF+D", "notes": ["+0\x14\x14\0", "+9999999\x14\x14\0"]}, "31 days"),
    ],
)
def test_an_absurd_header_is_refused_with_the_limit(path, changes, words):
    with pytest.raises(HolterError, match=words):
        open_signal(build(path, {"ECG": ramp(2, 4)}, **changes))


def test_units_are_stated_hinted_or_absent(path, caplog):
    signals = {"ECG": ramp(1, 4)}
    assert open_signal(build(path, signals, unit="µV"), unit="V").read()[1, 0] == 0.001
    assert open_signal(build(path, signals, unit=""), unit="V").read()[1, 0] == 1000
    assert open_signal(build(path, signals, low=32767)).channels[0].unit == ""
    assert "no usable scale" in caplog.text


def test_a_table_that_begins_like_edf_is_text(path):
    path.write_text("".join(f"{k:<8}{k * k % 7:<8}\n" for k in range(100)))
    assert open_signal(path, rate_hz=1).format == "text"


@pytest.mark.parametrize(
    ("name", "duration_s", "markers"),
    [("cortrium_c3_holter", 1022.578125, 5), ("opensignals_ecg", 60, 0), ("nihonkohden_edfplus_d", 29, 4)],
)
def test_real_files_equal_edfio(shared, name, duration_s, markers):
    path = shared(f"samples/edf/{name}.edf")
    signal = open_signal(path)
    assert (signal.duration_s, sum(e.kind == "marker" for e in signal.events)) == (duration_s, markers)
    for k, peer in enumerate(edfio.read_edf(path).signals):
        own = signal.select(k + 1)
        per_mv = 1000 if peer.physical_dimension == "uV" else 1
        assert own.rate_hz == pytest.approx(peer.sampling_frequency)
        np.testing.assert_allclose(own.read()[:, 0] * per_mv, peer.data, rtol=1e-9, atol=1e-9)


def test_real_annotations_alone(shared):
    assert len(open_even_if_empty(shared("samples/edf/annotations_only.edf"), Hints()).events) == 856


def test_cortrium_says_when_its_leads_are_off(shared):
    signal = open_signal(shared("samples/edf/cortrium_c3_holter.edf"))
    off = [(e.start / 256, e.stop / 256) for e in signal.events if e.detail == DEVICE_ALL_LEADS]
    np.testing.assert_allclose(off, [(0, 270.4), (991, 1022.6)], atol=0.1)
    assert [channel.name for channel in signal.select_ecg().channels] == ["ECG1", "ECG2", "ECG3"]
