"""Statistics of the normal intervals. Each function takes the whole series, with NaN for the others."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from holter.analysis.hrv.intervals import Figures, Intervals, Missing, Series, given, without_nan
from holter.model.chunks import Growing, by_chunks, chunks, kept_in_place

BIN_MS = 1000 / 128
SEGMENT_S = 300
LARGEST_DECELERATION = 0.05
_ROUNDING_MS = 1e-6  # a step of exactly 50 ms, or an interval on a bin's edge, must not go by float error
BEFORE, AFTER = 5, 15  # sinus intervals around the coupling interval and the pause
LEAST_BEATS = 5
_SLOPE_OF_FIVE = np.arange(-2, 3) / 10


def successive(nn_ms: Series, count: int) -> Series:
    """A row for each `count` normal intervals with nothing between them."""
    if len(nn_ms) < count:
        return np.empty((0, count))
    rows = sliding_window_view(nn_ms, count)
    return np.asarray(rows[~np.isnan(rows).any(axis=1)])


def histogram(nn_ms: Series) -> tuple[Series, NDArray[np.intp]]:
    """The lower edge and the count of each bin that is not empty."""
    parts = [
        np.unique((part[~np.isnan(part)] + _ROUNDING_MS) // BIN_MS, return_counts=True)
        for part in (nn_ms[rows] for rows in chunks(len(nn_ms)))
    ]
    numbers, counts = map(np.concatenate, zip(*parts, strict=True))
    bins, places = np.unique(numbers, return_inverse=True)
    return bins * BIN_MS, np.bincount(places, counts).astype(np.intp)


def _sd(values: Series) -> float:
    """As NumPy's with `ddof=1`, but it overwrites them."""
    values -= values.mean()
    return float(np.sqrt(np.square(values, out=values).sum() / (len(values) - 1)))


def spread_figures(nn_ms: Series) -> Figures:
    """Each formula makes its own copy, so that a long series is never held more than twice."""
    is_normal = ~np.isnan(nn_ms)
    count, things = int(np.count_nonzero(is_normal)), "normal intervals"
    mean_ms = nn_ms[is_normal].mean() if count else np.nan
    return {
        **given(count, 1, things, mean_rr_ms=lambda: mean_ms, mean_hr_bpm=lambda: 60_000 / mean_ms),
        **given(
            count,
            3,
            things,
            sdnn_ms=lambda: _sd(nn_ms[is_normal]),
            sd_hr_bpm=lambda: _sd(kept_in_place(60_000 / nn_ms, is_normal)),
        ),
        **given(count, 100, things, triangular_index=lambda: count / histogram(nn_ms)[1].max()),
    }


def step_figures(nn_ms: Series) -> Figures:
    is_pair = ~np.isnan(np.diff(nn_ms))

    def of_pairs(formula: Callable[[Series, Series], NDArray[Any]]) -> NDArray[Any]:
        values = by_chunks(lambda rows: formula(nn_ms[1:][rows], nn_ms[rows]), len(is_pair))
        return kept_in_place(values, is_pair)

    large = of_pairs(lambda second, first: np.abs(second - first) > 50 + _ROUNDING_MS)
    return given(
        len(large),
        3,
        "pairs of successive normal intervals",
        rmssd_ms=lambda: np.sqrt(of_pairs(lambda second, first: (second - first) ** 2).mean()),
        nn50=large.sum,
        pnn50_percent=lambda: 100 * large.mean(),
        sd1_ms=lambda: _sd(of_pairs(np.subtract)) / np.sqrt(2),
        sd2_ms=lambda: _sd(of_pairs(np.add)) / np.sqrt(2),
    )


def segment_figures(end_s: Series, nn_ms: Series) -> Figures:
    end_s, nn_ms = without_nan(end_s, nn_ms)
    start_s = end_s[:1] - nn_ms[:1] / 1000

    def ends_segment(rows: slice) -> NDArray[np.bool_]:
        both = slice(rows.start, rows.stop + 1)
        return np.asarray(np.diff((end_s[both] - nn_ms[both] / 2000 - start_s) // SEGMENT_S) != 0)

    segments = np.split(nn_ms, np.flatnonzero(by_chunks(ends_segment, len(nn_ms) - 1)) + 1)
    full = [segment for segment in segments if len(segment) > 1 and segment.sum() / 1000 >= SEGMENT_S / 2]
    return given(
        len(full),
        2,
        "5-minute segments that are at least half normal",
        sdann_ms=lambda: np.std([segment.mean() for segment in full], ddof=1),
        sdnn_index_ms=lambda: np.mean([segment.std(ddof=1) for segment in full]),
    )


def deceleration_figures(nn_ms: Series) -> Figures:
    """Phase-rectified signal averaging, in which the third interval of each row is the anchor."""
    anchored = Growing(np.float64)
    for part in chunks(len(nn_ms)):
        rows = successive(nn_ms[part.start : part.stop + 3], 4)
        growth_ms = rows[:, 2] - rows[:, 1]
        anchored.add(rows[(growth_ms > 0) & (growth_ms <= LARGEST_DECELERATION * rows[:, 1] + _ROUNDING_MS)])
    rows = anchored.take().reshape(-1, 4)
    return given(
        len(rows),
        20,
        "decelerations of up to 5 %",
        deceleration_capacity_ms=lambda: rows.mean(axis=0) @ [-1, -1, 1, 1] / 4,
    )


def turbulence_figures(intervals: Intervals) -> Figures:
    before_ms, after_ms = _tachograms(intervals)
    figures = given(
        len(before_ms),
        LEAST_BEATS,
        "single ventricular beats amid steady sinus rhythm",
        turbulence_onset_percent=lambda: 100 * np.mean(after_ms[:, :2].sum(1) / before_ms[:, -2:].sum(1) - 1),
        turbulence_slope_ms_per_rr=lambda: (sliding_window_view(after_ms.mean(0), 5) @ _SLOPE_OF_FIVE).max(),
    )
    if not intervals.labelled:
        figures = dict.fromkeys(figures, Missing("needs beat labels, to tell which beats are ventricular"))
    return figures | {"turbulence_beats": len(before_ms)}


def _tachograms(intervals: Intervals) -> tuple[Series, Series]:
    """The sinus intervals before and after each ventricular beat that passes the method's filters."""
    rr_ms = intervals.rr_ms
    coupling = np.flatnonzero(intervals.ends_ventricular)
    coupling = coupling[(coupling >= BEFORE) & (coupling + 1 + AFTER < len(rr_ms))]
    is_sinus = intervals.sinus
    for offset in (*range(-BEFORE, 0), *range(2, 2 + AFTER)):
        coupling = coupling[is_sinus[coupling + offset]]
    before_ms = rr_ms[coupling[:, None] + np.arange(-BEFORE, 0)]
    after_ms = rr_ms[coupling[:, None] + 2 + np.arange(AFTER)]
    usual_ms = before_ms.mean(axis=1)
    usable = (rr_ms[coupling] <= 0.8 * usual_ms) & (rr_ms[coupling + 1] >= 1.2 * usual_ms)
    for side_ms in (before_ms, after_ms):
        steady = (side_ms >= 300) & (side_ms <= 2000) & (np.abs(side_ms / usual_ms[:, None] - 1) <= 0.2)
        usable &= steady.all(axis=1) & (np.abs(np.diff(side_ms)) <= 200).all(axis=1)
    return before_ms[usable], after_ms[usable]
