"""Heart-rate variability: `hrv`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from holter.analysis.hrv import measures
from holter.analysis.hrv.intervals import Intervals, from_part, from_rr
from holter.analysis.result import Analysis
from holter.analysis.rr_input import measure_input, measure_intervals, part_of
from holter.api.edge import public
from holter.api.results import PlottedResult
from holter.api.sources import (
    AnyPath,
    Leads,
    ReadingHints,
    Source,
    for_beats,
    listed,
    open_source,
    origin_of,
    path_of,
    refuse_edits,
    selection_of,
)
from holter.errors import UsageError
from holter.storage.formats.rr.series import USUAL_MS
from holter.storage.formats.rr.text import MAX_RR_MS
from holter.storage.selection import Selection, range_within, sample_range
from holter.storage.signal import Signal

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_UNEDITED = {"reviewed": False, "edits": 0}


class Hrv(PlottedResult):
    """What `holter.hrv` gives. A figure that cannot be computed is None, and `null_reasons` says why."""

    nn_intervals: int
    used_percent: float | None
    duration_s: float
    mean_rr_ms: float | None
    sdnn_ms: float | None
    mean_hr_bpm: float | None
    sd_hr_bpm: float | None
    sdann_ms: float | None
    sdnn_index_ms: float | None
    rmssd_ms: float | None
    nn50: int | None
    pnn50_percent: float | None
    triangular_index: float | None
    sd1_ms: float | None
    sd2_ms: float | None
    vlf_ms2: float | None
    lf_ms2: float | None
    hf_ms2: float | None
    total_ms2: float | None
    lf_hf: float | None
    deceleration_capacity_ms: float | None
    turbulence_onset_percent: float | None
    turbulence_slope_ms_per_rr: float | None
    reviewed: bool
    null_reasons: dict[str, str]

    def __init__(self, measured: measures.Hrv) -> None:
        super().__init__(measured.figures)
        self._measured = measured

    def __repr__(self) -> str:
        return self._repr_of("nn_intervals", "mean_rr_ms", "sdnn_ms", "rmssd_ms", "lf_hf")

    def to_frame(self) -> "DataFrame":
        """A row for each interval. `rr_ms` is missing across a gap, and `nn_ms` also if it was left out."""
        import pandas as pd

        intervals = self._measured.intervals
        return pd.DataFrame(
            {"end_s": intervals.end_s, "rr_ms": intervals.rr_ms, "nn_ms": self._measured.nn_ms}
        )

    def plot(self) -> "Figure":
        """The tachogram, the histogram, the Poincaré plot and the spectrum."""
        from holter.analysis.hrv.plots import plot_all

        return plot_all(self._measured)


@public()
def hrv(
    source: Source | Analysis | None = None,
    *,
    rr_ms: ArrayLike | None = None,
    rate_hz: float | None = None,
    unit: str | None = None,
    leads: Leads = None,
    start_s: float | None = None,
    end_s: float | None = None,
    correction: bool = True,
    delineator: str | None = None,
    reviewed: bool = False,
    results: AnyPath | None = None,
    **hints: Unpack[ReadingHints],
) -> Hrv:
    """Heart-rate variability of the normal-to-normal intervals, as `holter hrv` gives it.

    `source` is a path, a Signal, an ECG as an array with its `rate_hz`, or an Analysis, whose beats are not
    looked for again. Or give the intervals as `rr_ms`, with NaN for one that was lost.
    Without `correction`, every interval counts as normal. `reviewed` includes the edits of `holter review`.
    """
    if (source is None) == (rr_ms is None):
        raise UsageError("give either an input, or the intervals as rr_ms=")
    leads = listed(leads)
    selection = for_beats(selection_of(rate_hz, unit, leads, start_s, end_s, **hints), delineator)
    if path := path_of(source):
        place = path_of(results)
        return Hrv(measure_input(path, selection, correct=correction, reviewed=reviewed, results=place))
    is_reviewed = isinstance(source, Analysis) and source.summary.get("reviewed")
    refuse_edits(reviewed and not is_reviewed, results)
    keys: Mapping[str, Any] = _UNEDITED
    if source is None or isinstance(source, Analysis):
        of_signal = {"rate_hz": rate_hz, "unit": unit, "leads": leads, "delineator": delineator, **hints}
        if given := [name for name, value in of_signal.items() if value is not None]:
            raise UsageError(f"the beats are already found, so {given[0]}= has no use; leave it out")
        if source is None:
            intervals = part_of(from_rr(_checked(rr_ms)), selection)
        else:
            intervals, keys = _of_analysis(source, selection), _review_keys(source.summary)
    else:
        from holter.analysis.run import analyze_signal  # brings in the compiler, which a list does without
        from holter.analysis.study.edits.lookup import left_out, may_have_edits

        if rate_hz is None and not isinstance(source, Signal):
            raise UsageError("an array is taken for an ECG, and needs rate_hz=; give intervals as rr_ms=")
        signal = open_source(source, rate_hz=rate_hz, unit=unit, leads=leads, **hints).signal
        span = sample_range(ecg := signal.select_ecg(), start_s, end_s)
        analysis = analyze_signal(ecg, delineator=selection.delineator)
        intervals = from_part(analysis._beats, analysis.rate_hz, analysis.episodes, *span)
        if (origin := origin_of(signal)) and may_have_edits(origin, None):
            keys = left_out(None, [])
    return Hrv(measure_intervals(intervals, keys, correct=correction))


def _of_analysis(analysis: Analysis, chosen: Selection) -> Intervals:
    rate_hz, summary = analysis.rate_hz, analysis.summary
    samples = round((summary["start_s"] + summary["duration_s"]) * rate_hz)
    span = range_within(samples, rate_hz, chosen.start_s, chosen.end_s)
    return from_part(analysis._beats, rate_hz, analysis.episodes, *span)


def _review_keys(summary: Mapping[str, Any]) -> dict[str, Any]:
    keys = {"reviewed": summary.get("reviewed", False), "edits": summary.get("edits")}
    why = summary["null_reasons"].get("edits", "the results do not say")
    return keys | ({"null_reasons": {"edits": why}} if keys["edits"] is None else {})


def _checked(rr_ms: ArrayLike | None) -> ArrayLike:
    """As in a file, 0 is an interval that the device lost."""
    try:
        values = np.array(rr_ms, np.float64)
    except (TypeError, ValueError) as error:
        raise UsageError("rr_ms= must be numbers: give the intervals in ms") from error
    values = values[:, 0] if values.shape[1:] == (1,) else values
    if values.ndim != 1:
        raise UsageError(f"rr_ms= has the shape {values.shape}: give one list of intervals")
    values[values == 0] = np.nan
    if np.isnan(values).all():
        raise UsageError("rr_ms= holds no intervals: give some, in ms")
    for index in np.flatnonzero((values < 0) | (values > MAX_RR_MS))[:1]:
        raise UsageError(
            f"rr_ms[{index}] is {values[index]:g}, which is no interval: make it NaN if it is lost"
        )
    if len(values) > 4 and (np.diff(values) > 0).all() and values[-1] > 4 * values[0]:
        raise UsageError("the values of rr_ms= only rise, like times: give their differences, in ms")
    if not USUAL_MS[0] <= (median := np.nanmedian(values)) <= USUAL_MS[1]:
        raise UsageError(f"the median of rr_ms= is {median:g}, which is no heart's: give the intervals in ms")
    return values
