import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from holter.lab.common.mains import find_mains, notch


def times(rate_hz, seconds=20):
    return np.arange(round(seconds * rate_hz)) / rate_hz


def sine(times_s, frequency_hz):
    return np.sin(2 * np.pi * frequency_hz * times_s + 1)


def noise(samples, seed=0):
    return np.random.default_rng(seed).normal(size=samples)


@given(st.sampled_from([50, 60]), st.floats(-0.9, 0.9), st.sampled_from([128, 130, 250, 513.625, 1000, 8000]))
def test_the_exact_frequency_is_found(nominal_hz, off_hz, rate_hz):
    at = times(rate_hz)
    values = 1e4 + sine(at, nominal_hz + off_hz) + 0.1 * noise(len(at)) + 30 * sine(at, 0.3)
    values[1000:1100] = np.nan
    assert find_mains(values, rate_hz) == pytest.approx(nominal_hz + off_hz, abs=0.005)


def test_hum_is_found_by_its_alias_by_its_harmonics_and_in_a_second():
    assert find_mains(sine(times(100), 60.1), 100) == pytest.approx(60.1, abs=0.005)
    at = times(1000)
    assert find_mains(sine(at, 100.2) + sine(at, 150.3), 1000) == pytest.approx(50.1, abs=0.005)
    assert find_mains(sine(at[:1000], 59.7), 1000) == pytest.approx(59.7, abs=0.02)


def test_what_is_no_hum_is_not_taken_for_it():
    at = times(1000)
    pulses = np.exp(-(((at % 1 - 0.5) / 0.005) ** 2))  # a line at every whole frequency
    others = [pulses, sine(at, 100), sine(at, 55), sine(at, 10), 0 * at + 3, at * np.nan, at[:1], at[:0]]
    others += [noise(samples, seed) for samples in (600, 2000, 20000) for seed in range(20)]
    assert [find_mains(values, 1000) for values in others] == [None] * len(others)
    assert find_mains(sine(times(50), 10), 50) is None


@pytest.mark.parametrize("rate_hz", [100, 250, 513.625, 10000])
def test_the_notch_neither_delays_nor_rings_at_ends_and_gaps(rate_hz):
    at = times(rate_hz)
    wanted = 500 + sine(at, 3)
    wanted[((at > 5) & (at < 6)) | ((at > 9) & (at < 9.03))] = np.nan
    np.testing.assert_allclose(notch(wanted + 10 * sine(at, 60.02), rate_hz, 60), wanted, atol=0.05)


def test_the_notch_takes_harmonics_and_scraps():
    at = times(1000)
    for values in (sine(at, 50) + sine(at, 150), at * np.nan):
        np.testing.assert_allclose(notch(values, 1000, 50, (1, 3)), 0 * values, atol=0.01)
    assert notch(np.array([np.nan, 2.0]), 1000, 50)[1] == pytest.approx(2)
