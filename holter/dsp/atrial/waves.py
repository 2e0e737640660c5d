"""Lays bare the atrial waves of one window. All works on slopes, which leaves the baseline out."""

import numpy as np
from numpy.typing import NDArray

from holter.dsp.qrs.slopes import SMOOTH_RATE_HZ
from holter.jit import summing_kernel
from holter.model.stream import Floats

Indices = NDArray[np.int64]

STEP = 3  # smooth samples to a slope
RATE_HZ = SMOOTH_RATE_HZ / STEP
LAGS = 60  # 0.72 s
_QRS_REACH, _T_POINTS, _P_POINTS = (round(seconds * RATE_HZ) for seconds in (0.085, 0.5, 0.27))
_VECTOR, _PADDING = 32, 64  # a sum is quickest over whole vectors; the padding covers LAGS
_QUIET_POINTS = round(0.17 * RATE_HZ)
_SAME_SHAPE = 0.6
_FEWEST_ALIKE = 3
_LIMIT = 4.0  # times the mean size; an artefact counts for no more
_ZERO = np.float32(0)
TINY = 1e-6


@summing_kernel
def dot(one: Floats, other: Floats) -> float:
    total = np.float32(0)
    for k in range(len(one)):
        total += one[k] * other[k]
    return float(total)


@summing_kernel
def slopes_of(smooth: Floats, first: int, stop: int) -> Floats:
    """A lost stretch has no slope. Zeros follow, for `lagged_products`."""
    count = (stop - first) // STEP
    slopes = np.zeros((len(smooth), count + -count % _VECTOR + _PADDING), np.float32)
    for lead in range(len(smooth)):
        row, out = smooth[lead, first:stop], slopes[lead]
        for k in range(count - 3):
            at = STEP * k
            slope = row[at + 7] + row[at + 5] - row[at + 2] - row[at]
            out[k + 1] = slope if slope == slope else np.float32(0)
    return slopes


@summing_kernel
def shape_groups(slopes: Floats, peaks: Indices) -> Indices:
    """For each beat, the first one whose QRS complex is like its own."""
    groups, powers = np.arange(len(peaks)), np.zeros(len(peaks))
    for beat, peak in enumerate(peaks):
        for other in range(beat, -1, -1):
            if groups[other] == other:
                product = 0.0
                for row in slopes:
                    for k in range(-_QRS_REACH, _QRS_REACH + 1):
                        product += row[peak + k] * row[peaks[other] + k]
                if other == beat:
                    powers[beat] = product
                elif 2 * product > _SAME_SHAPE * (powers[beat] + powers[other]):
                    groups[beat] = other
    return groups


@summing_kernel
def between_complexes(length: int, bounds: Indices, groups: Indices, sizes: Indices) -> Floats:
    """1 where the atria can be seen: outside QRS complexes, and the T waves of shapes too rare to cancel.

    `bounds` has each beat's onset, peak and end, and `sizes` the number of beats in each group.
    """
    visible = np.zeros(length, np.float32)
    for beat in range(len(groups) - 1):
        is_rare = sizes[groups[beat]] < _FEWEST_ALIKE
        visible[bounds[beat, 1] + _T_POINTS if is_rare else bounds[beat, 2] : bounds[beat + 1, 0]] = 1
    return visible


@summing_kernel
def limited(row: Floats, visible: Floats) -> tuple[Floats, float]:
    """The visible slopes with their outliers cut, and their mean size."""
    size = np.float32(0)
    for k in range(len(row)):
        size += abs(row[k]) * visible[k]
    mean = size / np.float32(dot(visible, visible) + TINY)
    limit, result = np.float32(_LIMIT * mean), np.empty(len(row), np.float32)
    for k in range(len(row)):
        result[k] = min(max(row[k], -limit), limit) * visible[k]
    return result, float(mean)


