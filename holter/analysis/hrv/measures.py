"""Chooses the normal-to-normal intervals, and gathers every figure."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from holter.analysis.hrv import time_domain
from holter.analysis.hrv.intervals import Figures, Intervals, Mask, Missing, Series, given
from holter.analysis.hrv.spectrum import Spectrum, band_figures, welch
from holter.analysis.hrv.time_domain import turbulence_figures
from holter.analysis.medians import running_medians
from holter.model.chunks import chunks

SHORTEST_MS, LONGEST_MS = 200, 3000
# Shares of the local median. The sinus node can slow by half in one beat, but never speeds up so fast.
SHORT, LONG = 0.7, 1.6
MEDIAN_INTERVALS = 11
# A premature beat's dip is this many times the usual step between intervals, within two shares of the median.
DIP_STEPS, LEAST_DIP, SURE_DIP = 4.0, 0.08, 0.2
STEP_INTERVALS = 91
FEWEST_NN = 20  # for the figures to stand for a recording
_COUNTS = ("intervals", "nn_intervals", "gaps", "nn50", "turbulence_beats")
_DECIMALS = 4


def find_artefacts(intervals: Intervals) -> Mask:
    """Only intervals that would otherwise count as normal are checked, and serve as the reference."""
    sinus = intervals.sinus
    possible = sinus & (intervals.rr_ms >= SHORTEST_MS) & (intervals.rr_ms <= LONGEST_MS)
    if not possible.any():
        return sinus
    values_ms = intervals.rr_ms[possible]
    step_of = _running_median(_steps_ms(values_ms), STEP_INTERVALS, every=MEDIAN_INTERVALS)
    usual_of = _running_median(values_ms, MEDIAN_INTERVALS)
    least, passed = SURE_DIP if intervals.labelled else LEAST_DIP, 0
    early, late = np.empty((2, len(sinus)), np.bool_)
    for rows in chunks(len(sinus)):
        near = slice(max(rows.start - 1, 0), rows.stop + 1)
        near_ms = np.r_[np.nan, np.where(sinus[near], intervals.rr_ms[near], np.nan), np.nan]
        before_ms, rr_ms, after_ms = (
            near_ms[rows.start - near.start + k :][: len(sinus[rows])] for k in range(3)
        )
        places = np.arange(passed, passed := passed + int(np.count_nonzero(possible[rows])))
        usual_ms, step_ms = np.full((2, len(rr_ms)), np.nan)
        usual_ms[possible[rows]], step_ms[possible[rows]] = usual_of(places), step_of(places)
        dip_ms = np.clip(DIP_STEPS * step_ms, least * usual_ms, SURE_DIP * usual_ms)
        dips = np.minimum(np.where(np.isnan(before_ms), usual_ms, before_ms), after_ms) - rr_ms > dip_ms
        early[rows] = dips | (rr_ms < SHORT * usual_ms) | (rr_ms < SHORTEST_MS)
        late[rows] = rr_ms > LONG * usual_ms
    return np.asarray(sinus & (~possible | early | np.r_[False, early[:-1]] | late))


def _steps_ms(values_ms: Series) -> Series:
    steps_ms = np.zeros_like(values_ms)
    np.subtract(values_ms[1:], values_ms[:-1], out=steps_ms[1:])
    return np.abs(steps_ms, out=steps_ms)


def _running_median(values: Series, width: int, every: int = 1) -> Callable[[NDArray[np.intp]], Series]:
    """At some places in a row. Near an end the window stops moving, so that a bad first value is outvoted."""
    width = min(width, len(values))

    def at(places: NDArray[np.intp]) -> Series:
        if not len(places):
            return np.empty(0)
        last = (len(values) - width) // every
        first, stop = np.clip((places[[0, -1]] - width // 2) // every + (0, 1), 0, last) * every
        medians = running_medians(values[first : stop + width], width, every)
        return np.interp(places, first + every * np.arange(len(medians)) + width // 2, medians)

    return at


@dataclass(frozen=True, eq=False)
class Hrv:
    figures: dict[str, Any]  # ready for JSON; a figure that is None has its reason in `null_reasons`
    intervals: Intervals
    nn_ms: Series  # `intervals.rr_ms`, with NaN for each that was left out
    spectrum: Spectrum


def measure(intervals: Intervals, *, correct: bool = True, complete: bool = True) -> Hrv:
    """Without `correct`, every interval counts as normal, though none spans a gap.

    Unless `complete`, there are only the counts and the figures of spread and of steps, which are quick.
    """
    measured = ~np.isnan(intervals.rr_ms)
    used, left_out = measured.copy(), {}
    for reason, unfit in (
        ("fibrillation", intervals.in_af),
        ("block_or_vt", intervals.in_block_or_vt),
        ("label", intervals.ectopic),
        ("device_flag", intervals.flagged),
        ("timing", find_artefacts(intervals)),
    ):
        dropped = used & unfit & correct
        left_out[reason] = int(dropped.sum())
        used &= ~dropped
    nn_ms = np.where(used, intervals.rr_ms, np.nan)
    spectrum = welch(intervals.end_s, nn_ms) if complete else welch(nn_ms[:0], nn_ms[:0])
    figures: Figures = {
        "intervals": int(measured.sum()),
        "nn_intervals": int(used.sum()),
        **given(int(measured.sum()), 1, "intervals", used_percent=lambda: 100 * used[measured].mean()),
        "gaps": int(np.count_nonzero(np.diff(measured.astype(np.int8), prepend=np.int8(1)) < 0)),
        "duration_s": _duration_s(intervals),
        "nn_duration_s": float(np.nansum(nn_ms)) / 1000,
        "spectrum_duration_s": spectrum.covered_s,
        **time_domain.spread_figures(nn_ms),
        **time_domain.step_figures(nn_ms),
    }
    if complete:
        figures |= {
            **time_domain.segment_figures(intervals.end_s, nn_ms),
            **band_figures(spectrum),
            **time_domain.deceleration_figures(nn_ms),
            **turbulence_figures(intervals),
        }
    plain = {name: _plain(name, value) for name, value in figures.items()}
    reasons = {name: value.reason for name, value in figures.items() if isinstance(value, Missing)}
    notes = {"corrected": correct, "labelled": intervals.labelled, "left_out": left_out}
    return Hrv({**plain, **notes, "null_reasons": reasons}, intervals, nn_ms, spectrum)


def why_withheld(figures: dict[str, Any]) -> str | None:
    """Why a summary of the recording gives no figures, if so. `holter hrv` gives them, with a warning."""
    count = figures["nn_intervals"]
    if 2 * count < figures["intervals"]:
        return f"under half of the intervals are normal ({count:,} of {figures['intervals']:,})"
    if count < FEWEST_NN:
        return f"it needs {FEWEST_NN} or more normal intervals, and has {count}"
    return None


def _duration_s(intervals: Intervals) -> float:
    if not len(intervals.end_s):
        return 0
    return float(intervals.end_s[-1] - intervals.end_s[0] + np.nan_to_num(intervals.rr_ms[0]) / 1000)


def _plain(name: str, value: float | Missing) -> float | None:
    if isinstance(value, Missing):
        return None
    return int(value) if name in _COUNTS else round(value, _DECIMALS)
