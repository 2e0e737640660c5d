"""Chooses the normal-to-normal intervals, and gathers every figure."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from holter.analysis.hrv import time_domain
from holter.analysis.hrv.intervals import Figures, Intervals, Mask, Missing, Series, from_beats, given
from holter.analysis.hrv.spectrum import Spectrum, band_figures, welch
from holter.analysis.hrv.time_domain import turbulence_figures
from holter.analysis.medians import running_medians
from holter.model.chunks import chunks
from holter.model.episodes import Episode
from holter.model.packed_beats import AnyBeats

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
    usual_of = _running_median(values_ms.__getitem__, len(values_ms), MEDIAN_INTERVALS)
    step_of = _running_median(partial(_steps_ms, values_ms), len(values_ms), STEP_INTERVALS, MEDIAN_INTERVALS)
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


def _steps_ms(values_ms: Series, rows: slice) -> Series:
    return np.abs(np.diff(values_ms[rows], prepend=values_ms[max(rows.start - 1, 0)]))


def _running_median(
    values: Callable[[slice], Series], count: int, width: int, every: int = 1
) -> Callable[[NDArray[np.intp]], Series]:
    """At some places in a row. Near an end the window stops moving, so that a bad first value is outvoted."""
    width = min(width, count)

    def at(places: NDArray[np.intp]) -> Series:
        if not len(places):
            return np.empty(0)
        last = (count - width) // every
        first, stop = np.clip((places[[0, -1]] - width // 2) // every + (0, 1), 0, last) * every
        medians = running_medians(values(slice(first, stop + width)), width, every)
        return np.interp(places, first + every * np.arange(len(medians)) + width // 2, medians)

    return at


@dataclass(frozen=True, eq=False)
class Hrv:
    figures: dict[str, Any]  # ready for JSON; a figure that is None has its reason in `null_reasons`
    intervals: Intervals
    nn_ms: Series  # `intervals.rr_ms`, with NaN for each that was left out
    spectrum: Spectrum


def measure(intervals: Intervals, *, correct: bool = True) -> Hrv:
    """Without `correct`, every interval counts as normal, though none spans a gap."""
    used, counts, left_out = _normal(intervals, correct)
    spectrum, of_segments = _over_time(intervals.end_s[used], intervals.rr_ms[used])
    nn_ms = np.where(used, intervals.rr_ms, np.nan)
    figures: Figures = {
        **counts,
        "duration_s": _duration_s(intervals),
        "nn_duration_s": float(np.nansum(nn_ms)) / 1000,
        "spectrum_duration_s": spectrum.covered_s,
        **time_domain.spread_figures(nn_ms),
        **time_domain.step_figures(nn_ms),
        **of_segments,
        **band_figures(spectrum),
        **time_domain.deceleration_figures(nn_ms),
        **turbulence_figures(intervals),
    }
    notes = {"corrected": correct, "labelled": intervals.labelled, "left_out": left_out}
    return Hrv(_for_json(figures, **notes), intervals, nn_ms, spectrum)


def quick_figures(beats: AnyBeats, rate_hz: float, episodes: Iterable[Episode]) -> dict[str, Any]:
    """Only the counts, and the figures of spread and of steps."""
    intervals = from_beats(beats, rate_hz, episodes)
    (used, counts, _), nn_ms = _normal(intervals, True), intervals.rr_ms
    del intervals
    nn_ms[~used] = np.nan
    return _for_json({**counts, **time_domain.spread_figures(nn_ms), **time_domain.step_figures(nn_ms)})


def _normal(intervals: Intervals, correct: bool) -> tuple[Mask, Figures, dict[str, int]]:
    """Which intervals count, how many they are, and how many were left out for each reason."""
    artefacts, measured = find_artefacts(intervals), ~np.isnan(intervals.rr_ms)
    used, left_out = measured.copy(), {}
    for reason, unfit in (
        ("fibrillation", intervals.in_af),
        ("block_or_vt", intervals.in_block_or_vt),
        ("label", intervals.ectopic),
        ("device_flag", intervals.flagged),
        ("timing", artefacts),
    ):
        dropped = used & unfit & correct
        left_out[reason] = int(dropped.sum())
        used &= ~dropped
    counts: Figures = {
        "intervals": int(measured.sum()),
        "nn_intervals": int(used.sum()),
        **given(int(measured.sum()), 1, "intervals", used_percent=lambda: 100 * used[measured].mean()),
        "gaps": int(np.count_nonzero(np.diff(measured.astype(np.int8), prepend=np.int8(1)) < 0)),
    }
    return used, counts, left_out


def _over_time(end_s: Series, nn_ms: Series) -> tuple[Spectrum, Figures]:
    return welch(end_s, nn_ms), time_domain.segment_figures(end_s, nn_ms)


def _for_json(figures: Figures, **notes: object) -> dict[str, Any]:
    reasons = {name: value.reason for name, value in figures.items() if isinstance(value, Missing)}
    return {
        **{name: _plain(name, value) for name, value in figures.items()},
        **notes,
        "null_reasons": reasons,
    }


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
