import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from holter.errors import HolterError, UsageError
from holter.storage.reader import open_signal

TABLE = np.arange(60).reshape(20, 3)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("npy") / "array.npy"


@given(
    dtype=st.sampled_from(["u1", "<i2", ">i2", ">u4", "i8", "f2", ">f4", "f8", "g"]),
    order=st.sampled_from("CF"),
    turned=st.booleans(),
    width=st.integers(1, 3),
)
def test_any_type_order_and_orientation(path, dtype, order, turned, width):
    table = TABLE[:, :width]
    np.save(path, np.array(table.T if turned else table, dtype, order=order))
    signal = open_signal(path, rate_hz=100, unit="uV")
    np.testing.assert_array_equal(signal.read(3, 17), table[3:17] / 1000)
    np.testing.assert_array_equal(signal.counts(), table)


def test_time_along_the_second_axis_is_said(path, caplog):
    np.save(path, TABLE.T)
    assert open_signal(path, rate_hz=100).samples == 20
    assert "second axis is taken for time" in caplog.text


@pytest.mark.filterwarnings("ignore:Stored array in format 3.0")
def test_fields_are_channels(path, caplog):
    np.save(path, np.array([(1, "a", 2.5), (3, "b", np.inf)], [("II", ">i2"), ("note", "U3"), ("心", "f4")]))
    signal = open_signal(path, rate_hz=100)
    assert [channel.name for channel in signal.channels] == ["II", "心"]
    np.testing.assert_array_equal(signal.read(), [[1, 2.5], [3, np.nan]])
    assert "left out: ['note']" in caplog.text


@pytest.mark.parametrize(("order", "samples", "lost"), [("C", 18, 0), ("F", 20, 5)])
def test_a_cut_file_gives_what_it_holds(path, caplog, order, samples, lost):
    np.save(path, np.array(TABLE, "i2", order=order))
    path.write_bytes(path.read_bytes()[:-9])
    values = open_signal(path, rate_hz=100).read()
    assert (len(values), np.isnan(values).sum()) == (samples, lost)
    assert "cut short" in caplog.text


@pytest.mark.parametrize(
    ("array", "words"),
    [
        (np.array([{}, 1], object), "never loaded"),
        (np.array(["a", "b"]), "no real numbers"),
        (np.ones(4, complex), "no real numbers"),
        (np.ones((2, 3, 4)), r"shape \(2, 3, 4\)"),
        (np.ones((300, 300), "u1"), "at most 256 channels"),
        (np.ones((0, 3)), "no samples"),
    ],
)
def test_what_is_no_signal_is_refused(path, array, words):
    np.save(path, array)
    with pytest.raises(HolterError, match=words):
        open_signal(path, rate_hz=100)


def test_the_rate_and_a_sound_header_are_needed(path):
    np.save(path, TABLE)
    with pytest.raises(UsageError, match="--rate"):
        open_signal(path)
    path.write_bytes(path.read_bytes().replace(b"shape", b"sh(pe"))
    with pytest.raises(HolterError, match="is damaged"):
        open_signal(path, rate_hz=100)
