import numpy as np
import pytest
from scipy import ndimage, signal

from holter.dsp.filters.baseline import BaselineFilter
from holter.dsp.filters.decimator import Bridge, Decimator, to_filtered_rate
from holter.dsp.filters.display import LOW_PASS_HZ, LOW_PASS_TAPS
from holter.dsp.filters.fir import forward_backward, resampler
from holter.dsp.gaps import GapFinder
from holter.dsp.qrs.slopes import smoother
from holter.model.episodes import Episode
from holter.model.stream import LOST
from tests.dsp.synthetic import P, ecg, heartbeats, run

NOISE = np.random.default_rng(1).normal(size=(3, 8000)).astype(np.float32)


def test_low_pass_equals_scipy_filtfilt():
    expected = signal.filtfilt(
        signal.firwin(LOW_PASS_TAPS, LOW_PASS_HZ, fs=500), 1, NOISE, padtype="constant"
    )
    got = forward_backward(500, LOW_PASS_HZ, LOW_PASS_TAPS).push(NOISE, last=True)
    np.testing.assert_allclose(got, expected, atol=1e-5)


def test_baseline_equals_scipy_opening_and_closing():
    padded = np.pad(NOISE.cumsum(axis=1), ((0, 0), (400, 400)), "edge")
    upright = ndimage.grey_closing(ndimage.grey_opening(padded, (1, 101)), (1, 151))
    mirrored = ndimage.grey_opening(ndimage.grey_closing(padded, (1, 101)), (1, 151))
    baseline = ndimage.uniform_filter1d((upright + mirrored) / 2, 301)
    got = BaselineFilter(500).push(padded[:, 400:-400], last=True)
    np.testing.assert_allclose(got, (padded - baseline)[:, 400:-400], atol=1e-3)


def test_an_inverted_t_wave_survives_the_baseline_filter():
    times_s = heartbeats()
    filtered = run(ecg(times_s, waves=(P, (0, 0.02, -0.6), (0.27, 0.07, -0.3)), noise_mv=0)).filtered[:, 0]
    at = np.round(times_s * 500).astype(int)
    np.testing.assert_allclose(filtered[at + 135] - filtered[at - 40], -0.3, atol=0.05)


def test_decimation_equals_scipy_resample_poly():
    taps = signal.firwin(81, 200, window=("kaiser", 6), fs=4000)
    expected = signal.resample_poly(NOISE, 1, 8, axis=1, window=taps, padtype="edge")
    np.testing.assert_allclose(resampler(4000, 500, 200, 2, 6).push(NOISE, last=True), expected, atol=1e-5)


@pytest.mark.parametrize("rate_hz", [125, 128, 360, 513.625, 1000, 8000, 44100])
def test_resampling_neither_delays_nor_drifts(rate_hz):
    wave = np.sin(2 * np.pi * 7 * np.arange(int(40 * rate_hz)) / rate_hz)
    got = smoother(rate_hz).push(wave[None].astype(np.float32), last=True)[0]
    assert abs(len(got) - 40 * 250) <= 1
    np.testing.assert_allclose(
        got[50:-50], np.sin(2 * np.pi * 7 * np.arange(len(got)) / 250)[50:-50], atol=0.015
    )


@pytest.mark.parametrize("tone_hz", [50, 60, 480, 1510])
def test_hum_and_what_would_alias_are_removed(tone_hz):
    tone = np.sin(2 * np.pi * tone_hz * np.arange(8000) / 4000)[None].astype(np.float32)
    assert np.abs(smoother(4000).push(tone, last=True)[0, 50:-50]).max() < 0.005


def test_filtered_signal_is_in_millivolts_without_offset_or_wander():
    times_s = heartbeats()
    clean = ecg(times_s, rate_hz=2000, noise_mv=0)
    wander = 300 + 0.5 * np.sin(2 * np.pi * 0.1 * np.arange(len(clean)) / 2000)
    filtered = run(clean + wander, 2000, counts_per_mv=82).filtered[:, 0]
    assert len(filtered) == 30 * 500
    np.testing.assert_allclose(filtered[np.round(times_s * 500).astype(int)], 1.01, atol=0.03)
    assert abs(np.median(filtered)) < 0.03


def test_short_losses_are_bridged_and_long_ones_are_not():
    counts = np.arange(100, dtype=np.int16)[:, None].copy()
    counts[20:26] = counts[50:57] = LOST
    row = Bridge(500, 1).push(counts, last=True)[0]
    np.testing.assert_array_equal(
        row, np.where((np.arange(100) >= 50) & (np.arange(100) < 57), np.nan, np.arange(100))
    )


def test_a_gap_is_every_channel_lost_for_longer_than_a_bridge():
    counts = np.zeros((100, 2), np.int16)
    counts[10:16] = counts[30:60] = counts[70:80, 0] = counts[90:] = LOST
    finder = GapFinder(500)
    gaps = [gap for block in np.split(counts, [12, 35, 35, 40, 60]) for gap in finder.push(block)]
    assert gaps + finder.finish() == [Episode("gap", 30, 60), Episode("gap", 90, 100)]


def test_the_shortest_gap_is_found_wherever_it_lies():
    for start in range(20, 30):
        counts = np.zeros((100, 1), np.int16)
        counts[start : start + 7] = LOST
        assert GapFinder(500).push(counts) == [Episode("gap", start, start + 7)]


@pytest.mark.parametrize(("rate_hz", "leads"), [(1000, 12), (2000, 3), (4000, 8), (8000, 19)])
@pytest.mark.parametrize("samples", [1, 150, 9000])
def test_interleaved_leads_are_decimated_as_each_would_be_alone(rate_hz, leads, samples):
    random = np.random.default_rng(samples)
    counts = random.integers(-32767, 32768, (samples, leads), np.int16)
    for start in (-2, samples - 3, *random.integers(samples, size=samples // 200)):
        counts[max(start, 0) : start + random.integers(4, rate_hz // 60), random.integers(leads)] = LOST
    expected = to_filtered_rate(rate_hz).push(Bridge(rate_hz, leads).push(counts, last=True), last=True)
    decimator, cuts = Decimator(rate_hz, leads), np.sort(random.integers(samples // 2 + 1, size=9))
    rows = [*map(decimator.push, np.split(counts, cuts)), decimator.push(counts[:0], last=True)]
    np.testing.assert_allclose(np.concatenate(rows, axis=1), expected, atol=0.02)  # counts, of 32767
    np.testing.assert_array_equal(np.concatenate(rows, axis=1), Decimator(rate_hz, leads).push(counts, True))
