"""Finds where narrow complexes follow each other faster than in a human heart, with no use of beats."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from holter.dsp.buffers import for_kernel
from holter.jit import kernel
from holter.model.stream import LOST, Counts

_WORKING_RATE_HZ = 500  # at least, if the input has it
_CELL_S, _CELLS = 0.25, 8  # a window is 2 s
_EVEN = 0.35  # of the steepest slopes, which nearly every cell must reach
_BAND_HZ, _NARROW_HZ, _MAINS_HZ = (10, 150), 25, (50, 60, 100, 120)
_POINTS = 512  # of a window's envelope
_SHORTEST_S, _LONGEST_S = 0.045, 0.27
_RETURNS, _RETURNS_S = 0.1, 0.03  # a complex comes back with this share of its slope, this soon
_PERIODIC, _SPIKY = 0.5, 2.2


class FastRhythmFinder:
    """`found` has the start, stop and rate in bpm of each such window, from the first sample pushed."""

    def __init__(self, rate_hz: float, leads: int) -> None:
        self.found: list[tuple[int, int, float]] = []
        self._stride = max(1, int(rate_hz // _WORKING_RATE_HZ))
        self._size = round(_CELL_S * rate_hz / self._stride) * _CELLS * self._stride
        self._window_s = self._size / rate_hz
        self._kept = np.empty((0, leads), np.int16)
        self._samples = self._windows = 0

    def push(self, counts: Counts) -> None:
        stride, size = self._stride, self._size // self._stride
        rows = for_kernel(counts)[-self._samples % stride :]
        self._samples += len(counts)
        missing = (size - len(self._kept)) * stride
        self._kept = np.concatenate((self._kept, rows[:missing:stride]))
        if len(self._kept) == size:  # only a window that spans blocks is copied
            self._search(self._kept, 1)
            self._kept = rows[missing + self._search(rows[missing:], stride) :: stride].copy()

    def _search(self, counts: Counts, stride: int) -> int:
        """In the whole windows of every `stride`th sample. Gives where the next window begins."""
        size = self._size // self._stride
        # The power of a wave's second differences over that of its first, at `_NARROW_HZ`.
        least_bend = 4 * math.sin(math.pi * min(0.5, _NARROW_HZ * self._window_s / size)) ** 2
        may = _may_be_fast(counts, stride, size, least_bend)
        for index in may.nonzero()[0].tolist():
            window = counts[::stride][index * size : (index + 1) * size].T
            leads = np.where(window == LOST, np.nan, window)
            if rates := [bpm for lead in leads if (bpm := _rate_bpm(lead, self._window_s))]:
                start = (self._windows + index) * self._size
                self.found.append((start, start + self._size, min(rates)))
        self._windows += len(may)
        return len(may) * size * stride


@kernel
def _rests(window: Counts, lead: int) -> bool:
    """Whether it has a diastole: two cells far less steep than two others."""
    size = len(window) // _CELLS
    lowest = low = np.inf
    highest = high = 0.0
    for cell in range(_CELLS):
        part, peak = window[cell * size : (cell + 1) * size, lead], 0
        for k in range(size - 2):
            peak = max(peak, abs(int(part[k + 2]) - int(part[k])))
        if part[0] != LOST and part[-1] != LOST:
            lowest, low = min(lowest, peak), min(low, max(lowest, peak))
            highest, high = max(highest, peak), max(high, min(highest, peak))
            if low < _EVEN * high:
                return True
    return False


@kernel
def _is_sharp(window: Counts, lead: int, least_bend: float) -> bool:
    slopes = bends = before = 0
    for k in range(1, len(window)):
        slope = int(window[k, lead]) - int(window[k - 1, lead])
        slopes, bends, before = slopes + slope * slope, bends + (slope - before) ** 2, slope
    return bends > least_bend * slopes


@kernel
def _may_be_fast(counts: Counts, stride: int, size: int, least_bend: float) -> NDArray[np.bool_]:
    """For each window. A human ECG costs no more than a look at a second of its first lead."""
    rows = counts[::stride]
    may = np.zeros(len(rows) // size, np.bool_)
    for index in range(len(may)):
        window = rows[index * size : (index + 1) * size]
        for lead in range(rows.shape[1]):
            if _rests(window, lead):
                may[index] = False
                break
            may[index] = may[index] or _is_sharp(window, lead, least_bend)
    return may


@lru_cache(1)
def _frequencies(count: int, window_s: float) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    hz = np.arange(count) / window_s
    return hz, (np.abs(hz[:, None] - _MAINS_HZ) < 1.1).any(axis=1) | (hz > _BAND_HZ[1])


def _rate_bpm(lead: NDArray[np.float64], window_s: float) -> float | None:
    """That of the slopes' envelope, if it is a train of sharp peaks."""
    slopes = np.append(0, lead[1:] - lead[:-1])
    slopes[np.isnan(slopes)] = 0
    steepest, reach = int(np.abs(slopes).argmax()), round(_RETURNS_S / window_s * len(lead))
    near = slopes[max(steepest - reach, 0) : steepest + reach + 1]
    if min(near.max(), -near.min()) <= _RETURNS * abs(slopes[steepest]):  # a square wave
        return None
    spectrum = np.fft.rfft(slopes)[:_POINTS]
    hz, is_left_out = _frequencies(len(spectrum), window_s)
    spectrum[is_left_out] = 0
    power = np.abs(spectrum) ** 2
    if power[hz > _NARROW_HZ].sum() <= power[hz <= _NARROW_HZ].sum():  # human complexes, flutter or VF
        return None
    envelope = np.abs(np.fft.ifft(spectrum * (hz > _BAND_HZ[0]), _POINTS))
    ordered = np.sort(envelope)
    if ordered[-_POINTS // 20] <= _SPIKY * ordered[_POINTS // 3]:
        return None
    envelope = np.convolve(envelope - envelope.mean(), np.hanning(7), "same")  # evens out the intervals
    likeness = np.fft.irfft(np.abs(np.fft.rfft(envelope, 2 * _POINTS)) ** 2)
    likeness = likeness[: round(_LONGEST_S / window_s * _POINTS) + 2] / likeness[0]
    inner = likeness[1:-1]
    is_peak = (inner > likeness[:-2]) & (inner >= likeness[2:]) & (np.minimum.accumulate(inner) < 0)
    lags = 1 + np.flatnonzero(is_peak & (inner > _PERIODIC))
    if not len(lags) or (period_s := float(lags[0]) * window_s / _POINTS) < _SHORTEST_S:
        return None
    return 60 / period_s
