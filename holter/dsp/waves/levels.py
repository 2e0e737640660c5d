"""The heights of an average beat's P wave, QRS complex and ST segment. See docs/internals/st-and-qt.md."""

import math

import numpy as np

from holter.jit import kernel
from holter.model.beats import OUTLINE_POINTS
from holter.model.stream import Floats

BOX_S = 0.02  # a level is the mean over this long, which is one period of 50 Hz
PR_BEFORE_ONSET_S = 0.016
_ST_AFTER_J_S = 0.06
_P_MARGIN_S = 0.005


@kernel
def _level(row: Floats, time_s: float, rate_hz: float) -> float:
    """Samples at the box's edges count in part. At a low rate a rounded box would hop on and off a wave."""
    width = max(BOX_S * rate_hz, 1.0)
    first = time_s * rate_hz + 0.5 - width / 2
    if not 0 <= first <= len(row) - width:
        return math.nan
    total = 0.0
    for k in range(int(first), min(math.ceil(first + width), len(row))):
        total += row[k] * (min(k + 1.0, first + width) - max(float(k), first))
    return total / width


@kernel
def wave_levels(
    means: Floats, rate_hz: float, p_on_s: float, p_off_s: float, qrs_on_s: float, qrs_off_s: float
) -> tuple[Floats, Floats, Floats]:
    """Each lead's ST level, P wave's height and QRS outline. A time that is NaN gives NaN."""
    st, p_heights = np.empty(len(means), np.float32), np.empty(len(means), np.float32)
    outlines = np.empty((len(means), OUTLINE_POINTS), np.float32)
    before_s, after_s = p_on_s - _P_MARGIN_S, p_off_s + _P_MARGIN_S
    for lead in range(len(means)):
        row = means[lead]
        isoelectric = _level(row, qrs_on_s - PR_BEFORE_ONSET_S, rate_hz)
        st[lead] = _level(row, qrs_off_s + _ST_AFTER_J_S, rate_hz) - isoelectric
        p_heights[lead] = -(_level(row, before_s, rate_hz) + _level(row, after_s, rate_hz)) / 2
        for sixths in (2, 3, 4):
            p_heights[lead] += _level(row, before_s + (after_s - before_s) * sixths / 6, rate_hz) / 3
        for k in range(OUTLINE_POINTS):
            time_s = qrs_on_s + (qrs_off_s - qrs_on_s) * (k + 1) / (OUTLINE_POINTS + 1)
            outlines[lead, k] = _level(row, time_s, rate_hz) - isoelectric
    return st, p_heights, outlines
