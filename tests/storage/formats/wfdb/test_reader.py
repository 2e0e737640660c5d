import os
from datetime import datetime

import numpy as np
import pytest
import wfdb

from holter.errors import HolterError
from holter.model.stream import LOST, Channel
from holter.storage.reader import open_signal


def write_record(folder, digital, fmt=16, name="r", gain=200, leads=None):
    width = digital.shape[1]
    wfdb.wrsamp(
        name,
        fs=360,
        units=["mV"] * width,
        sig_name=leads or [f"V{n}" for n in range(width)],
        d_signal=digital.astype(np.int64),
        fmt=[str(fmt)] * width,
        adc_gain=[gain] * width,
        baseline=[7] * width,
        write_dir=str(folder),
    )
    return folder / name


def write_by_hand(folder, signal_line, data=b"\1\0\2\0", record_line="r 1 500"):
    (folder / "r.dat").write_bytes(data)
    (folder / "r.hea").write_text(f"{record_line}\n{signal_line}\n", encoding="utf-8")
    return folder / "r.hea"


def assert_slices_equal(signal, expected):
    np.testing.assert_allclose(signal.read(), expected, rtol=1e-12)
    for start, stop in np.sort(np.random.default_rng(0).integers(0, len(expected) + 1, (12, 2))):
        np.testing.assert_allclose(signal.read(start, stop), expected[start:stop], rtol=1e-12)


@pytest.mark.parametrize("width", [1, 2, 3])
@pytest.mark.parametrize(
    ("fmt", "bits"), [(16, 16), (212, 12), (80, 8), (508, 8), (516, 16), (524, 24), (24, 24), (32, 32)]
)
def test_any_slice_is_what_wfdb_reads(tmp_path, noise, fmt, bits, width):
    digital = noise(101, width, bits)
    digital[5, 0] = -(2 ** (bits - 1))
    path = write_record(tmp_path, digital, fmt)
    signal, expected = open_signal(path), wfdb.rdrecord(str(path)).p_signal
    assert_slices_equal(signal, expected)
    assert signal.counts_are_exact == (bits <= 16)
    assert signal.counts(5, 6)[0, 0] == LOST
    channel, counts = signal.channels[0], signal.counts(6)[:, 0].astype(float)
    assert np.abs(counts - channel.zero_count - expected[6:, 0] * channel.counts_per_unit).max() <= 0.5


def test_wide_counts_that_fit_are_kept(tmp_path, noise):
    signal = open_signal(write_record(tmp_path, noise(50), 24))
    assert signal.counts_are_exact
    np.testing.assert_array_equal(signal.counts(), noise(50))


def test_differences_are_summed_from_the_start(tmp_path):
    path = write_by_hand(tmp_path, "r.dat 8 1 8 0 10", bytes([0, 1, 2, 255]), "r 1 500 4")
    assert open_signal(path).counts(2).tolist() == [[13], [12]]


def test_a_changing_layout_with_a_gap_and_two_gains(tmp_path, noise):
    write_record(tmp_path, noise(30, bits=10), name="a", leads=["I", "II"])
    write_record(tmp_path, noise(20, 1, bits=10), 212, name="b", gain=100, leads=["II"])
    (tmp_path / "l.hea").write_text("l 2 360 0\n~ 0 200/mV 16 0 0 0 0 I\n~ 0 200/mV 16 0 0 0 0 II\n")
    (tmp_path / "m.hea").write_text("m/4 2 360 60\nl 0\na 30\n~ 10\nb 20\n")
    signal = open_signal(tmp_path / "m.hea")
    assert_slices_equal(signal, wfdb.rdrecord(str(tmp_path / "m")).p_signal)
    assert signal.counts_are_exact


@pytest.mark.parametrize(
    ("gain", "unit", "counts_per_unit"),
    [("2/uV", "mV", 2000), ("2/µV", "mV", 2000), ("2000/V", "mV", 2), ("2/NU", "", 2), ("0", "", 200)],
)
def test_voltages_are_in_millivolts(tmp_path, gain, unit, counts_per_unit):
    signal = open_signal(write_by_hand(tmp_path, f"r.dat 16 {gain} 16 5 1 3 0 lead one"))
    assert signal.channels == (Channel("lead one", unit, counts_per_unit, 5),)


