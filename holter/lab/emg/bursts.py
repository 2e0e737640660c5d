"""Envelopes, and the contractions in a filtered EMG.

No single threshold will do: a muscle may stay tense between contractions, far above the noise, and a weak
contraction may be quieter than that. So a burst is a peak of the envelope that stands out from the rest
beside it.
"""

import math
from itertools import pairwise

import numpy as np
from scipy import ndimage, signal

from holter.lab.common.filters import each_run
from holter.lab.common.spectral import Array, unbroken_runs

WINDOW_CYCLES = 15  # the detector's window times the bandwidth, which sets how much noise's envelope wavers
SHORTEST_WINDOW_S = 0.15
LOWEST_EDGE = 0.05  # of a burst's peak: below it are the filters' ringing and the muscle's after-twitches
DYNAMIC_RANGE = 1e4
SHORTEST_CORE_S = 0.03  # that holds 80 % of the energy; less is a click or a step


def moving_mean(values: Array, length: int) -> Array:
    """Centred, of values that are not negative. Its running sum could otherwise end just below 0."""
    return each_run(values, lambda run: np.maximum(ndimage.uniform_filter1d(run, length | 1), 0))


def envelopes(values: Array, length: int) -> tuple[Array, Array]:
    """The mean absolute value and the RMS, over about `length` samples."""
    return moving_mean(np.abs(values), length), np.sqrt(moving_mean(values**2, length))


def find_bursts(
    values: Array, rate_hz: float, bandwidth_hz: float, contrast: float, floor: float
) -> list[tuple[int, int]]:
    """Start and stop of each. A gap ends a burst. No rest is taken to have an RMS below `floor`."""
    samples = np.flatnonzero(~np.isnan(values))
    power = values[samples] ** 2
    if not power.any():
        return []
    length = round(max(WINDOW_CYCLES / bandwidth_hz, SHORTEST_WINDOW_S) * rate_hz)
    envelope = np.sqrt(moving_mean(power, length))
    envelope = np.maximum(envelope, max(floor, envelope.max() / DYNAMIC_RANGE))
    step = max(1, length // 20)  # the envelope is smooth, and a long recording has many valleys to search
    tops, bursts = [top * step for top in _prominent_peaks(envelope[::step], contrast)], []
    for start, stop in _spans(power, envelope, tops, contrast):
        if (
            stop > start
            and np.ptp(_energy_reached(power[start:stop], (0.1, 0.9))) >= SHORTEST_CORE_S * rate_hz
        ):
            first, last = int(samples[start]), int(samples[stop - 1])
            runs = unbroken_runs(values[first : last + 1])
            bursts += [(first + a, first + b) for a, b in runs if b - a >= SHORTEST_CORE_S * rate_hz]
    return bursts


def _prominent_peaks(envelope: Array, contrast: float) -> list[int]:
    """Of two with no rest between them, the higher one stands for both."""
    heights = np.pad(np.log(envelope), 1, constant_values=-np.inf)  # a burst may be cut by an end
    tops: list[int] = []
    for top in (signal.find_peaks(heights, prominence=math.log(contrast))[0] - 1).tolist():
        while tops and min(envelope[[tops[-1], top]]) < contrast * _rest_level(envelope[tops[-1] : top]):
            top = max(tops.pop(), top, key=envelope.__getitem__)
        tops.append(top)
    return tops


def _rest_level(valley: Array) -> float:
    """The valley's floor. The lowest point alone would depend on how long it is."""
    return float(np.median(valley[valley <= 2 * valley.min()]))


def _spans(power: Array, envelope: Array, tops: list[int], contrast: float) -> list[tuple[int, int]]:
    valleys = list(pairwise([0, *tops, len(envelope) - 1]))
    rests = [_rest_level(envelope[start : stop + 1]) for start, stop in valleys]
    bounds = [0, *(a + int(envelope[a:b].argmin()) for a, b in valleys[1:-1]), len(envelope)]
    spans = []
    for top, beside, (first, last) in zip(tops, pairwise(rests), pairwise(bounds), strict=True):
        peak = envelope[top]
        if rest := max((rest for rest in beside if contrast * rest <= peak), default=0):
            # CUSUM: the most likely change point of Gaussian noise between the two levels is where the
            # cumulative sum of its power less this threshold peaks.
            ratio = (peak / rest) ** 2
            threshold = max(rest**2 * math.log(ratio) / (1 - 1 / ratio), (LOWEST_EDGE * peak) ** 2)
            over = max(rest, math.sqrt(threshold) / 2)
            before = _extent(power[first:top][::-1] - threshold, envelope[first:top][::-1] <= over)
            after = _extent(power[top:last] - threshold, envelope[top:last] <= over)
            spans.append((top - before, top + after))
    return spans


def _extent(excess: Array, is_over: np.ndarray) -> int:
    """Not beyond the first rest, or a later bump that is no burst would be joined to this one."""
    end = int(is_over.argmax()) if is_over.any() else len(excess)
    return int(np.cumsum(np.append(0, excess[:end])).argmax())


def _energy_reached(power: Array, shares: tuple[float, float]) -> np.ndarray:
    return np.asarray(np.searchsorted(np.cumsum(power), np.multiply(shares, power.sum())))
