"""Interpolates short losses, and brings counts at any rate down to float rows at 500 Hz or less."""

import numpy as np

from holter.dsp.filters.fir import Fir, resampler
from holter.dsp.gaps import longest_bridge
from holter.jit import inlined, kernel
from holter.model.beats import FILTERED_RATE_HZ
from holter.model.stream import LOST, Counts, Floats

_CACHED_VALUES = 1 << 16  # a piece this long stays in the processor's cache through both stages


@kernel
def _interpolate(row: Floats, longest: int, first: int, stop: int) -> None:
    """Fill the short runs of NaN that reach into `row[first:stop]`. At an end of the row, hold the value."""
    at = 0
    while at < stop:
        if not np.isnan(row[at]):
            at += 1
            continue
        end = at
        while end < len(row) and np.isnan(row[end]):
            end += 1
        if end > first and end - at <= longest and end - at < len(row):
            before = row[at - 1] if at > 0 else row[end]
            after = row[end] if end < len(row) else before
            for k in range(at, end):
                row[k] = before + (after - before) * (k - at + 1) / (end - at + 1)
        at = end


@inlined
def _convert(counts: Counts, step: int, row: Floats) -> bool:
    """Says whether any is lost. Vectorises only when `step` is a constant."""
    lost = False
    for k in range(len(row)):
        count = counts[k * step]
        lost |= count == LOST
        row[k] = np.float32(np.nan) if count == LOST else np.float32(count)
    return lost


@kernel
def _split_leads(counts: Counts, longest: int, first: int, stop: int) -> Floats:
    samples, leads = counts.shape
    rows = np.empty((leads, samples), np.float32)
    flat = counts.reshape(counts.size)
    for lead in range(leads):
        row = rows[lead]
        if leads == 1:
            lost = _convert(flat, 1, row)
        elif leads == 8:
            lost = _convert(flat[lead:], 8, row)
        else:
            lost = _convert(flat[lead:], leads, row)
        if lost:
            _interpolate(row, longest, first, stop)
    return rows


class Bridge:
    def __init__(self, rate_hz: float, leads: int) -> None:
        self._longest = longest_bridge(rate_hz)
        self._kept = np.empty((0, leads), np.int16)
        self._done = 0  # rows of `_kept` that were given out already

    def push(self, counts: Counts, last: bool = False) -> Floats:
        """Shape (leads, samples). Lags by the longest bridge, until the `last` block."""
        context = self._longest + 1
        counts = np.concatenate((self._kept, counts))
        first, stop = self._done, len(counts) if last else max(self._done, len(counts) - context)
        keep_from = max(0, stop - context)
        self._kept, self._done = counts[keep_from:], stop - keep_from
        return _split_leads(counts, self._longest, first, stop)[:, first:stop]


def to_filtered_rate(rate_hz: float) -> Fir:
    return resampler(rate_hz, FILTERED_RATE_HZ, cutoff_hz=200, cycles=2, kaiser_beta=6)


class Decimator:
    def __init__(self, rate_hz: float, leads: int) -> None:
        self.rate_hz = min(rate_hz, FILTERED_RATE_HZ)
        self._bridge = Bridge(rate_hz, leads)
        self._decimator = to_filtered_rate(rate_hz) if rate_hz > FILTERED_RATE_HZ else None
        self._piece = max(1, _CACHED_VALUES // leads)

    def push(self, counts: Counts, last: bool = False) -> Floats:
        """Shape (leads, samples), in counts; NaN in a gap."""
        if self._decimator is None:
            return self._bridge.push(counts, last)
        pieces = []
        for start in range(0, max(1, len(counts)), self._piece):
            ends = last and start + self._piece >= len(counts)
            pieces.append(
                self._decimator.push(self._bridge.push(counts[start : start + self._piece], ends), ends)
            )
        return np.concatenate(pieces, axis=1)
