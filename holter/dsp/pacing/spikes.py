"""Finds pacing spikes at the full sample rate, and cuts them out so that none is taken for a QRS.

A spike leaves a quiet trace by a steep edge and is back within 3 ms. The converter's sinc3 filter
spreads even the briefest over neighbouring samples, so a lone outlier is a bad sample: it is cut
out too, but not reported.
"""

import numpy as np
from numpy.typing import NDArray

from holter.dsp.gaps import longest_bridge
from holter.dsp.pacing import recharge
from holter.jit import kernel
from holter.model.beats import SPIKE, Spikes
from holter.model.stream import LOST, Counts, StreamInfo

LOWEST_RATE_HZ = 1000
_EDGE_MV = 0.7  # above the chip's noise at 8 kHz plus the steepest QRS
_WIDEST_S = 0.003
_QUIET_S, _QUIET_SAMPLES = 0.008, 32
_CLEAR_OF_NOISE = 3
_BODY = 0.35  # the share of its height above which a sample belongs to the spike
_SHOULDERS = 0.25  # the filter gives the two samples beside the briefest pulse a third of its height
_SHOULDERS_CLEAR = 6
_EDGE = 2  # samples over which the converter spreads most of a step
_STRIDE = 64

Steps = NDArray[np.int32]


@kernel
def largest_step(flat: Counts, first: int, count: int, lag: int) -> int:
    now, before, largest = flat[first:], flat[first - lag :], np.uint16(0)
    for k in range(count):  # a step always fits 16 bits without a sign, which fill a vector twice as well
        largest = max(largest, np.uint16(max(now[k], before[k]) - min(now[k], before[k])))
    return int(largest)


@kernel
def _level_before(counts: Counts, at: int, lead: int) -> int:
    for k in range(at, at - 3, -1):
        if counts[k, lead] != LOST:
            return int(counts[k, lead])
    return LOST


@kernel
def _measure(counts: Counts, at: int, lead: int, widest: int, quiet: int) -> tuple[int, int, int, int, int]:
    """Height, onset, peak, end and samples seen of the pulse whose edge is at `at`. Height 0: no pulse."""
    level = _level_before(counts, at - _EDGE, lead)
    sign, height, peak = 1 if counts[at, lead] > level else -1, 0, at
    for k in range(at, at + widest):
        if counts[k, lead] != LOST and sign * (counts[k, lead] - level) > height:
            height, peak = sign * (counts[k, lead] - level), k
    onset, end, seen, ended = peak, peak, 0, False
    for k in range(at - 1, at + widest):
        if counts[k, lead] == LOST:
            continue
        if sign * (counts[k, lead] - level) >= _BODY * height:
            onset, end, seen = min(onset, k), k, seen + 1
        elif k > peak:
            ended = True
            break
        else:
            seen = 0  # two bad samples, a little apart, are no pulse
    if not ended:
        return 0, 0, 0, 0, 0
    noise = 0
    for k in range(at - _EDGE - quiet, at - _EDGE):
        now, before = int(counts[k, lead]), int(counts[k - 1, lead])
        if now != LOST and before != LOST:
            noise = max(noise, abs(now - before))
            if _CLEAR_OF_NOISE * noise > height:
                return 0, 0, 0, 0, 0
    near = counts[peak - 2 : peak + 3, lead]
    if seen == 1 and not (near == LOST).any():
        rise, fall = sign * (int(near[1]) - int(near[0])), sign * (int(near[3]) - int(near[4]))
        seen += min(rise, fall) > 0 and rise + fall >= max(
            _SHOULDERS * height, _SHOULDERS_CLEAR * max(noise, 1)
        )
    return height, onset, peak, end, seen


@kernel
def _cut_out(counts: Counts, onset: int, end: int, lead: int, edge: int, longest: int) -> int:
    """Blank the pulse in every lead, with as much of its recharge tail as can be bridged."""
    first, stop = onset - _EDGE, end + _EDGE + 1
    level = _level_before(counts, first, lead)
    while stop - first < longest - _EDGE and 2 * abs(counts[stop, lead] - level) > edge:
        stop += 1
    counts[first:stop] = LOST
    return stop


