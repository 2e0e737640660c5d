import numpy as np
import pytest

from holter.errors import UsageError
from holter.lab.common.filters import band_pass


@pytest.mark.parametrize("rate_hz", [128, 513.625, 44100])
@pytest.mark.parametrize(("frequency_hz", "gain"), [(0.2, 0), (1, 0.5), (8, 1), (30, 0.5)])
def test_gain_without_delay(rate_hz, frequency_hz, gain):
    times_s = np.arange(round(12 * rate_hz)) / rate_hz
    sine = np.sin(2 * np.pi * frequency_hz * times_s)
    inside = abs(times_s - 6) < 2
    np.testing.assert_allclose(band_pass(sine, rate_hz, (1, 30))[:][inside], gain * sine[inside], atol=1e-3)


def test_offset_and_drift_leave_no_trace_even_at_the_ends():
    noise = np.random.default_rng(0).normal(size=2500)
    passed = band_pass(noise, 250, (1, 50))
    np.testing.assert_allclose(band_pass(noise + 6e4 + 3 * np.arange(2500), 250, (1, 50)), passed, atol=0.02)
    assert not band_pass(np.full(1000, 0.1), 250, (1, 50)).any()


def test_gaps_and_the_shortest_runs_are_kept():
    values = np.random.default_rng(0).normal(size=3000)
    values[[1, 4, 1000]] = np.nan
    values[1001:] += 1e4
    passed = band_pass(values, 250, (1, 50))
    np.testing.assert_array_equal(np.isnan(passed), np.isnan(values))
    assert np.nanmax(abs(passed)) < 4
    assert np.isnan(band_pass(np.full(9, np.nan), 250, (1, 50))).all()
    assert not len(band_pass(values[:0], 250, (1, 50)))


def test_a_side_may_be_open():
    alternating = 5 + (-1.0) ** np.arange(1000)
    np.testing.assert_allclose(band_pass(alternating, 100, (0, 10)), 5, atol=0.02)
    np.testing.assert_allclose(band_pass(alternating, 100, (1, 50)), alternating - 5, atol=0.01)
    np.testing.assert_array_equal(band_pass(alternating, 100, (0, 50)), alternating)
    with pytest.raises(UsageError, match="cannot filter"):
        band_pass(alternating, 100, (1e-9, 10))
