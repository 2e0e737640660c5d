"""Finds mains hum, and notches it out."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal

from holter.errors import UsageError
from holter.lab.common.blocks import Array, Samples, Starts, longest_run, segments, unbroken_runs
from holter.lab.common.filters import ringing_samples
from holter.lab.common.fourier import squared_fft
from holter.lab.common.padding import DRIFT_HZ, Hum, across_gaps, aliased
from holter.lab.common.spectral import Density

NOMINAL_HZ = (50, 60)
SEGMENT_S, SHORTEST_S = 4.0, 0.5
LOWEST_LINE_HZ = 30  # a line below it is more likely physiological than an alias of the mains
NEIGHBOURS_HZ = 4.5  # on each side: wide enough to hold a harmonic of any heart rate
ROUNDING = 1e-10  # of the highest density: a weaker line is rounding error
NOTCH_Q, WIDEST_NOTCH_HZ, NOTCH_SETTLES_S = 30, 10, 3.0
LONGEST_RING_S = 600


def mains_candidates_hz(asked_hz: int | None, rate_hz: float) -> tuple[int, ...]:
    """Those to look for, by --mains: 50 or 60, 0 for none, or None for either."""
    if asked_hz and (alias_hz := aliased(asked_hz, rate_hz)) < LOWEST_LINE_HZ:
        raise UsageError(
            f"{asked_hz} Hz is above half the sample rate, and its alias at {alias_hz:.3g} Hz cannot be "
            "told from the signal; leave out --mains"
        )
    return NOMINAL_HZ if asked_hz is None else (asked_hz,) if asked_hz else ()


def no_mains_reason(was_sought: bool) -> str:
    return "no mains hum stands out" if was_sought else "--mains is off"


def find_mains(values: Samples, rate_hz: float, candidates_hz: Sequence[float] = NOMINAL_HZ) -> float | None:
    """One channel's mean mains frequency, within 1 Hz of a nominal one. None where no hum stands out."""
    if not candidates_hz:
        return None
    average = Periodogram(rate_hz, segment_length(longest_run(values), rate_hz))
    average.add(values)
    hum = average.hum(candidates_hz)
    return hum.mains_hz if hum else None


def notch(values: Samples, rate_hz: float, mains_hz: float, orders: Sequence[int] = (1,)) -> Samples:
    """A second-order IIR notch at each of these harmonics, run both ways. Lost samples stay lost.

    A harmonic above half the rate is met at its alias.
    """
    hum = Hum(mains_hz, orders)
    pad, reach = round(NOTCH_SETTLES_S * rate_hz), notch_reach(rate_hz, hum)
    return across_gaps(values, rate_hz, hum, lambda run: notched(run, rate_hz, hum), pad, reach)


def notched(run: Array, rate_hz: float, hum: Hum) -> Array:
    """For a stretch that is whole and padded."""
    for section in _notches(rate_hz, hum):
        run = signal.filtfilt(section[:3], section[3:], run, padtype=None)
    return run


def notch_reach(rate_hz: float, hum: Hum) -> int:
    """In samples. A notch at half the rate has a pole that hardly decays, but a zero all but cancels it."""
    sections = _notches(rate_hz, hum)
    return min(ringing_samples(sections), round(LONGEST_RING_S * rate_hz)) if len(sections) else 0


def _notches(rate_hz: float, hum: Hum) -> Array:
    sections = []
    for order in hum.orders:
        width_hz = min(order * hum.mains_hz / NOTCH_Q, WIDEST_NOTCH_HZ)
        if (at_hz := min(float(aliased(order * hum.mains_hz, rate_hz)), 0.4999 * rate_hz)) > 2 * width_hz:
            sections.append(np.concatenate(signal.iirnotch(at_hz, at_hz / width_hz, rate_hz)))
    return np.array(sections)


def segment_length(longest: int, rate_hz: float) -> int:
    """4 s, or what fits between the losses."""
    return max(2, min(round(SEGMENT_S * rate_hz), longest))


