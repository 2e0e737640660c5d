"""The figures of any part of one input, whose beats have been found once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from holter.analysis.hrv.intervals import BLOCK_OR_VT, FIBRILLATION, Intervals, from_part
from holter.analysis.hrv.measures import measure
from holter.analysis.result import Analysis
from holter.analysis.summary import Summariser
from holter.cohort import columns
from holter.cohort.columns import Row
from holter.model.beats import ABSENT, BEAT, average_dtype
from holter.model.episodes import Episode
from holter.model.thresholds import Thresholds
from holter.storage.selection import range_within

_LIST_RATE_HZ = 1e6  # a list's beats are placed to the microsecond
_NO_ECG = dict.fromkeys(columns.OF_ECG, "needs an ECG")
_NO_LABELS = dict.fromkeys(columns.OF_LABELS, "needs beat labels")


@dataclass(frozen=True, eq=False)
class Beating:
    """Both functions take a part's start and end, in seconds.

    Attributes:
        lacking: The columns that this kind of input cannot fill, and why.
    """

    summariser: Summariser
    span: Callable[[float, float], tuple[int, int]]
    intervals: Callable[[float, float], Intervals]
    lacking: Mapping[str, str]

    def figures(self, start_s: float, end_s: float, correct: bool) -> tuple[Row, dict[str, str]]:
        """The cells, and the reason for each empty one."""
        period = self.summariser.period(*self.span(start_s, end_s))
        period["analyzed_s"] = min(period["analyzed_s"], round(end_s - start_s, 6))
        period["analyzed_percent"] = round(100 * period["analyzed_s"] / period["duration_s"], 3)
        period["pauses"] = period["episodes"].get("pause", 0)
        paths = columns.OF_BEATS | columns.OF_LABELS | columns.OF_ECG
        cells, reasons = columns.picked({c: p for c, p in paths.items() if c not in self.lacking}, period)
        hrv = measure(self.intervals(start_s, end_s), correct=correct).figures
        variability, more = columns.picked(columns.OF_HRV, hrv)
        flags = {name: hrv[name] for name in ("corrected", "labelled")}
        return cells | variability | flags, {**self.lacking, **reasons, **more}


def of_ecg(analysis: Analysis, samples: int, limits: Thresholds) -> Beating:
    beats, rate_hz = analysis._beats, analysis.rate_hz
    span = partial(range_within, samples, rate_hz)
    rhythms = [episode for episode in analysis.episodes if episode.kind in FIBRILLATION + BLOCK_OR_VT]
    summariser = Summariser(beats, analysis.episodes, analysis._averages, rate_hz, limits)
    return Beating(summariser, span, lambda *part_s: from_part(beats, rate_hz, rhythms, *span(*part_s)), {})


def of_saved(analysis: Analysis, samples: int, limits: Thresholds) -> Beating:
    """From the tables alone, which do not hold the averaged beats."""
    waves = dict.fromkeys((name for name in columns.OF_ECG if name.endswith("_ms")), "needs the ECG itself")
    return replace(of_ecg(analysis, samples, limits), lacking=waves)


def of_intervals(intervals: Intervals, limits: Thresholds) -> Beating:
    """A file of beats need not mark rhythms, so a burden of 0 from it would be no finding."""
    is_lost = np.isnan(intervals.rr_ms)
    first_s = intervals.end_s[0] - intervals.rr_ms[0] / 1000
    samples = np.rint(np.append(np.nan_to_num(first_s), intervals.end_s) * _LIST_RATE_HZ).astype(np.int64)
    beats = np.full(len(samples), ABSENT, BEAT)
    beats["sample"] = samples
    beats["label"] = np.append(intervals.labels[0, 0], intervals.labels[:, 1]).view("S1")
    beats["rr_samples"][1:] = np.where(is_lost, ABSENT, np.rint(intervals.rr_ms * _LIST_RATE_HZ / 1000))
    gaps = [Episode("gap", *samples[at : at + 2].tolist()) for at in np.flatnonzero(is_lost)]
    beats = beats[np.append(~is_lost, False) | np.append(False, ~is_lost)]  # in a gap, there may be none

    def span(start_s: float, end_s: float) -> tuple[int, int]:
        start, stop = round(start_s * _LIST_RATE_HZ), round(end_s * _LIST_RATE_HZ)
        return start, stop + bool(abs(stop - samples[-1]) <= 1) * 2  # the input ends with a beat

    summariser = Summariser(beats, gaps, np.empty(0, average_dtype(1)), _LIST_RATE_HZ, limits)
    return Beating(
        summariser, span, intervals.between, _NO_ECG if intervals.labelled else _NO_LABELS | _NO_ECG
    )