def test_options_never_override_the_header(tmp_path, caplog):
    signal = open_signal(write_by_hand(tmp_path, "r.dat 16 100/mV"), rate_hz=250, unit="uV")
    assert (signal.rate_hz, signal.channels[0].counts_per_unit) == (500, 100)
    assert "states its own rate" in caplog.text


def test_a_cut_file_gives_what_it_holds(tmp_path, noise, caplog):
    path = write_record(tmp_path, noise(100, bits=12), 212)
    os.truncate(tmp_path / "r.dat", 3 * 40 + 2)
    np.testing.assert_array_equal(open_signal(path).counts(), noise(100, bits=12)[:40])
    assert "cut after 40 of 100" in caplog.text


@pytest.mark.parametrize(
    ("record_line", "signal_line", "cause"),
    [
        ("r 1 500", "../r.dat 16", "outside its folder"),
        ("r 1 500", "other.dat 16", "other.dat"),
        ("r 1 500", "r.dat 17", "format 17"),
        ("r 1 500", "r.dat 16 high", "r.dat 16 high"),
        ("r 1 fast", "r.dat 16", "r 1 fast"),
        ("r 2 500", "r.dat 16", "1 of its 2"),
        ("r 0 500", "", "no signals"),
        ("r/1 1 500", "r 2", "segment with segments"),
        ("r 1 500 2", "r.dat 516", "cannot decode"),
        ("r 1 500", ".. 16", "outside its folder"),
        ("r/1 1 500", "../r 2", "outside its folder"),
        ("r 2 500", "r.dat 16\nr.dat 80", "several formats"),
        ("r 1 500", "r.dat 16 1e-320", "not a valid"),
        ("r 1 1e300", "r.dat 16", "limits are"),
        ("r 99999 500", "r.dat 16", "limit is 1024"),
        ("r/999999 1 500", "r 2", "limit is 100000"),
        ("r 1 500", "r.dat 16x99999", "limit is 10000"),
        ("r 1 500", "r.dat 16:999999", "limit is 100000"),
        ("r 1 500 9999999999999", "~ 0", "limit of 1,000,000,000"),
    ],
)
def test_a_bad_header_gets_its_cause(tmp_path, record_line, signal_line, cause):
    with pytest.raises(HolterError, match=cause):
        open_signal(write_by_hand(tmp_path, signal_line, record_line=record_line)).read()


