"""What `holter clean` does to one channel."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from holter.lab.clean.frames import (
    HOPS,
    Bins,
    hop_length,
    in_frames,
    noise_amplitudes,
    without_harmonics,
    without_noise,
)
from holter.lab.common import filters
from holter.lab.common.mains import notched
from holter.lab.common.mains_edges import FIT_S, Hum, across_gaps, bridging
from holter.lab.common.spectral import Array, Band, Density

GAUSSIAN_CYCLES = 2  # of its frequency; its response has then fallen to exp(-4 pi^2)
BASELINE_REACH_S = 1.0


@dataclass(frozen=True, slots=True)
class Recipe:
    low_pass_hz: float | None = None
    band: Band | None = None
    notch: bool = False  # in place of replacing bins
    baseline: bool = False

    def reach(self, rate_hz: float) -> int:
        """The samples on either side that decide a cleaned one: a whole number of hops."""
        edge_hz = (self.band[0] or self.band[1]) if self.band else math.inf
        reach_s = FIT_S + self.baseline * BASELINE_REACH_S + GAUSSIAN_CYCLES / (self.low_pass_hz or math.inf)
        reach_s += 2 * filters.SETTLING_CYCLES / edge_hz
        hop = hop_length(rate_hz)
        return (HOPS + math.ceil(min(reach_s, 1e12) * rate_hz / hop)) * hop


def clean(
    values: Array,
    rate_hz: float,
    recipe: Recipe,
    hum: Hum | None,
    noise: Density | None = None,
    counts_per_unit: float = 1,
) -> Array:
    """Frames count from the first sample, so blocks that begin on a hop agree. What is lost stays NaN."""
    if hum or noise:
        values = _without_hum_and_noise(values, rate_hz, hum, noise, recipe.notch)

    def filtered(run: Array) -> Array:
        if recipe.low_pass_hz:
            run = gaussian_low_pass(run, rate_hz, recipe.low_pass_hz)
        if recipe.band:
            run = filters.band_pass(run, rate_hz, recipe.band)
        return _without_baseline(run * counts_per_unit, rate_hz) / counts_per_unit if recipe.baseline else run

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
    hop = hop_length(rate_hz)
    floor = noise_amplitudes(noise, rate_hz, hop) if noise else None

    def change(bins: Bins) -> Bins:
        bins = without_harmonics(bins, rate_hz, hum) if hum and not by_notch else bins
        return bins if floor is None else without_noise(bins, floor)

    def apply(run: Array) -> Array:
        run = notched(run, rate_hz, hum) if hum and by_notch else run
        return in_frames(run, hop, change) if noise or not by_notch else run

    return across_gaps(values, rate_hz, hum, HOPS * hop, apply, hop)


def _without_baseline(counts: Array, rate_hz: float) -> Array:
    """The recorder's filter, whose fixed-point sums are made for 16-bit counts."""
    from holter.dsp.filters.baseline import BaselineFilter

    row = (counts - np.median(counts)).astype(np.float32)[None]
    return np.asarray(BaselineFilter(rate_hz).push(row, last=True)[0], np.float64)
