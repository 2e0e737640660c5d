"""Cuts out what is left of a pacing spike below 1 kHz: one to three samples that stand clear of the trace.

A bad sample looks the same, and many spikes leave no trace, so these are not reported as spikes.
"""

import numpy as np
from numpy.typing import NDArray

from holter.dsp.pacing.spikes import LOWEST_RATE_HZ, largest_step
from holter.jit import kernel
from holter.model.beats import SPIKE, Spikes
from holter.model.stream import LOST, Counts, StreamInfo

_SLOWEST_HZ = 240  # any slower, and a QRS complex is as brief
_LEAST_MV = 0.3
_WIDEST = 3
_STRIDE = 16
_FLANK_S = 0.024
_CLEAR_OF_FLANKS = 3.5  # the tip of a QRS complex is about twice as high as a step beside it


def are_brief(rate_hz: float) -> bool:
    return _SLOWEST_HZ <= rate_hz < LOWEST_RATE_HZ


@kernel
def _clearance(row: Counts, first: int, stop: int, flank: int, least: int) -> tuple[float, int]:
    """By how much `row[first:stop]` stands clear of the steps beside it, and its peak."""
    before, after = int(row[first - 1]), int(row[stop])
    height, peak = 0, first
    for k in range(first, stop):
        beyond = max(int(row[k]) - max(before, after), min(before, after) - int(row[k]))
        if beyond > height:
            height, peak = beyond, k
    if height < least or (row[first - 1 - flank : stop + 1 + flank] == LOST).any():
        return 0.0, peak
    step = 0
    for k in range(flank):
        step = max(step, abs(int(row[first - 1 - k]) - int(row[first - 2 - k])))
        step = max(step, abs(int(row[stop + k]) - int(row[stop + k + 1])))
    return height - _CLEAR_OF_FLANKS * step, peak


@kernel
def _scan(
    counts: Counts, at: int, stop: int, least: NDArray[np.int32], flank: int
) -> tuple[NDArray[np.int64], int]:
    """Marks them lost in every lead. Gives rows of onset, peak and end, and where to go on from."""
    spikes, found = np.empty((max(0, stop - at) // flank + 1, 3), np.int64), 0
    leads, flat, smallest, until = len(least), counts.reshape(counts.size), least.min(), at
    while at < stop:
        if at >= until:
            until = min(at + _STRIDE, stop)
            if 2 * largest_step(flat, at * leads, (until - at) * leads, leads) < smallest:
                at = until
                continue
        best, onset, peak, end = 0.0, 0, 0, 0
        for lead in range(leads):
            if 2 * abs(int(counts[at, lead]) - int(counts[at - 1, lead])) < least[lead]:
                continue
            for first in range(at - 1, at + 1):
                for last in range(at, first + _WIDEST):
                    clearance, top = _clearance(counts[:, lead], first, last + 1, flank, least[lead])
                    if clearance > best:
                        best, onset, peak, end = clearance, first, top, last
        at += 1
        if best > 0:
            counts[onset : end + 1] = LOST
            spikes[found, 0], spikes[found, 1], spikes[found, 2] = onset, peak, end
            found, at = found + 1, end + flank + 2
    return spikes[:found], at


class BriefSpikeFinder:
    """Looks only at channels in millivolts."""

    def __init__(self, info: StreamInfo) -> None:
        never = 1 << 20
        least = [_LEAST_MV * abs(c.counts_per_unit) if c.unit == "mV" else never for c in info.channels]
        self._least = np.clip(least, 8, never).astype(np.int32)
        self._flank = round(_FLANK_S * info.rate_hz)
        self._reach = self._flank + _WIDEST + 2
        self._kept = np.empty((0, len(info.channels)), np.int16)
        self._kept_from, self._scan_from = 0, self._reach

    def push(self, counts: Counts, last: bool = False) -> tuple[Counts, Spikes]:
        """The counts with every spike marked lost, some 90 ms late, and the spikes."""
        counts = np.concatenate((self._kept, counts))
        found, scanned = _scan(counts, self._scan_from, len(counts) - self._reach, self._least, self._flank)
        spikes = (found + self._kept_from).view(SPIKE)[:, 0]
        done = len(counts) if last else min(scanned - self._reach, len(counts))
        self._kept, self._scan_from = counts[done:], scanned - done
        self._kept_from += done
        return counts[:done], spikes
