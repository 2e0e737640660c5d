"""Envelopes, and the contractions in a filtered EMG.

No single threshold will do: a muscle may stay tense between contractions, far above the noise, and a weak
contraction may be quieter than that. So a burst is a peak of the envelope that stands out from the rest
beside it.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy import ndimage

from holter.lab.common.blocks import (
    Array,
    Known,
    Runs,
    Samples,
    Series,
    block_length,
    buffered,
    mapped,
    part,
    pieces,
    runs_within,
    stored,
    unbroken_runs,
)
from holter.lab.common.filters import each_run
from holter.lab.common.median import median

WINDOW_CYCLES = 15  # the detector's window times the bandwidth, which sets how much noise's envelope wavers
SHORTEST_WINDOW_S = 0.15
LOWEST_EDGE = 0.05  # of a burst's peak: below it are the filters' ringing and the muscle's after-twitches
DYNAMIC_RANGE = 1e4
SHORTEST_CORE_S = 0.03  # that holds 80 % of the energy; less is a click or a step
SEARCHED = 1 << 14  # samples at a time, for a burst's edge


def moving_mean(values: Samples, length: int) -> Samples:
    """Centred, of values that are not negative. Its running sum could otherwise end just below 0."""

    def of_run(run: Array) -> Array:
        return np.asarray(np.maximum(ndimage.uniform_filter1d(run, length | 1), 0))

    return mapped(values, lambda block: each_run(block, of_run), length // 2)


def envelopes(values: Samples, length: int) -> tuple[Samples, Samples]:
    """The mean absolute value and the RMS, over about `length` samples."""
    mean_square = moving_mean(mapped(values, np.square), length)
    return moving_mean(mapped(values, np.abs), length), mapped(mean_square, np.sqrt)


def find_bursts(values: Samples, rate_hz: float, bandwidth_hz: float, contrast: float, floor: float) -> Runs:
    """Start and stop of each. A gap ends a burst. No rest is taken to have an RMS below `floor`."""
    known, runs = Known(values), unbroken_runs(values)
    if not runs:
        return []
    power = buffered(mapped(known.values, np.square))
    length = round(max(WINDOW_CYCLES / bandwidth_hz, SHORTEST_WINDOW_S) * rate_hz)
    step = max(1, length // 20)  # the envelope is smooth, and a long recording has many valleys to search
    rms = mapped(moving_mean(power, length), np.sqrt)
    sparse, highest = _every(step, rms)
    if not highest:
        return []
    floor = max(floor, highest / DYNAMIC_RANGE)
    envelope, sparse = (mapped(each, lambda block: np.maximum(block, floor)) for each in (rms, sparse))
    tops, bursts = [top * step for top in _separate_peaks(sparse, contrast)], []
    for start, stop in _spans(power, buffered(envelope), tops, contrast):
        if stop > start and _core_samples(part(power, start, stop)) >= SHORTEST_CORE_S * rate_hz:
            first = known.place(start)
            inside = runs_within(runs, first, known.place(stop - 1) + 1)
            bursts += [(first + a, first + b) for a, b in inside if b - a >= SHORTEST_CORE_S * rate_hz]
    return bursts


def _every(step: int, values: Samples) -> tuple[Samples, float]:
    """Every `step`-th value, and the highest of them all."""
    highest = []

    def read(start: int, stop: int) -> Array:
        found, at = [], 0
        for piece in pieces(values, start * step, stop * step):
            found.append(piece[-at % step :: step].copy())
            highest.append(float(piece.max()))
            at += len(piece)
        return np.concatenate(found)

    return stored(Series(-(-len(values) // step), read)), max(highest)


def _prominent_peaks(envelope: Samples, contrast: float) -> Iterator[int]:
    """Those that fall by `contrast` on each side, or to an end, before they meet a higher one."""
    top, level, is_rising, at = 0, 0.0, True, 0
    for piece in pieces(envelope):
        slopes = np.sign(np.diff(piece))
        turns = np.concatenate([[0], np.flatnonzero(np.diff(slopes)) + 1, [len(piece) - 1]])
        for index, value in zip((at + turns).tolist(), piece[turns].tolist(), strict=True):
            if not is_rising:
                is_rising = value >= contrast * level
                top, level = index, value if is_rising else min(level, value)
            elif value > level:
                top, level = index, value
            elif contrast * value <= level:
                yield top
                level, is_rising = value, False
        at += len(piece)
    if is_rising:
        yield top


def _separate_peaks(envelope: Samples, contrast: float) -> list[int]:
    """Of two with no rest between them, the higher one stands for both."""
    tops: list[int] = []

    def height(top: int) -> float:
        return float(envelope[top : top + 1][0])

    for top in _prominent_peaks(envelope, contrast):
        while tops and min(map(height, (tops[-1], top))) < contrast * _valley(envelope, tops[-1], top)[0]:
            top = max(tops.pop(), top, key=height)
        tops.append(top)
    return tops


def _valley(envelope: Samples, start: int, stop: int) -> tuple[float, int]:
    """Its floor, and where it is lowest. The level of that point alone would depend on how long it is."""
    valley = part(envelope, start, stop)
    size = block_length(valley)
    lowest, at = min((piece.min(), k * size + int(piece.argmin())) for k, piece in enumerate(pieces(valley)))
    return median(lambda: (piece[piece <= 2 * lowest] for piece in pieces(valley))), start + at


def _spans(power: Samples, envelope: Samples, tops: list[int], contrast: float) -> Iterator[tuple[int, int]]:
    valleys = (_valley(envelope, start, stop + 1) for start, stop in pairwise([0, *tops, len(envelope) - 1]))
    for top, ((before, first), (after, last)) in zip(tops, pairwise(valleys), strict=True):
        first, last = 0 if top == tops[0] else first, len(envelope) if top == tops[-1] else last
        peak = float(envelope[top : top + 1][0])
        if rest := max((rest for rest in (before, after) if contrast * rest <= peak), default=0):
            # CUSUM: the most likely change point of Gaussian noise between the two levels is where the
            # cumulative sum of its power less this threshold peaks.
            ratio = (peak / rest) ** 2
            threshold = max(rest**2 * math.log(ratio) / (1 - 1 / ratio), (LOWEST_EDGE * peak) ** 2)
            over = max(rest, math.sqrt(threshold) / 2)
            back, on = (
                _extent(_outwards(power, top, end), _outwards(envelope, top, end), threshold, over)
                for end in (first, last)
            )
            yield top - back, top + on


def _outwards(values: Samples, top: int, end: int) -> Iterator[Array]:
    """Pieces from `top` to `end`, which may lie before it."""
    if end >= top:
        return (values[at : min(at + SEARCHED, end)] for at in range(top, end, SEARCHED))
    return (values[max(at - SEARCHED, end) : at][::-1] for at in range(top, end, -SEARCHED))


def _extent(powers: Iterator[Array], envelopes: Iterator[Array], threshold: float, over: float) -> int:
    """Not beyond the first rest, or a later bump that is no burst would be joined to this one."""
    extent, highest, total, at = 0, 0.0, 0.0, 0
    for power, envelope in zip(powers, envelopes, strict=True):
        is_over = envelope <= over
        end = int(is_over.argmax()) if is_over.any() else len(power)
        sums = np.cumsum(np.append(total, power[:end] - threshold))
        if sums.max() > highest:
            extent, highest = at + int(sums.argmax()), sums.max()
        if end < len(power):
            break
        total, at = sums[-1], at + end
    return extent


def _core_samples(power: Samples) -> int:
    """From where a tenth of the energy is reached to where nine tenths are."""
    marks = np.multiply((0.1, 0.9), sum(piece.sum() for piece in pieces(power)))
    reached, total = np.zeros(2, int), 0.0
    for piece in pieces(power):
        sums = np.cumsum(np.append(total, piece))[1:]
        reached, total = reached + np.searchsorted(sums, marks), sums[-1]
    return int(reached[1] - reached[0])
