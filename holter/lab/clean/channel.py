"""What `holter clean` does to one channel."""

import math
from functools import partial

import numpy as np
from scipy import fft

from holter.lab.clean import stft
from holter.lab.clean.settings import Settings
from holter.lab.common import filters
from holter.lab.common.blocks import Array, Samples, mapped
from holter.lab.common.filters import each_run
from holter.lab.common.mains import notch_reach, notched
from holter.lab.common.padding import Hum, across_gaps, bridging
from holter.lab.common.spectral import Density

GAUSSIAN_CYCLES = 2  # of its frequency; its response has then fallen to exp(-4 pi^2)
RINGING_RATIO = 12  # of the rate to its frequency, below which it is cut off at half the rate
MARGIN_S = 5  # for the baseline filter, and for the ringing of a Gaussian near half the rate


def clean(
    values: Samples,
    rate_hz: float,
    settings: Settings,
    hum: Hum | None,
    noise: Density | None = None,
    counts_per_unit: float = 1,
) -> Samples:
    """Frames count from the first sample, so blocks agree. What is lost stays NaN."""
    if hum or noise:
        values = _without_hum_and_noise(values, rate_hz, hum, noise, settings.notch)
    margin = math.ceil(MARGIN_S * rate_hz)

    def without_baseline(run: Array) -> Array:
        return _without_baseline(run * counts_per_unit, rate_hz) / counts_per_unit

    def filtered(whole: Samples) -> Samples:
        if low_pass_hz := settings.gaussian_hz:
            low_pass = partial(gaussian_low_pass, rate_hz=rate_hz, frequency_hz=low_pass_hz)
            reach = math.ceil(GAUSSIAN_CYCLES * rate_hz / low_pass_hz)
            reach += margin if low_pass_hz > rate_hz / RINGING_RATIO else 0
            whole = mapped(whole, partial(each_run, function=low_pass), reach)
        if settings.band_hz:
            whole = filters.band_pass(whole, rate_hz, settings.band_hz)
        if settings.baseline:
            hop = stft.hop_length(rate_hz)
            whole = mapped(whole, partial(each_run, function=without_baseline), margin, hop)
        return whole

    return bridging(values, rate_hz, filtered)


def gaussian_low_pass(run: Array, rate_hz: float, frequency_hz: float) -> Array:
    """Multiplies the spectrum by exp(-f^2 / frequency^2). The ends are mirrored."""
    pad = max(math.ceil(GAUSSIAN_CYCLES * rate_hz / frequency_hz), 100)  # at a low rate it rings for longer
    length = fft.next_fast_len(len(run) + 2 * pad, real=True)
    bins = fft.rfft(np.pad(run - run[0], (pad, length - len(run) - pad), "reflect"))
    bins *= np.exp(-np.square(fft.rfftfreq(length, 1 / rate_hz) / frequency_hz))
    return np.asarray(fft.irfft(bins, length)[pad : pad + len(run)] + run[0])


def _without_hum_and_noise(
    values: Samples, rate_hz: float, hum: Hum | None, noise: Density | None, by_notch: bool
) -> Samples:
    hop = stft.hop_length(rate_hz)
    floor = stft.noise_amplitudes(noise, rate_hz, hop) if noise else None

    def change(bins: stft.Bins) -> stft.Bins:
        bins = stft.without_harmonics(bins, rate_hz, hum) if hum and not by_notch else bins
        return bins if floor is None else stft.without_noise(bins, floor)

    def apply(run: Array) -> Array:
        run = notched(run, rate_hz, hum) if hum and by_notch else run
        return stft.in_frames(run, hop, change) if noise or not by_notch else run

    reach = stft.HOPS * hop + (notch_reach(rate_hz, hum) if hum and by_notch else 0)
    return across_gaps(values, rate_hz, hum, apply, stft.HOPS * hop, reach, hop)


def _without_baseline(counts: Array, rate_hz: float) -> Array:
    """The recorder's filter, whose fixed-point sums are made for 16-bit counts."""
    from holter.dsp.filters.baseline import BaselineFilter

    row = (counts - np.median(counts)).astype(np.float32)[None]
    return np.asarray(BaselineFilter(rate_hz).push(row, last=True)[0], np.float64)