@kernel
def _scan(
    counts: Counts, at: int, stop: int, edges: Steps, widest: int, quiet: int, longest: int, window: int
) -> tuple[NDArray[np.int64], recharge.Tails, int]:
    """Rows of onset, peak and end, the recharge tails, and where to go on from."""
    leads, flat, smallest_edge = len(edges), counts.reshape(counts.size), edges[0]
    for edge in edges:
        smallest_edge = min(smallest_edge, edge)
    spikes, found = np.empty((max(0, stop - at) // _EDGE + 1, 3), np.int64), 0
    tails, tailed = np.empty((len(spikes), recharge.FIRST_HEIGHT + leads)), 0
    while at < stop:
        until = min(at + _STRIDE, stop)
        if largest_step(flat, (at - 2) * leads, (until - at + 2) * leads, _EDGE * leads) < smallest_edge:
            at = until
        while at < until:
            best, best_lead = (0, 0, 0, 0, 0), -1
            for lead in range(leads):
                now, level = int(counts[at, lead]), _level_before(counts, at - _EDGE, lead)
                if now != LOST and level != LOST and abs(now - level) >= edges[lead]:
                    pulse = _measure(counts, at, lead, widest, quiet)
                    if pulse[0] > best[0]:
                        best, best_lead = pulse, lead
            at += 1
            if best_lead >= 0:
                _, onset, peak, end, seen = best
                spikes[found, 0], spikes[found, 1], spikes[found, 2] = onset, peak, end
                found += seen > 1
                if seen > 1:
                    pulse_first, pulse_stop, least = onset - _EDGE, end + _EDGE + 1, edges[best_lead] // 4
                    tailed += recharge.fit_tail(
                        counts, pulse_first, pulse_stop, best_lead, window, least, tails[tailed]
                    )
                at = _cut_out(counts, onset, end, best_lead, edges[best_lead], longest)
    return spikes[:found], tails[:tailed].copy(), at


class SpikeFinder:
    """Does nothing below 1 kHz or without a channel in millivolts, where a spike cannot be told."""

    def __init__(self, info: StreamInfo) -> None:
        never = 1 << 20
        edges = [_EDGE_MV * abs(c.counts_per_unit) if c.unit == "mV" else never for c in info.channels]
        self._edges = np.clip(edges, 4, never).astype(np.int32)
        self._active = info.rate_hz >= LOWEST_RATE_HZ and min(edges) < never
        self._widest = round(_WIDEST_S * info.rate_hz) + _EDGE
        self._quiet = max(_QUIET_SAMPLES, round(_QUIET_S * info.rate_hz))
        self._longest = longest_bridge(info.rate_hz)
        self._window = round(recharge.WINDOW_S * info.rate_hz)
        self._tails = np.empty((0, recharge.FIRST_HEIGHT + len(info.channels)))
        self._before, self._after = self._quiet + 4 * _EDGE, self._widest + self._longest
        self._kept = np.empty((0, len(info.channels)), np.int16)
        self._kept_from = 0
        self._scan_from = self._before

    def push(self, counts: Counts, last: bool = False) -> tuple[Counts, Spikes]:
        """The counts with every spike marked lost and its tail taken out, some 20 ms late, and the spikes."""
        if not self._active:
            return counts, np.empty(0, SPIKE)
        counts = np.concatenate((self._kept, counts))
        shape = (self._edges, self._widest, self._quiet, self._longest, self._window)
        found, tails, scanned = _scan(counts, self._scan_from, len(counts) - self._after, *shape)
        spikes = (found + self._kept_from).view(SPIKE)[:, 0]
        done = len(counts) if last else scanned - self._before
        self._kept, self._scan_from = counts[done:], scanned - done
        tails[:, recharge.START] += self._kept_from
        tails = np.concatenate((self._tails, tails))
        self._tails = tails[recharge.subtract_tails(counts[:done], self._kept_from, tails)]
        self._kept_from += done
        return counts[:done], spikes
