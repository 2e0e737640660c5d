"""What `holter clean` does to one channel."""

import math

import numpy as np
from scipy import fft

from holter.lab.clean import stft
from holter.lab.clean.settings import Settings
from holter.lab.common import filters
from holter.lab.common.mains import notched
from holter.lab.common.padding import FIT_S, Hum, across_gaps, bridging
from holter.lab.common.spectral import Array, Density

GAUSSIAN_CYCLES = 2  # of its frequency; its response has then fallen to exp(-4 pi^2)
BASELINE_MARGIN_S = 1.0


def margin_samples(settings: Settings, rate_hz: float) -> int:
    """The samples on either side that decide a cleaned one: a whole number of hops."""
    edge_hz = (settings.band_hz[0] or settings.band_hz[1]) if settings.band_hz else math.inf
    low_pass_s = GAUSSIAN_CYCLES / (settings.gaussian_hz or math.inf)
    margin_s = FIT_S + settings.baseline * BASELINE_MARGIN_S + low_pass_s
    margin_s += 2 * filters.SETTLING_CYCLES / edge_hz
    hop = stft.hop_length(rate_hz)
    return (stft.HOPS + math.ceil(min(margin_s, 1e12) * rate_hz / hop)) * hop


def clean(
    values: Array,
    rate_hz: float,
    settings: Settings,
    hum: Hum | None,
    noise: Density | None = None,
    counts_per_unit: float = 1,
) -> Array:
    """Frames count from the first sample, so blocks that begin on a hop agree. What is lost stays NaN."""
    if hum or noise:
        values = _without_hum_and_noise(values, rate_hz, hum, noise, settings.notch)

    def filtered(run: Array) -> Array:
        if settings.gaussian_hz:
            run = gaussian_low_pass(run, rate_hz, settings.gaussian_hz)
        if settings.band_hz:
            run = filters.band_pass(run, rate_hz, settings.band_hz)
        if settings.baseline:
            run = _without_baseline(run * counts_per_unit, rate_hz) / counts_per_unit
        return run

    return bridging(values, rate_hz, filtered)


def gaussian_low_pass(run: Array, rate_hz: float, frequency_hz: float) -> Array:
    """Multiplies the spectrum by exp(-f^2 / frequency^2). The ends are mirrored."""
    pad = max(math.ceil(GAUSSIAN_CYCLES * rate_hz / frequency_hz), 100)  # at a low rate it rings for longer
    length = fft.next_fast_len(len(run) + 2 * pad, real=True)
    bins = fft.rfft(np.pad(run - run[0], (pad, length - len(run) - pad), "reflect"))
    bins *= np.exp(-np.square(fft.rfftfreq(length, 1 / rate_hz) / frequency_hz))
    return np.asarray(fft.irfft(bins, length)[pad : pad + len(run)] + run[0])


def _without_hum_and_noise(
    values: Array, rate_hz: float, hum: Hum | None, noise: Density | None, by_notch: bool
) -> Array:
    hop = stft.hop_length(rate_hz)
    floor = stft.noise_amplitudes(noise, rate_hz, hop) if noise else None

    def change(bins: stft.Bins) -> stft.Bins:
        bins = stft.without_harmonics(bins, rate_hz, hum) if hum and not by_notch else bins
        return bins if floor is None else stft.without_noise(bins, floor)

    def apply(run: Array) -> Array:
        run = notched(run, rate_hz, hum) if hum and by_notch else run
        return stft.in_frames(run, hop, change) if noise or not by_notch else run

    return across_gaps(values, rate_hz, hum, stft.HOPS * hop, apply, hop)


def _without_baseline(counts: Array, rate_hz: float) -> Array:
    """The recorder's filter, whose fixed-point sums are made for 16-bit counts."""
    from holter.dsp.filters.baseline import BaselineFilter

    row = (counts - np.median(counts)).astype(np.float32)[None]
    return np.asarray(BaselineFilter(rate_hz).push(row, last=True)[0], np.float64)
