import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from holter.errors import HolterError, UsageError
from holter.model.stream import LOST, Channel
from holter.storage.reader import open_signal

NAN = np.nan


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    def open_text(text, encoding="utf-8", rate_hz=250, unit=None):
        path = tmp_path_factory.mktemp("text") / "ecg.txt"
        path.write_bytes(text.encode(encoding))
        return open_signal(path, rate_hz=rate_hz, unit=unit)

    return open_text


@given(
    counts=st.lists(st.tuples(st.integers(-32767, 32767), st.integers(-32767, 32767)), min_size=1),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "# 1, 2, 3\n", "Resting ECG, Müller\n\n"]),
)
def test_a_table_reads_the_same_however_it_is_saved(read, counts, marks, encoding, line_end, title):
    delimiter, point = marks
    rows = [delimiter.join(f"{count / 100:.2f}".replace(".", point) for count in row) for row in counts]
    text = title + "\n".join([f"I (µV){delimiter}II (µV)", *rows])
    signal = read(text.replace("\n", line_end), encoding)
    assert [(channel.name, channel.unit) for channel in signal.channels] == [("I", "mV"), ("II", "mV")]
    np.testing.assert_allclose(signal.read(), np.array(counts) / 100_000)
    assert signal.counts_are_exact


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1\n2\n", [[1], [2]]),
        ("0,05\n-1,5\n", [[0.05], [-1.5]]),
        ("ecg\n12,5\n13,5\n", [[12.5], [13.5]]),
        ("a,b\n12,5\n13,5\n", [[12, 5], [13, 5]]),
        ("995,1011\n" * 100, [[995, 1011]] * 100),
        ('"1,5","2"\n"3","4,5"\n', [[1.5, 2], [3, 4.5]]),
        ("1.5, 2,\n3, 4,\n", [[1.5, 2], [3, 4]]),
        ("a\tb\n1\t2\t\n3\t4\t\n", [[1, 2], [3, 4]]),
        ("  1   2e-1\n\n# note\n −3  4\n", [[1, 0.2], [-3, 4]]),
        ('NaN\n1\n""\n2\n', [[NAN], [1], [NAN], [2]]),
        ("a,b\n,\n1,\n,\n#N/A,4\n,\n", [[NAN, NAN], [1, NAN], [NAN, NAN], [NAN, 4]]),
        ("a\n#DIV/0!\n1\n#VALUE!\n2\n", [[NAN], [1], [NAN], [2]]),
        ("1;2\n3;4\n5", [[1, 2], [3, 4]]),
    ],
)
def test_rows_become_samples(read, text, expected):
    signal = read(text)
    np.testing.assert_array_equal(signal.read(), expected)
    np.testing.assert_array_equal(signal.counts() == LOST, np.isnan(expected))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("12,5\n13,5\n", "decimal comma, or two columns"),
        ("1\n2\noops\n3\n", "line 3 has 'oops'"),
        ("1\n" * 600 + "2\nx\n", "line 602 has 'x'"),
        ("a;b\nabout 5;7\n1;2\n", "line 2 has 'about 5'"),
        ("995;998\n1.011;999\n", "group thousands"),
        ("1\ninf\n", "line 2"),
        ("1;2\n3\n5;6\n", "line 2 has 1 cells"),
        ("1;2\n3;4;5\n5;6\n", "line 2 has 3 cells"),
        ("1.5;2\n1,234;3\n", "both . and ,"),
        (("1 " * 1000 + "\n") * 2, "one sample a row"),
    ],
    ids=lambda value: value[:20],
)
def test_what_cannot_be_read_is_named(read, text, cause):
    with pytest.raises(HolterError, match=cause):
        read(text)


def test_an_unknown_rate_names_the_flags(read):
    with pytest.raises(UsageError, match=r"--rate.*-F"):
        read("1\n2\n", rate_hz=None)


def test_empty_lines_in_one_column_are_reported(read, caplog):
    assert read("1\n\n2\n\n").samples == 2
    assert "skipped 1 empty lines" in caplog.text


def test_integers_are_their_own_counts(read):
    signal = read("-32767\n10\n32767\n")
    assert signal.counts().ravel().tolist() == [-32767, 10, 32767]
    assert signal.channels == (Channel("column 1", "", 1, 0),)
    assert read("5\n", unit="uV").channels == (Channel("column 1", "mV", 1000, 0),)


@pytest.mark.parametrize(
    ("values", "exact"),
    [
        ([40000, 65535, 50001], True),
        ([-32768, 1], True),
        ([100.005, -100.01], True),
        ([0, 1, 70000], False),
        ([np.pi, -1, 0], False),
        ([1e-12 / 3, -1e-12], False),
    ],
)
def test_counts_are_as_fine_as_16_bits_allow(read, values, exact):
    signal = read("".join(f"{value}\n" for value in values))
    (channel,) = signal.channels
    restored = (signal.counts().ravel().astype(float) - channel.zero_count) / channel.counts_per_unit
    assert signal.counts_are_exact == exact
    assert signal.read().ravel().tolist() == values
    np.testing.assert_allclose(restored, values, atol=0 if exact else np.ptp(values) / 131000, rtol=1e-12)


@pytest.mark.parametrize("header", ["", "time (s),ecg\n", "# t,ecg\n", "'Elapsed time','II'\n's','mV'\n"])
def test_a_time_column_is_not_a_lead(read, header):
    assert read(header + "0.0,5\n0.1,4\n0.2,6\n").select_ecg().read().tolist() == [[5], [4], [6]]


@pytest.mark.parametrize(("units", "unit"), [("-,-", ""), ("(uV),(uV)", "mV")])
def test_a_row_of_units_is_not_the_names(read, units, unit):
    channels = read(f"I,II\n{units}\n1.5,2\n").channels
    assert [(channel.name, channel.unit) for channel in channels] == [("I", unit), ("II", unit)]


def test_a_vanishing_value_is_read(read):
    assert read("0\n5e-324\n").read().tolist() == [[0], [5e-324]]
