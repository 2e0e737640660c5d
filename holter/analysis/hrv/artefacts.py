"""Finds, by timing alone, the intervals that a missed, false or premature beat has spoiled."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from holter.analysis.hrv.intervals import Intervals, Mask, Series

SHORTEST_MS, LONGEST_MS = 200, 3000
# Shares of the local median. The sinus node can slow by half in one beat, but never speeds up so fast.
SHORT, LONG = 0.7, 1.6
MEDIAN_INTERVALS = 11
# A premature beat's dip is this many times the usual step between intervals, within two shares of the median.
DIP_STEPS, LEAST_DIP, SURE_DIP = 4.0, 0.08, 0.2
STEP_INTERVALS = 91


def find_artefacts(intervals: Intervals) -> Mask:
    """Only intervals that would otherwise count as normal are checked, and serve as the reference."""
    sinus = intervals.sinus
    possible = sinus & (intervals.rr_ms >= SHORTEST_MS) & (intervals.rr_ms <= LONGEST_MS)
    if not possible.any():
        return sinus
    rr_ms = np.where(sinus, intervals.rr_ms, np.nan)
    usual_ms, step_ms = np.full((2, len(rr_ms)), np.nan)
    usual_ms[possible] = _running_median(rr_ms[possible], MEDIAN_INTERVALS)
    steps_ms = np.abs(np.diff(rr_ms[possible], prepend=rr_ms[possible][0]))
    step_ms[possible] = _running_median(steps_ms, STEP_INTERVALS, every=MEDIAN_INTERVALS)

    least = SURE_DIP if intervals.labelled else LEAST_DIP
    dip_ms = np.clip(DIP_STEPS * step_ms, least * usual_ms, SURE_DIP * usual_ms)
    before_ms, after_ms = np.r_[np.nan, rr_ms[:-1]], np.r_[rr_ms[1:], np.nan]
    dips = np.minimum(np.where(np.isnan(before_ms), usual_ms, before_ms), after_ms) - rr_ms > dip_ms
    early = dips | (rr_ms < SHORT * usual_ms) | (rr_ms < SHORTEST_MS)
    after_early = np.r_[False, early[:-1]]
    return np.asarray(sinus & (~possible | early | after_early | (rr_ms > LONG * usual_ms)))


def _running_median(values: Series, width: int, every: int = 1) -> Series:
    """Near an end the window stops moving, so that a bad first value is outvoted like any other."""
    width = min(width, len(values))
    medians = np.median(sliding_window_view(values, width)[::every], axis=1)
    return np.interp(np.arange(len(values)), every * np.arange(len(medians)) + width // 2, medians)
