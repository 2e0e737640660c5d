"""Finds Q, R, S and the main peak inside each complex, on one steady lead."""

import numpy as np
from numpy.typing import NDArray

from holter.dsp.waves.network import Indices, qrs_height
from holter.jit import kernel
from holter.model.stream import Floats

_SWITCH_LEAD = 2.0  # changing lead or peak moves the mark by some ms, so the other must be clearly better
_SWITCH_SIGN = 1.3
_SMALLEST_WAVE = 0.05  # of the complex's height; above the smoother's own ringing
_LEAD_MEMORY = 0.9
_SPOILT = 0.02  # of the best lead's score: the steady lead is then passed over for one beat

Positions = NDArray[np.float64]


@kernel
def _follow(
    smooth: Floats, fiducials: Indices, shares: Floats, mean_scores: Floats, current: Indices
) -> Indices:
    leads, score = np.empty(len(fiducials), np.int64), np.empty(len(smooth), np.float32)
    for beat, fiducial in enumerate(fiducials):
        best = best_now = 0
        for lead, row in enumerate(smooth):
            height = 0 if np.isnan(row[fiducial]) else abs(qrs_height(row, fiducial))
            score[lead] = shares[beat, lead] ** 2 * np.sqrt(height)
            mean_scores[lead] = _LEAD_MEMORY * mean_scores[lead] + score[lead]
            best = lead if mean_scores[lead] > mean_scores[best] else best
            best_now = lead if score[lead] > score[best_now] else best_now
        if mean_scores[best] > _SWITCH_LEAD * mean_scores[current[0]]:
            current[0] = best
        leads[beat] = current[0] if score[current[0]] > _SPOILT * score[best_now] else best_now
    return leads


class ReferenceLead:
    """The lead that is both tall and clean. It starts as the first, and changes seldom."""

    def __init__(self, leads: int) -> None:
        self._mean_scores = np.zeros(leads, np.float32)
        self._current = np.zeros(1, np.int64)
        self.bias = np.zeros(leads)  # the sign of each lead's last main peak

    def follow(self, smooth: Floats, fiducials: Indices, shares: Floats) -> Indices:
        return _follow(smooth, fiducials, shares, self._mean_scores, self._current)


@kernel
def _extreme(row: Floats, first: int, last: int, level: float, sign: float) -> tuple[float, float]:
    """Position and height of the tallest turning point of this sign, or NaN and 0."""
    position, height = np.nan, 0.0
    for k in range(first, last + 1):
        before, here, after = sign * row[k - 1], sign * row[k], sign * row[k + 1]
        if here > before and here >= after and here - sign * level > height:
            position = k - first + (after - before) / (2 * (2 * here - before - after))
            height = here - sign * level
    return position, height


@kernel
def qrs_peaks(
    smooth: Floats, leads: Indices, fiducials: Indices, bounds: Positions, bias: Positions
) -> Positions:
    """Main peak, Q, R and S, as offsets from each fiducial like the onset and end in `bounds`."""
    peaks = np.full((len(fiducials), 4), np.nan)
    for beat, fiducial in enumerate(fiducials):
        row, onset, end = smooth[leads[beat]], int(np.ceil(bounds[beat, 0])) + 1, int(bounds[beat, 1]) - 1
        first, last = fiducial + onset, fiducial + end
        level = row[first - 1] if not np.isnan(row[first - 1]) else row[last + 1]
        r, up = _extreme(row, first, last, level, 1.0)
        trough, down = _extreme(row, first, last, level, -1.0)
        if up + down == 0:
            peaks[beat, 0] = (bounds[beat, 0] + bounds[beat, 1]) / 2
            continue
        upright = up * _SWITCH_SIGN ** bias[leads[beat]] > down
        bias[leads[beat]] = 1 if upright else -1
        peaks[beat, 0] = onset + (r if upright else trough)
        smallest = _SMALLEST_WAVE * (up + down)
        if up < smallest:  # a QS complex
            peaks[beat, 1] = onset + trough
            continue
        q, q_depth = _extreme(row, first, first + int(r), level, -1.0)
        s, s_depth = _extreme(row, first + int(r) + 1, last, level, -1.0)
        peaks[beat, 1] = onset + q if q_depth > smallest else np.nan
        peaks[beat, 2] = onset + r
        peaks[beat, 3] = onset + int(r) + 1 + s if s_depth > smallest else np.nan
    return peaks
