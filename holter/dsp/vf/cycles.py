"""Measures the waveform of each step: its height, and the length and regularity of its cycle."""

import numpy as np

from holter.dsp.qrs.slopes import SMOOTH_RATE_HZ
from holter.dsp.vf.network import AFTER, STEP
from holter.jit import kernel, summing_kernel
from holter.model.stream import Floats

_HEIGHT_REACH = round(0.048 * SMOOTH_RATE_HZ)  # half a cycle of VF apart, and far too near for any wander
_SLOPE_REACH = round(0.02 * SMOOTH_RATE_HZ)
_AROUND = AFTER - 2 * _SLOPE_REACH  # a cycle is measured over the step and this much on each side
_SHORTEST_LAG, _LONGEST_LAG = (round(s * SMOOTH_RATE_HZ / 2) for s in (0.12, 0.66))  # every second sample
_LEAST_PEAK = 0.25  # of the height
_AS_GOOD = 0.8  # a shorter lag wins if it correlates nearly as well: the longer one is then two cycles


@kernel
def height(row: Floats, first: int) -> float:
    """The largest change within 0.1 s, in the step that begins at `first`. NaN if any is lost."""
    largest, before, after = np.float32(0), row[first - _HEIGHT_REACH :], row[first + _HEIGHT_REACH :]
    total = np.float32(0)
    for k in range(0, STEP, 2):
        change = abs(after[k] - before[k])
        largest, total = max(largest, change), total + change
    return np.nan if np.isnan(total) else float(largest)


@summing_kernel
def _correlation(slopes: Floats, lag: int) -> float:
    earlier, later = slopes[: len(slopes) - lag], slopes[lag:]
    product, power = np.float32(0), np.float32(1e-6)
    for k in range(len(later)):
        product, power = product + earlier[k] * later[k], power + earlier[k] ** 2 + later[k] ** 2
    return float(2 * product / power)


@kernel
def cycle(row: Floats, first: int) -> tuple[float, float]:
    """The cycle's length in samples, and how well each cycle repeats the last, from 0 to 1."""
    slopes = np.empty((STEP + 2 * _AROUND) // 2, np.float32)
    for k in range(len(slopes)):
        at = first - _AROUND + 2 * k
        slope = row[at + _SLOPE_REACH] - row[at - _SLOPE_REACH]
        slopes[k] = 0 if np.isnan(slope) else slope
    correlations = np.zeros(_LONGEST_LAG + 2)
    for lag in range(_SHORTEST_LAG - 1, len(correlations)):
        correlations[lag] = _correlation(slopes, lag)
    best = 0
    for lag in range(_SHORTEST_LAG, _LONGEST_LAG + 1):
        is_peak = correlations[lag - 1] < correlations[lag] >= correlations[lag + 1]
        if is_peak and _AS_GOOD * correlations[lag] > correlations[best]:
            best = lag
    if not best:
        return np.nan, 0.0
    before, peak, after = correlations[best - 1], correlations[best], correlations[best + 1]
    return 2 * best + (after - before) / (2 * peak - before - after), peak


@kernel
def _swing(row: Floats, at: int, reach: int) -> float:
    return float(row[at] - (row[at - reach] + row[at + reach]) / 2)


@kernel
def peak_sign(row: Floats, first: int, length: float) -> float:
    """1 if the cycles' sharper peaks point up, and -1 if down."""
    skew = 0.0
    for at in range(first - _AROUND // 2, first + STEP + _AROUND // 2, 2):
        swing = _swing(row, at, int(length / 4))
        skew += 0 if np.isnan(swing) else swing**3
    return 1.0 if skew >= 0 else -1.0


@kernel
def peaks(row: Floats, first: int, length: float, sign: float) -> list[int]:
    """The peak of each cycle in the step, for the beats of a VT that the QRS detector cannot follow."""
    reach, alone, least = int(length / 3), int(0.6 * length), _LEAST_PEAK * height(row, first)
    swings = np.empty(STEP + 2 * alone)
    for k in range(len(swings)):
        swings[k] = sign * _swing(row, first - alone + k, reach)
    return [
        first + k
        for k in range(STEP)
        if swings[k + alone] > max(least, swings[k + alone - 1])
        and np.argmax(swings[k : k + 2 * alone + 1]) == alone
    ]
