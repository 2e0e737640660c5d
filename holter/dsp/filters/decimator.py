"""Interpolates short losses, and brings counts at any rate down to float rows at 500 Hz or less."""

import numpy as np

from holter.dsp.buffers import for_kernel
from holter.dsp.filters.fir import Fir, resampler
from holter.dsp.gaps import longest_bridge
from holter.jit import inlined, kernel, simd
from holter.jit.simd import LANES, TILE
from holter.model.beats import FILTERED_RATE_HZ
from holter.model.stream import LOST, Counts, Floats

_CACHED_VALUES = 1 << 14  # a piece this long stays in the processor's cache while it is filtered
_FEWEST_INTERLEAVED = 3  # fewer leads are filtered sooner one by one


@kernel
def _interpolate(values: Floats, leads: int, samples: int, longest: int) -> None:
    """Fill the short runs of NaN in interleaved leads. At an end, hold the value."""
    for lead in range(leads):
        row, at = values[lead : samples * leads : leads], 0
        while at < samples:
            if not np.isnan(row[at]):
                at += 1
                continue
            end = at
            while end < samples and np.isnan(row[end]):
                end += 1
            if end - at <= longest and end - at < samples:
                before = row[at - 1] if at > 0 else row[end]
                after = row[end] if end < samples else before
                for k in range(at, end):
                    row[k] = before + (after - before) * (k - at + 1) / (end - at + 1)
            at = end


@kernel
def _convert(counts: Counts, first: int, stop: int, out: Floats) -> bool:
    """Says whether any is lost."""
    source, lost = counts.reshape(counts.size)[first * counts.shape[1] : stop * counts.shape[1]], False
    for k in range(len(source)):
        lost |= source[k] == LOST
        out[k] = np.float32(np.nan) if source[k] == LOST else np.float32(source[k])
    return lost


@kernel
def _bridged(kept: Counts, counts: Counts, first: int, stop: int, longest: int, out: Floats) -> None:
    """Samples `first:stop` of `kept` and then `counts`, interleaved. `longest` from a cut end are unsure."""
    leads, seam = counts.shape[1], min(max(len(kept), first), stop)
    lost = _convert(kept, first, seam, out)
    lost |= _convert(
        counts, max(seam - len(kept), 0), max(stop - len(kept), 0), out[(seam - first) * leads :]
    )
    if lost:
        _interpolate(out, leads, stop - first, longest)


@inlined
def _sum_tile(values: Floats, at: int, step: int, weights: Floats, width: int, sums: Floats) -> None:
    """For TILE outputs that lie `step` apart, the sums of every `width`-th product."""
    turns = len(weights) // width
    for lane in range(0, width, LANES):
        tile = simd.tile_of(simd.zeros())
        for turn in range(turns):
            tap = lane + turn * width
            tile = simd.add_weighted_rows(values, at + tap, step, tile, simd.load(weights, tap))
        simd.store_rows(sums, lane, width, tile)


