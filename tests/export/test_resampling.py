import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from holter.errors import UsageError
from holter.export.resampling import resampled
from holter.model.episodes import Episode
from holter.storage.formats.array import from_array
from holter.storage.signal import derived

TRUE_HZ = 4031.237


def tones(*frequencies_hz, lost=(), offset_mv=0):
    values = offset_mv + np.sin(2 * np.pi * np.outer(np.arange(20_000) / TRUE_HZ, frequencies_hz))
    for run in lost:
        values[run] = np.nan
    return derived(from_array(values, 4000, "mV"), measured_rate_hz=TRUE_HZ)


def test_the_pass_band_keeps_its_size_and_time_and_nothing_is_folded_into_it():
    low = resampled(tones(1, 199, 251, 1010, offset_mv=5000), 500)
    values, times_s = low.read()[50:-50] - 5000, np.arange(low.samples)[50:-50] / 500
    assert (low.true_rate_hz, low.samples) == (500, 2481)
    assert np.abs(values[:, :2] - np.sin(2 * np.pi * np.outer(times_s, (1, 199)))).max() < 0.006
    assert np.abs(values[:, 2:]).max() < 0.001


def test_short_losses_are_bridged_and_a_gap_stays_one():
    low = resampled(tones(5, lost=(slice(0, 2), slice(1000, 1003), slice(8000, 9000), slice(-1, None))), 500)
    values = low.read()[:, 0]
    lost_s = np.flatnonzero(np.isnan(values)) / 500
    assert 8000 / TRUE_HZ - 0.05 < lost_s[0] <= 8000 / TRUE_HZ
    assert 9000 / TRUE_HZ <= lost_s[-1] < 9000 / TRUE_HZ + 0.05
    assert len(lost_s) == round((lost_s[-1] - lost_s[0]) * 500) + 1
    assert np.nanmax(np.abs(values - np.sin(2 * np.pi * 5 * np.arange(low.samples) / 500))[20:-20]) < 0.002


@given(st.integers(0, 2480), st.integers(1, 600))
def test_any_slice_is_that_of_the_whole(start, length):
    low = resampled(tones(7, lost=(slice(None, None, 97), slice(8000, 8049), slice(9000, 9048))), 500)
    np.testing.assert_allclose(low.read(start, start + length), low.read()[start : start + length], atol=1e-6)


def test_marks_keep_their_time():
    events = [Episode("marker", 4031, 4031), Episode("marker", 19_999, 19_999)]
    low = resampled(derived(tones(1), events=events), 100)
    assert [(event.start, event.stop) for event in low.events] == [(100, 100), (low.samples - 1,) * 2]


def test_a_higher_rate_is_refused():
    with pytest.raises(UsageError, match="choose from 1 up to"):
        resampled(tones(1), 5000)