def covering_starts(values: Samples, length: int) -> NDArray[np.int64]:
    """Of segments that overlap by at least half, and cover all runs that are long enough."""
    starts = [
        np.linspace(start, start + spare, 1 - (-2 * spare // length)).astype(np.int64)
        for start, stop in unbroken_runs(values)
        if (spare := stop - start - length) >= 0
    ]
    return np.concatenate([np.empty(0, np.int64), *starts])


def hann_spectra(values: Samples, length: int, starts: Starts | None = None) -> Iterator[Array]:
    """The squared FFT of each segment, less its mean. By default they are those of `covering_starts`."""
    window = signal.get_window("hann", length)
    for batch in segments(values, covering_starts(values, length) if starts is None else starts, length):
        batch -= batch[:, :1].copy()
        batch -= batch.mean(axis=1, keepdims=True)
        batch *= window
        yield from squared_fft(batch)


class Periodogram:
    """Welch's mean, a block at a time. Its window is Hann's, as strong hum leaks far through Hamming's."""

    def __init__(self, rate_hz: float, length: int) -> None:
        self.rate_hz, self.length, self.segments = rate_hz, length, 0
        self.power = np.zeros(length // 2 + 1)  # summed over the segments

    def add(self, values: Samples) -> None:
        for power in hann_spectra(values, self.length):
            self.power += power
            self.segments += 1

    @property
    def density(self) -> Density:
        scale = 2 / (0.375 * self.length * self.rate_hz * max(1, self.segments))
        frequency_hz = fft.rfftfreq(self.length, 1 / self.rate_hz)
        return Density(frequency_hz, self.power * scale, self.rate_hz / self.length)

    @property
    def can_show_hum(self) -> bool:
        return self.segments > 0 and self.length >= SHORTEST_S * self.rate_hz

    def hum(self, candidates_hz: Sequence[float] = NOMINAL_HZ) -> Hum | None:
        """With only its strongest harmonic. Without the fundamental, it takes two of the next four."""
        if not self.can_show_hum:
            return None
        candidates = []
        for nominal_hz in candidates_hz:
            orders = [1, *(k for k in range(2, 6) if k * nominal_hz < self.rate_hz / 2)]
            lines = {k: line for k in orders if (line := self._line(nominal_hz, k))}
            agreeing = [
                (power, mains_hz, k)
                for k, (power, mains_hz) in lines.items()
                if k == 1 or sum(abs(mains_hz - other) < 0.1 for _, other in lines.values()) > 1
            ]
            if agreeing:  # 300 Hz belongs to both, so a fundamental counts for more
                candidates.append((max(agreeing)[0] / min(lines) ** 2, *max(agreeing)[1:]))
        return Hum(max(candidates)[1], (max(candidates)[2],)) if candidates else None

    def _line(self, nominal_hz: float, order: int) -> tuple[float, float] | None:
        """The power of a harmonic that is far above the peaks beside it, and the mains frequency by it."""
        if aliased(order * nominal_hz, self.rate_hz) < LOWEST_LINE_HZ:
            return None
        step_hz = self.rate_hz / self.length

        def power_at(bins: Array) -> Array:
            return np.asarray(self.power[np.rint(aliased(bins, self.length)).astype(int)])

        low, high = (round(order * (nominal_hz + sign * DRIFT_HZ) / step_hz) for sign in (-1, 1))
        top = low + int(power_at(np.arange(low, high + 1.0)).argmax())
        half = max(2, round((1 + order / 4) / step_hz))
        bins = top + np.arange(-half, half + 1.0)
        beside = np.arange(half + 1.0, half + 1 + max(3, NEIGHBOURS_HZ / step_hz))
        sides = power_at(top - beside), power_at(top + beside)
        # Near half the rate, one side holds the line's own mirror image.
        mirrored = abs(top - self.length / 2) < (beside[-1] + half) / 2
        neighbour_peak = (min if mirrored else max)(side.max() for side in sides)
        least = max((2 + 3 / np.sqrt(self.segments)) * neighbour_peak, ROUNDING * self.power.max())
        if not (line := power_at(bins)).max() > least:
            return None
        line = np.maximum(line - 2 * np.median(sides), 0) * (
            (bins <= self.length / 2) == (top <= self.length / 2)
        )
        mains_hz = float(np.average(bins, weights=line)) * step_hz / order
        return (float(line.sum()), mains_hz) if abs(mains_hz - nominal_hz) <= DRIFT_HZ else None