@kernel
def _decimate(
    kept: Counts, counts: Counts, first: int, down: int, weights: Floats, longest: int, result: Floats
) -> None:
    """Output k begins at sample `first + k * down`. Beyond either end, the value is held.

    The leads stay interleaved, with each tap's weight once for each.
    """
    leads, outputs = result.shape
    samples, taps, width = len(kept) + len(counts), len(weights) // leads, LANES
    while width % leads:
        width += LANES  # until each lane keeps to one lead
    piece = TILE * (1 + _CACHED_VALUES // (TILE * down * leads))
    values = np.zeros(((min(piece, outputs) + TILE) * down + taps + 2 * longest + 2) * leads, np.float32)
    sums, totals = np.zeros(TILE * width + LANES, np.float32), np.empty(leads + LANES, np.float32)
    for done in range(0, outputs, piece):
        count, origin = min(piece, outputs - done), first + done * down - longest - 1
        end = origin + (count - 1) * down + taps + 2 * longest + 2
        begun, ended = (max(origin, 0) - origin) * leads, (min(end, samples) - origin) * leads
        _bridged(kept, counts, max(origin, 0), min(end, samples), longest, values[begun:])
        for k in range(begun - 1, -1, -1):
            values[k] = values[k + leads]
        for k in range(ended, (end - origin) * leads):
            values[k] = values[k - leads]
        for group in range(0, count, TILE):
            _sum_tile(values, (longest + 1 + group * down) * leads, down * leads, weights, width, sums)
            for row in range(min(TILE, count - group)):
                for at in range(0, leads, LANES):
                    total = simd.load(sums, row * width + at)
                    for more in range(leads, width, leads):
                        total = simd.add(total, simd.load(sums, row * width + at + more))
                    simd.store(totals, at, total)
                for lead in range(leads):
                    result[lead, done + group + row] = totals[lead]


class Bridge:
    def __init__(self, rate_hz: float, leads: int) -> None:
        self._longest = longest_bridge(rate_hz)
        self._kept = np.empty((0, leads), np.int16)
        self._done = 0  # rows of `_kept` that were given out already

    def push(self, counts: Counts, last: bool = False) -> Floats:
        """Shape (leads, samples). Lags by the longest bridge, until the `last` block."""
        context, samples = self._longest + 1, len(self._kept) + len(counts)
        values = np.empty((samples, counts.shape[1]), np.float32)
        _bridged(self._kept, for_kernel(counts), 0, samples, self._longest, values.reshape(-1))
        first, stop = self._done, samples if last else max(self._done, samples - context)
        keep_from = max(0, stop - context)
        self._kept, self._done = _from(keep_from, self._kept, counts), stop - keep_from
        return np.ascontiguousarray(values[first:stop].T)


def _from(first: int, kept: Counts, counts: Counts) -> Counts:
    return for_kernel(np.concatenate((kept[first:], counts[max(first - len(kept), 0) :])))


class _WholeRatio:
    """Gives what `Bridge` and then `fir` would but for rounding, in one pass over the counts."""

    def __init__(self, fir: Fir, rate_hz: float, leads: int) -> None:
        self._fir, self._weights = fir, np.repeat(fir.table[0], leads)
        self._longest = longest_bridge(rate_hz)
        self._kept = np.empty((0, leads), np.int16)
        self._first, _ = fir.reach(0, 1)  # of the next output's taps, in `_kept`
        self._before = -self._first

    def push(self, counts: Counts, last: bool = False) -> Floats:
        context, down, taps = self._longest + 1, self._fir.down, self._fir.table.shape[1]
        stop = len(self._kept) + len(counts) - (self._before if last else context + taps - 1)
        result = np.empty((counts.shape[1], max(0, -((self._first - stop) // down))), np.float32)
        _decimate(self._kept, for_kernel(counts), self._first, down, self._weights, self._longest, result)
        self._first += result.shape[1] * down
        keep_from = max(0, self._first - context)
        self._kept, self._first = _from(keep_from, self._kept, counts), self._first - keep_from
        return result


def to_filtered_rate(rate_hz: float) -> Fir:
    return resampler(rate_hz, FILTERED_RATE_HZ, cutoff_hz=200, cycles=2, kaiser_beta=6)


class Decimator:
    def __init__(self, rate_hz: float, leads: int) -> None:
        self.rate_hz = min(rate_hz, FILTERED_RATE_HZ)
        fir = to_filtered_rate(rate_hz) if rate_hz > FILTERED_RATE_HZ else None
        is_fused = fir is not None and fir.up == 1 and leads >= _FEWEST_INTERLEAVED
        self._front = _WholeRatio(fir, rate_hz, leads) if fir and is_fused else Bridge(rate_hz, leads)
        self._resampler = None if is_fused else fir

    def push(self, counts: Counts, last: bool = False) -> Floats:
        """Shape (leads, samples), in counts; NaN in a gap."""
        rows = self._front.push(counts, last)
        return self._resampler.push(rows, last) if self._resampler else rows
