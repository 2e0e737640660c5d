import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from holter.errors import UsageError
from holter.model.beats import ABSENT
from holter.model.episodes import Episode
from holter.model.stream import LOST, Channel
from holter.storage.formats.rr.annotations import read_annotations
from holter.storage.formats.wfdb import annotations
from holter.storage.formats.wfdb.writer import files, write, write_flac
from holter.storage.reader import open_signal
from holter.storage.scaling import fit_to_16_bits
from tests.storage.formats.made_signals import assert_same_annotations, of_counts, read_with_biosig, signals

both = pytest.mark.parametrize("writer", [write, write_flac])


def of_values(values, channel):
    channels, exact = fit_to_16_bits([channel], [values])
    return of_counts(values, channels, exact_scales=exact)


@both
@given(signal=signals(st.floats(1e-3, 1e7) | st.just(-200.0), st.integers(-40_000, 40_000), most_leads=18))
def test_round_trip(tmp_path_factory, writer, signal):
    folder = tmp_path_factory.mktemp("record")
    writer(signal, folder / "r")
    back, peer = open_signal(folder / "r"), wfdb.rdrecord(str(folder / "r"), physical=False)
    assert set(folder.iterdir()) <= set(files(folder / "r.hea"))
    assert back.channels == signal.channels
    assert_same_annotations(back, signal)
    np.testing.assert_array_equal(back.counts(), signal.counts())
    np.testing.assert_array_equal(peer.d_signal, signal.counts())
    np.testing.assert_allclose(peer.dac(), signal.read(), rtol=1e-12)
    assert [checksum % 2**16 for checksum in peer.checksum] == peer.calc_checksum()
    assert (peer.init_value, peer.base_datetime) == (signal.counts()[0].tolist(), signal.start_time)
    assert (peer.fs, peer.units) == (
        pytest.approx(signal.true_rate_hz),
        [c.unit or "NU" for c in signal.channels],
    )
    notes = wfdb.rdann(str(folder / "r"), "atr")
    beats = [
        (at, symbol) for at, symbol in zip(notes.sample, notes.symbol, strict=True) if symbol not in '"+~'
    ]
    assert beats == sorted(
        (e.start, e.detail.replace("P", "/")) for e in signal.annotations if e.kind == "beat"
    )


