"""Removes baseline wander, as estimated by a morphological opening and then a closing.

Alone, that estimate follows an inverted T wave down and erases it. So it is averaged with its mirror
image (a closing, then an opening), and smoothed over about one beat, before it is subtracted.
"""

import numpy as np

from holter.dsp.buffers import Overlap
from holter.jit import kernel
from holter.model.stream import Floats

OPENING_S = 0.2
CLOSING_S = 0.3
SMOOTHING_S = 0.6
_FIXED_POINT = 4096  # a running sum of integers is exact, wherever it began


@kernel
def _negated_running_minimum(values: Floats, spare: Floats, length: int, width: int) -> int:
    """In place, skipping NaN; returns the shorter length. Twice over, it is a minimum then a maximum.

    Doubling the window takes log(width) passes, but they vectorise, which the O(1) methods do not.
    """
    for k in range(length):
        values[k] = np.inf if np.isnan(values[k]) else values[k]
    source, target, covered = values, spare, 1
    while covered < width:
        shift = min(covered, width - covered)
        length -= shift
        ahead = source[shift:]
        for k in range(length):
            target[k] = source[k] if source[k] < ahead[k] else ahead[k]
        source, target, covered = target, source, covered + shift
    for k in range(length):
        target[k] = np.nan if source[k] == np.inf else -source[k]
    for k in range(length):
        source[k] = target[k]
    return length


@kernel
def _negated_opening_closing(
    row: Floats, sign: np.float32, spare: Floats, opening: int, closing: int
) -> Floats:
    values = np.empty_like(row)
    for k in range(len(row)):
        values[k] = sign * row[k]
    # The opening's dilation and the closing's dilation are one wider dilation.
    length = _negated_running_minimum(values, spare, len(values), opening)
    length = _negated_running_minimum(values, spare, length, opening + closing - 1)
    return values[: _negated_running_minimum(values, spare, length, closing)]


@kernel
def _subtract_baseline(rows: Floats, opening: int, closing: int, smoothing: int) -> Floats:
    reach = opening + closing - 2 + smoothing // 2
    result = np.empty((len(rows), max(0, rows.shape[1] - 2 * reach)), np.float32)
    if not result.size:
        return result
    spare = np.empty(rows.shape[1], np.float32)
    terms, counts = np.zeros(rows.shape[1], np.int64), np.zeros(rows.shape[1], np.int32)
    for lead in range(len(rows)):
        upright = _negated_opening_closing(rows[lead], np.float32(1), spare, opening, closing)
        mirrored = _negated_opening_closing(rows[lead], np.float32(-1), spare, opening, closing)
        total = count = 0
        for k in range(len(upright)):
            twice = mirrored[k] - upright[k]
            if not np.isnan(twice):
                total, count = total + int(twice * np.float32(_FIXED_POINT / 2)), count + 1
            terms[k + 1], counts[k + 1] = total, count
        signal = rows[lead, reach:]
        out = result[lead]
        later_terms = terms[smoothing:]
        later_counts = counts[smoothing:]
        for k in range(len(out)):
            out[k] = signal[k] - (later_terms[k] - terms[k]) / (_FIXED_POINT * (later_counts[k] - counts[k]))
    return result


class BaselineFilter:
    def __init__(self, rate_hz: float) -> None:
        self._widths = [round(width_s * rate_hz) | 1 for width_s in (OPENING_S, CLOSING_S, SMOOTHING_S)]
        opening, closing, smoothing = self._widths
        reach = opening + closing - 2 + smoothing // 2
        self._overlap = Overlap(reach, reach)

    def push(self, block: Floats, last: bool = False) -> Floats:
        result = _subtract_baseline(self._overlap.join(block, last), *self._widths)
        self._overlap.drop(result.shape[1])
        return result