@summing_kernel
def without_t_waves(row: Floats, visible: Floats, peaks: Indices, groups: Indices) -> Floats:
    """Each beat loses the mean of the others of its shape. Atrial waves that keep step go with it."""
    totals = np.zeros((len(peaks), _T_POINTS), np.float32)
    counts, rest = np.zeros((len(peaks), _T_POINTS), np.float32), row.copy()
    for beat in range(len(peaks) - 1):
        own, seen = row[peaks[beat] : peaks[beat + 1]], visible[peaks[beat] :]
        total, count = totals[groups[beat]], counts[groups[beat]]
        for k in range(min(len(own), _T_POINTS)):
            total[k], count[k] = total[k] + own[k], count[k] + seen[k]
    for beat in range(len(peaks) - 1):
        own, seen = rest[peaks[beat] : peaks[beat + 1]], visible[peaks[beat] :]
        total, count = totals[groups[beat]], counts[groups[beat]]
        for k in range(min(len(own), _T_POINTS)):
            own[k] -= seen[k] * (total[k] - own[k]) / max(count[k] - np.float32(1), np.float32(1))
    return rest


@summing_kernel
def likenesses(row: Floats, peaks: Indices) -> tuple[Floats, float]:
    """How well what precedes each beat correlates with the same of the others, and its mean's size."""
    total, each = np.zeros(_P_POINTS, np.float32), np.empty(len(peaks), np.float32)
    for peak in peaks:
        before = row[peak - _P_POINTS : peak]
        for k in range(_P_POINTS):
            total[k] += before[k]
    power = dot(total, total)
    for beat, peak in enumerate(peaks):
        before = row[peak - _P_POINTS : peak]
        own, both = dot(before, before), dot(before, total)
        each[beat] = (both - own) / np.sqrt(max(own * (power - 2 * both + own), 0.0) + TINY)
    return each, np.sqrt(power / _P_POINTS) / len(peaks)


@summing_kernel
def mean_before(row: Floats, visible: Floats, peaks: Indices, out: Floats) -> None:
    """The mean of what precedes the beats, backwards in time. NaN where under half of them show it."""
    total, count = np.zeros(LAGS, np.float32), np.zeros(LAGS, np.float32)
    for peak in peaks:
        for k in range(min(LAGS, peak)):
            total[k], count[k] = total[k] + row[peak - k], count[k] + visible[peak - k]
    for k in range(LAGS):
        out[k] = total[k] / count[k] if 2 * count[k] > len(peaks) else np.nan


@summing_kernel
def repetition(before: Floats, cycle: float) -> tuple[float, float]:
    """How like the wave before the beats is the one a cycle earlier, and the quietest cycle against it.

    A flutter wave is repeated and leaves no quiet; a P wave follows a flat line or a T wave.
    """
    lag, both, power, own, seen = round(cycle), 0.0, TINY, TINY, TINY
    for k in range(min(_QRS_REACH + lag, LAGS - lag)):
        if not np.isnan(before[k]):
            own, seen = own + before[k] ** 2, seen + 1
            if not np.isnan(before[k + lag]):
                both, power = (
                    both + before[k] * before[k + lag],
                    power + before[k] ** 2 + before[k + lag] ** 2,
                )
    quietest = own / seen
    for first in range(0, LAGS - _QUIET_POINTS, 2):
        part = before[first : first + _QUIET_POINTS]
        mean = dot(part, part) / _QUIET_POINTS
        if mean < quietest:
            quietest = mean
    return 2 * both / power, np.sqrt(quietest * seen / own)


@summing_kernel
def lagged_products(row: Floats) -> Floats:
    """Four lags at a time, which share their loads."""
    products, start = np.empty(LAGS, np.float32), row[:-_PADDING]
    for lag in range(0, LAGS, 4):
        later, first, second, third, fourth = row[lag:], _ZERO, _ZERO, _ZERO, _ZERO
        for k in range(len(start)):
            first, second = first + start[k] * later[k], second + start[k] * later[k + 1]
            third, fourth = third + start[k] * later[k + 2], fourth + start[k] * later[k + 3]
        products[lag], products[lag + 1], products[lag + 2], products[lag + 3] = first, second, third, fourth
    return products


@summing_kernel
def autocorrelation(row: Floats, pairs: Floats, out: Floats) -> None:
    """`pairs` counts the visible ones at each lag. Where they are few, the result shrinks."""
    products = lagged_products(row)
    power = products[0] / (pairs[0] + TINY) + TINY
    for lag in range(LAGS):
        out[lag] = products[lag] / (power * (0.9 * pairs[lag] + 0.1 * pairs[0] + TINY))