@both
def test_each_channel_keeps_its_rate(tmp_path, noise, monkeypatch, caplog, writer):
    monkeypatch.setattr("holter.storage.signal.BLOCK_VALUES", 100)
    per_frame, own = [6, 6, 4, 1], noise(120, 4)
    counts = own[np.arange(120)[:, None] * per_frame // 6, range(4)]
    beat = Episode("beat", 77, 77, "V")
    writer(of_counts(counts, per_frame=per_frame, rate_hz=300, found=[beat]), tmp_path / "r")
    peer, back = (
        wfdb.rdrecord(str(tmp_path / "r"), physical=False, smooth_frames=False),
        open_signal(tmp_path / "r"),
    )
    assert [list(c) for c in peer.e_d_signal] == [list(own[: 20 * n, c]) for c, n in enumerate(per_frame)]
    np.testing.assert_array_equal(back.counts(), counts)
    assert (back.channel_rates_hz, back.annotations) == ((300, 300, 200, 50), (beat,))
    assert not caplog.records


def test_lost_samples_fill_the_last_frame(tmp_path):
    write(of_counts(np.int16([[1, 5], [2, 5], [3, 6]]), per_frame=[2, 1]), tmp_path / "r")
    assert open_signal(tmp_path / "r").counts().tolist() == [[1, 5], [2, 5], [3, 6], [LOST, 6]]


@pytest.mark.parametrize(
    ("writer", "peak", "fmt"),
    [
        (write, 2**23 - 1, "24"),
        (write, 2**23, "32"),
        (write, 2**31 - 1, "32"),
        (write_flac, 2**23 - 1, "524"),
    ],
)
def test_wide_counts_are_kept(tmp_path, caplog, writer, peak, fmt):
    values = np.array([[-peak], [1], [np.nan], [peak]]) / 1024
    writer(of_values(values, Channel("a", "mV", 1024)), tmp_path / "r")
    peer = wfdb.rdrecord(str(tmp_path / "r"))
    assert peer.fmt == [fmt]
    np.testing.assert_array_equal(peer.p_signal, values)
    np.testing.assert_array_equal(open_signal(tmp_path / "r").read(), values)
    assert not caplog.records


def test_flac_refuses_what_it_would_have_to_round(tmp_path):
    with pytest.raises(UsageError, match="over 24 bits"):
        write_flac(of_values(np.array([[0.0], [1e9]]), Channel("a", "mV", 1)), tmp_path / "r")


def test_what_moves_or_is_rounded_is_said(tmp_path, caplog):
    write(of_counts(np.int16([[7]]), [Channel("a", "mV", 100, 0.25)]), tmp_path / "r")
    assert open_signal(tmp_path / "r").read().tolist() == [[0.07]]  # for 0.0675
    assert "a by +0.0025 mV" in caplog.text
    write(of_values(np.array([[0.0], [np.pi]]), Channel("a", "mV", 1)), tmp_path / "r")
    assert "rounded: a to 4.79e-05 mV" in caplog.text


def test_other_programs_see_rhythm_and_noise(tmp_path):
    found = [Episode("af", 10, 90), Episode("vt", 20, 30, "5 beats")]
    found += [Episode("beat", at, at, "N") for at in (35, 38, 60)]
    events = [Episode("gap", 40, 50), Episode("marker", 95, 95, "dizzy")]
    write(
        of_counts(np.zeros((100, 1), np.int16), found=found, events=events), tmp_path / "r", beats_by="Holter"
    )
    notes = wfdb.rdann(str(tmp_path / "r"), "atr")
    marks = list(zip(notes.symbol, notes.sample, notes.aux_note, notes.subtype, strict=True))
    assert [m[1:3] for m in marks if m[0] == "+"] == [(10, "(AFIB"), (20, "(VT"), (30, "(AFIB"), (90, "(N")]
    assert [(m[1], m[3]) for m in marks if m[0] == "~"] == [(40, -1), (50, 0)]
    assert marks[-1] == ('"', 95, "dizzy", 0)
    assert wfdb.rdheader(str(tmp_path / "r")).comments == [
        "The beats in r.atr are machine-labelled, by Holter"
    ]
    assert read_annotations(tmp_path / "r.atr", None)[0]["rr_samples"].tolist() == [ABSENT, 3, ABSENT]


def test_beats_may_lie_days_apart(tmp_path):
    found = [Episode("beat", at, at, "N") for at in (1023, 2047, 5 * 10**9)]
    (tmp_path / "r.atr").write_bytes(b"".join(annotations.encoded(of_counts([[0]], found=found))))
    assert wfdb.rdann(str(tmp_path / "r"), "atr").sample.tolist() == [1023, 2047, 5 * 10**9]


def test_text_breaks_nothing(tmp_path, caplog):
    events = [Episode("marker", 0, 0, "a\nb\0c"), Episode("marker", 1, 1, "é" * 200)]
    write(of_counts(np.int16([[1], [2]]), [Channel("I\n# é", "° C", 1)], events=events), tmp_path / "r")
    back = open_signal(tmp_path / "r")
    assert [event.detail for event in back.events] == ["a b c", "é" * 127]
    assert back.channels[0].name == wfdb.rdrecord(str(tmp_path / "r")).sig_name[0] == "I # e"
    assert "1 are cut" in caplog.text


@pytest.mark.parametrize("name", ["a b", "a.b", "é", ".hea"])
def test_a_name_that_wfdb_cannot_hold_is_refused(tmp_path, name):
    with pytest.raises(UsageError, match="cannot name"):
        files(tmp_path / name)


def test_biosig_reads_one_lead(tmp_path, noise):
    """Version 3.0.1 misreads any file of format 16 that has more, PhysioNet's own too."""
    signal = of_counts(noise(500, 1), [Channel("II", "mV", 81.92, 1024)], measured_rate_hz=250.5)
    write(signal, tmp_path / "r")
    header, values = read_with_biosig(tmp_path / "r.hea")
    assert header["Samplingrate"] == 250.5
    np.testing.assert_allclose(values, signal.read(), rtol=1e-5)
