"""Spectra of one channel, and the figures that describe them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from holter.errors import UsageError
from holter.lab.common import fourier
from holter.lab.common.blocks import Array, Samples, Starts, segments, unbroken_runs
from holter.lab.common.fourier import hamming, squared_fft

AVERAGED_FFT = 1 << 21  # samples in each, where one FFT would be too long

Band = tuple[float, float]  # in Hz


def check_band(band: Band, rate_hz: float, flag: str) -> None:
    if band[1] > rate_hz / 2:
        raise UsageError(
            f"{band[0]:g} to {band[1]:g} Hz reaches above {rate_hz / 2:g} Hz, which is half the sample rate "
            f"and the most that the samples hold; lower {flag}"
        )


@dataclass(frozen=True, eq=False)
class Density:
    """One-sided, in the signal's unit squared per Hz. A frequency is None where there is no power."""

    frequency_hz: Array
    values: Array
    step_hz: float
    # 1 / the segments' length before it was rounded to whole samples. Bands go by it, or a clock that is
    # a few ppm slow would move the 8 Hz bin from alpha to theta.
    nominal_step_hz: float | None = None

    def band(self, band: Band) -> "Density":
        """From its low edge up to, but without, its high edge, so that neighbours share no bin."""
        inside = self.bins(band)
        return replace(self, frequency_hz=self.frequency_hz[inside], values=self.values[inside])

    def bins(self, band: Band) -> slice:
        nudged_hz = (self.frequency_hz / self.step_hz + 1e-9) * (self.nominal_step_hz or self.step_hz)
        is_top = band[1] >= self.frequency_hz[-1] - 1e-9 * self.step_hz
        low, high = np.searchsorted(nudged_hz, band).tolist()
        return slice(low, None if is_top else high)

    @property
    def power(self) -> float:
        return float(self.values.sum() * self.step_hz)

    @property
    def peak_hz(self) -> float | None:
        """The highest bin above 0 Hz."""
        above_zero = np.where(self.frequency_hz > 0, self.values, 0)
        return float(self.frequency_hz[above_zero.argmax()]) if above_zero.any() else None

    @property
    def mean_hz(self) -> float | None:
        return float(np.average(self.frequency_hz, weights=self.values)) if self.power else None

    @property
    def median_hz(self) -> float | None:
        """Half of the power lies below it. Each bin's is spread evenly over its width."""
        if not self.power:
            return None
        below = np.cumsum(self.values)
        middle = int(np.searchsorted(below, below[-1] / 2))
        beyond = (below[middle] - below[-1] / 2) / self.values[middle]
        return max(0.0, float(self.frequency_hz[middle] + (0.5 - beyond) * self.step_hz))


def periodograms(
    values: Samples, rate_hz: float, starts: Starts, length: int, less_mean: bool = True
) -> Iterator[Array]:
    """Batches of (segments, bins): the density of each Hamming segment, or NaN if it holds a loss."""
    window = hamming(length)
    scale = 2 / (rate_hz * (window @ window))
    for batch in segments(values, starts, length):
        if less_mean:
            batch -= batch[:, :1].copy()  # so that a flat line has no power at all
            batch -= batch.mean(axis=1, keepdims=True)
        batch *= window
        densities = squared_fft(batch)
        densities *= scale
        densities[:, [0, -1] if length % 2 == 0 else 0] /= 2  # these have no mirror image
        yield densities


def welch(values: Samples, rate_hz: float, length: int, overlap: float = 0.5) -> Density | None:
    """Hamming segments of `length` samples, each less its mean, that span no gap. None if none fits."""
    hop = length - min(int(overlap * length), length - 1)
    total, count = np.zeros(length // 2 + 1), 0
    for start, stop in unbroken_runs(values):
        if starts := range(start, stop - length + 1, hop):
            for batch in periodograms(values, rate_hz, starts, length):
                total += batch.sum(axis=0)
            count += len(starts)
    return Density(fft.rfftfreq(length, 1 / rate_hz), total / count, rate_hz / length) if count else None


@dataclass(frozen=True, eq=False)
class Amplitudes:
    """One-sided, in the signal's unit: a sine wave that lies on a bin reads as its amplitude."""

    values: Samples
    step_hz: float
    segments: int  # whose RMS they are
    peak: tuple[float, float] | None  # the frequency and amplitude of the highest line above 0 Hz


def amplitudes(values: Samples, rate_hz: float) -> Amplitudes:
    """Of the longest stretch without a gap, less its mean, through a Hamming window.

    If that is too long for one FFT, they are the RMS of those of the fewest segments that cover it.
    """
    start, stop = max(unbroken_runs(values), key=lambda run: run[1] - run[0])
    length = stop - start if stop - start <= fourier.LONGEST_FFT else AVERAGED_FFT
    starts = np.linspace(start, stop - length, -((start - stop) // length)).astype(np.int64)
    lines = np.zeros(length // 2 + 1)
    for batch in periodograms(values, rate_hz, starts, length):
        lines += batch.sum(axis=0)
    window = hamming(length)
    lines *= 2 * rate_hz * (window @ window) / window.sum() ** 2 / len(starts)
    lines[[0, -1] if length % 2 == 0 else 0] /= 2  # these have no mirror image
    lines = np.sqrt(lines)
    return Amplitudes(lines, rate_hz / length, len(starts), _peak(lines, rate_hz / length))


def _peak(lines: Array, step_hz: float) -> tuple[float, float] | None:
    """Found between the bins."""
    if not lines[1:].any():
        return None
    top = 1 + int(lines[1:].argmax())
    around = lines[top - 1 : top + 2]
    if len(around) < 3 or around[0] >= around[1] or not around.all():
        return top * step_hz, float(lines[top])
    # The higher neighbour's share tells the offset, by the shape of the Hamming window's main lobe.
    offsets = np.linspace(0, 0.5, 501)
    offset = float(np.interp(around[::2].max() / around[1], _lobe(1 - offsets) / _lobe(offsets), offsets))
    bins = top + (offset if around[2] > around[0] else -offset)
    return bins * step_hz, float(around[1] / _lobe(np.array(offset)))


def _lobe(bins: Array) -> Array:
    return np.asarray(np.sinc(bins) + 0.23 / 0.54 * (np.sinc(bins - 1) + np.sinc(bins + 1)))
