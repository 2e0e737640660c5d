"""Spectra of one channel, and the figures that describe them."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal

from holter.errors import UsageError
from holter.model.spans import runs

Array = NDArray[np.float64]
Band = tuple[float, float]  # in Hz


def check_band(band: Band, rate_hz: float, flag: str) -> None:
    if band[1] > rate_hz / 2:
        raise UsageError(
            f"{band[0]:g} to {band[1]:g} Hz reaches above {rate_hz / 2:g} Hz, which is half the sample rate "
            f"and the most that the samples hold; lower {flag}"
        )


def unbroken_runs(values: Array) -> list[tuple[int, int]]:
    """Start and stop of each stretch in which no channel is lost."""
    return runs(np.asarray(~np.isnan(values).any(axis=tuple(range(1, values.ndim)))))


def longest_run(values: Array) -> int:
    return max((stop - start for start, stop in unbroken_runs(values)), default=0)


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
        nudged_hz = (self.frequency_hz / self.step_hz + 1e-9) * (self.nominal_step_hz or self.step_hz)
        is_top = band[1] >= self.frequency_hz[-1] - 1e-9 * self.step_hz
        inside = (nudged_hz >= band[0]) & ((nudged_hz < band[1]) | is_top)
        return replace(self, frequency_hz=self.frequency_hz[inside], values=self.values[inside])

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


def welch(values: Array, rate_hz: float, length: int, overlap: float = 0.5) -> Density | None:
    """Hamming segments of `length` samples, each less its mean, that span no gap. None if none fits."""
    shared = min(int(overlap * length), length - 1)
    total, segments = np.zeros(length // 2 + 1), 0
    for start, stop in unbroken_runs(values):
        if (count := (stop - start - shared) // (length - shared)) > 0:
            run = values[start:stop] - values[start]  # so that a flat line has no power at all
            total += count * signal.welch(run, rate_hz, "hamming", length, shared)[1]
            segments += count
    return (
        Density(fft.rfftfreq(length, 1 / rate_hz), total / segments, rate_hz / length) if segments else None
    )


@dataclass(frozen=True, eq=False)
class Amplitudes:
    """One-sided, in the signal's unit: a sine wave that lies on a bin reads as its amplitude."""

    frequency_hz: Array
    values: Array

    @property
    def peak(self) -> tuple[float, float] | None:
        """The frequency and amplitude of the highest line above 0 Hz, found between the bins."""
        if not self.values[1:].any():
            return None
        top = 1 + int(self.values[1:].argmax())
        around = self.values[top - 1 : top + 2]
        if len(around) < 3 or around[0] >= around[1] or not around.all():
            return float(self.frequency_hz[top]), float(self.values[top])
        # The higher neighbour's share tells the offset, by the shape of the Hamming window's main lobe.
        offsets = np.linspace(0, 0.5, 501)
        offset = float(np.interp(around[::2].max() / around[1], _lobe(1 - offsets) / _lobe(offsets), offsets))
        bins = top + (offset if around[2] > around[0] else -offset)
        return bins * float(self.frequency_hz[1]), float(around[1] / _lobe(np.array(offset)))


def amplitudes(values: Array, rate_hz: float) -> Amplitudes:
    """Of the longest stretch without a gap, less its mean, through a Hamming window."""
    start, stop = max(unbroken_runs(values), key=lambda run: run[1] - run[0])
    run, window = values[start:stop] - values[start], signal.get_window("hamming", stop - start)
    lines = 2 * np.abs(fft.rfft((run - run.mean()) * window)) / window.sum()
    lines[[0, -1] if len(run) % 2 == 0 else 0] /= 2  # these have no mirror image
    return Amplitudes(fft.rfftfreq(len(run), 1 / rate_hz), lines)


def _lobe(bins: Array) -> Array:
    return np.asarray(np.sinc(bins) + 0.23 / 0.54 * (np.sinc(bins - 1) + np.sinc(bins + 1)))