@pytest.mark.parametrize(
    ("record", "rate_hz", "ecg_leads"),
    [
        ("test01_00s", 500, 4),
        ("test01_00s_skewframe", 1000, 3),
        ("3000003_0003", 125, 2),
        ("mixedsignals", 249.89, 3),
        ("a103l", 250, 2),
        ("041s/041s", 500, 3),
    ],
)
def test_real_records_are_what_wfdb_reads(shared, caplog, record, rate_hz, ecg_leads):
    header = shared(f"samples/wfdb/{record}.hea")
    signal = open_signal(header)
    columns = wfdb.rdrecord(str(header.with_suffix("")), smooth_frames=False).e_p_signal
    longest = max(map(len, columns))
    assert_slices_equal(signal, np.column_stack([np.repeat(c, longest // len(c)) for c in columns]))
    assert (signal.rate_hz, len(signal.select_ecg().channels)) == (pytest.approx(rate_hz), ecg_leads)
    assert signal.channel_rates_hz == pytest.approx([rate_hz * len(c) / longest for c in columns])
    assert not caplog.records


@pytest.mark.parametrize("frames", [60, 61, 62])
@pytest.mark.parametrize("layout", [("", ""), ("x2", ":3"), (":1+5", "x3+5")])
@pytest.mark.parametrize("fmt", [16, 24, 32, 61, 80, 160, 212, 310, 311])
def test_any_bytes_are_what_wfdb_reads(tmp_path, fmt, layout, frames):
    data = np.random.default_rng(fmt).integers(0, 256, 2000, np.uint8)
    if fmt == 311:
        data[3 + 5 * ("+" in layout[0]) :: 4] &= 63  # the spare bits, which wfdb takes for data
    lines = "\n".join(f"r.dat {fmt}{each} 10" for each in layout)
    path = write_by_hand(tmp_path, lines, data.tobytes(), f"r 2 500 {frames}")
    columns = wfdb.rdrecord(str(path.with_suffix("")), smooth_frames=False).e_p_signal
    signal = open_signal(path)
    for number, column in enumerate(columns, start=1):
        assert_slices_equal(signal.select(number), column[:, None])


def test_differences_can_be_read_in_any_order(tmp_path, noise, monkeypatch, caplog):
    monkeypatch.setattr("holter.storage.formats.wfdb.segment.SUM_STEP_VALUES", 30)
    steps = noise(200, 3, bits=8).astype(np.int8)
    fast, slow = 5 + steps[:, :2].cumsum(), steps[:, 2].cumsum() - 9
    lines = f"r.dat 8x2 1 8 0 5 {fast.sum()}\nr.dat 8 1 8 0 -9 {slow.sum()}"
    signal = open_signal(write_by_hand(tmp_path, lines, steps.tobytes(), "r 2 500 200"))
    assert_slices_equal(signal, np.column_stack([fast, slow.repeat(2)]))
    assert not caplog.records


def test_a_signal_that_is_not_stored_is_lost(tmp_path):
    signal = open_signal(write_by_hand(tmp_path, "~ 0\nr.dat 16", record_line="r 2 500 2"))
    assert signal.counts().tolist() == [[LOST, 1], [LOST, 2]]


@pytest.mark.parametrize("fmt", [16, 212, 80, 516])
def test_a_wrong_checksum_is_one_warning_once_all_is_read(tmp_path, noise, caplog, fmt):
    header = write_record(tmp_path, noise(100, bits=8), fmt).with_suffix(".hea")
    *lines, last = [line.split() for line in header.read_text().splitlines()]
    last[6] = str(int(last[6]) + 1)
    header.write_text("\n".join(map(" ".join, [*lines, last])))
    signal = open_signal(header)
    signal.read(0, 60), signal.read(80, 100)
    assert not caplog.records
    signal.read(50, 100), signal.read()
    assert caplog.text.count("fails the checksum of V1;") == len(caplog.records) == 1


def test_a_checksum_of_zero_stands_for_none(tmp_path, caplog):
    signal = open_signal(write_by_hand(tmp_path, "r.dat 16 200 16 0 1 0", record_line="r 1 500 2"))
    assert (signal.counts().sum(), caplog.records) == (3, [])


def test_a_stale_count_is_a_warning(tmp_path, caplog):
    assert open_signal(write_by_hand(tmp_path, "r.dat 16", record_line="r 1 500 1")).samples == 1
    assert "states 1 samples, but its data has 2" in caplog.text
    (tmp_path / "m.hea").write_text("m/2 1 500 9\nr 1\nr 1\n")
    assert open_signal(tmp_path / "m").samples == 2
    assert "states 9 samples, but lists 2" in caplog.text


def test_a_cut_flac_file_gives_its_whole_blocks(tmp_path, noise, caplog):
    path = write_record(tmp_path, noise(20_000), 516)
    os.truncate(tmp_path / "r.dat", 55_000)  # three blocks of 4096 rows, and a part of one
    counts = open_signal(path).counts()
    assert len(counts) >= 3 * 4096 - 1
    np.testing.assert_array_equal(counts, noise(20_000)[: len(counts)])
    assert "the data is cut" in caplog.text


def test_damage_within_a_flac_file_is_never_read_as_samples(tmp_path, noise):
    path = write_record(tmp_path, noise(40_000), 516)
    with (tmp_path / "r.dat").open("r+b") as file:
        file.seek(25_000)
        file.write(b"damage")
    with pytest.raises(HolterError, match="damaged"):
        open_signal(path).read()


@pytest.mark.parametrize(
    ("base", "expected"),
    [
        ("8:26:04.25 26/10/1994", datetime(1994, 10, 26, 8, 26, 4, 250_000)),
        ("0:0:0 1/2/2003", datetime(2003, 2, 1)),
        ("8:26:04", None),
        ("0:0:0 0/0/0", None),
    ],
)
def test_the_start_needs_a_time_and_a_date(tmp_path, base, expected):
    assert (
        open_signal(write_by_hand(tmp_path, "r.dat 16", record_line=f"r 1 500 2 {base}")).start_time
        == expected
    )


def test_a_readers_remarks_are_no_markers(tmp_path):
    wfdb.wrsamp(
        "a", 250, ["mV"], ["I"], np.sin(np.arange(99.0))[:, None], fmt=["16"], write_dir=str(tmp_path)
    )
    wfdb.wrann("a", "atr", np.array([5, 9]), ['"'] * 2, aux_note=["MISSB", "dizzy"], write_dir=str(tmp_path))
    assert [(event.start, event.detail) for event in open_signal(tmp_path / "a").events] == [(9, "dizzy")]
