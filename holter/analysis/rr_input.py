"""The intervals of any input: an ECG, a list of RR intervals, or WFDB beat annotations."""

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from holter.analysis.hrv.intervals import Intervals, from_beats, from_part, from_rr
from holter.analysis.hrv.measures import Hrv, measure
from holter.analysis.study.identity import Input, open_input
from holter.errors import HolterError, UsageError
from holter.model.thresholds import DEFAULTS
from holter.storage.archives.content import content_of
from holter.storage.archives.scratch import as_shown
from holter.storage.files import reporting_read_errors
from holter.storage.formats.rr import annotations as rr_wfdb
from holter.storage.formats.rr import text as rr_text
from holter.storage.formats.rr.series import MS_PER_UNIT, RrList
from holter.storage.recording import layout
from holter.storage.selection import Selection, sample_range

Progress = Callable[[float], None]
_DOUBTFUL_PERCENT = 80
_BEATS_START = b"sample,time_s,label,p_on,"

log = logging.getLogger(__name__)


def measure_input(
    path: Path,
    chosen: Selection,
    progress: Progress | None = None,
    *,
    correct: bool = True,
    reviewed: bool = False,
    results: Path | None = None,
) -> Hrv:
    """The figures say whether they are reviewed. `results` is the -o that `holter review` was given."""
    found, chosen, place = open_beats(path, chosen)
    if not isinstance(found, Intervals):
        intervals, keys = _of_study(found, chosen, progress, reviewed, results, place)
    elif reviewed:
        raise UsageError(
            f"{path} holds beats and no signal, so it has no edits; leave out --reviewed, or give the ECG"
        )
    else:
        if results:
            log.warning("%s holds beats and no signal, so --results is not used", path)
        intervals, keys = found, {"reviewed": False, "edits": 0}
    return measure_intervals(intervals, keys, correct=correct)


def measure_intervals(intervals: Intervals, keys: Mapping[str, Any], *, correct: bool) -> Hrv:
    """`keys` say whether they are reviewed."""
    hrv = measure(intervals, correct=correct)
    if hrv.figures["intervals"] and hrv.figures["used_percent"] < _DOUBTFUL_PERCENT:
        message = "only %.0f %% of the intervals are normal, so the figures may not describe the whole"
        log.warning(message, hrv.figures["used_percent"])
    reasons = hrv.figures["null_reasons"] | keys.get("null_reasons", {})
    return replace(hrv, figures=hrv.figures | dict(keys) | {"null_reasons": reasons})


def open_beats(path: Path, chosen: Selection) -> tuple[Intervals | Input, Selection, Path | None]:
    """The intervals, or the ECG. Results lead to their ECG, with their part of it and their -o."""
    if are_results(path):
        from holter.analysis.study.origin import open_origin

        return open_origin(path, chosen)
    return _opened(path, chosen), chosen, None


def read_intervals(path: Path, chosen: Selection) -> Intervals:
    """Of an ECG, the machine's own."""
    found = _opened(path, chosen)
    return found if isinstance(found, Intervals) else _analysed(found, chosen, None)


def are_results(path: Path) -> bool:
    """A folder of results that is no input itself, or its table of beats."""
    with reporting_read_errors(path):
        if path.is_dir():
            is_input = layout.is_recording(path) or (path / f"{path.name}.hea").exists()
            return not is_input and (path / layout.BEATS).is_file()
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(len(_BEATS_START)) == _BEATS_START


def _opened(path: Path, chosen: Selection) -> Intervals | Input:
    with content_of(path) as content, reporting_read_errors(path):
        file = content.file
        if rr_wfdb.recognises(file):
            return _annotated(file, chosen)
        if listed := rr_text.read_rr_list(file, chosen.unit, _describes_signal(chosen), chosen.rate_hz):
            advice = "" if listed.named else "; for an ECG, give --rate"
            log.info("read %s as %s in %s%s", path, listed.kind, listed.unit, advice)
            rate = () if listed.unit == "samples" else ("rate_hz",)
            _warn_of_unused(path, chosen, *rate, "delimiter", "skip_rows", "sensor")
            return part_of(_of_list(listed), chosen)
        try:
            return open_input(path, chosen)
        except HolterError as error:
            if annotations := rr_wfdb.annotations_without_signal(file):
                log.info("%s has no signal, so the beats are those of %s", path, annotations.name)
                return _annotated(annotations, chosen)
            if isinstance(error, UsageError) and not _describes_signal(chosen):
                raise UsageError(f"{error}, or if it holds intervals, name their column RR") from error
            raise


def _of_list(listed: RrList) -> Intervals:
    intervals = replace(from_rr(listed.rr_ms, listed.flagged), end_s=listed.times_s)
    if listed.labels is None or listed.in_af is None:
        return intervals
    codes = np.array([ord(label) for label in listed.labels], np.uint8)
    labels = np.column_stack((codes[:-1], codes[1:]))
    ectopic = np.asarray((labels != ord("N")).any(axis=1))
    return replace(intervals, ectopic=ectopic, labels=labels, in_af=listed.in_af, labelled=True)


def _analysed(source: Input, chosen: Selection, progress: Progress | None) -> Intervals:
    from holter.analysis.run import analyze_signal  # brings in the compiler, which a list does without

    span = sample_range(source.chosen, chosen.start_s, chosen.end_s)
    analysis = analyze_signal(source.chosen, progress=progress, delineator=chosen.delineator)
    return from_part(analysis._beats, analysis.rate_hz, analysis.episodes, *span)


def _of_study(
    source: Input,
    chosen: Selection,
    progress: Progress | None,
    reviewed: bool,
    results: Path | None,
    output: Path | None,
) -> tuple[Intervals, dict[str, Any]]:
    """A part is cut from the analysis of the whole, so a beat has one label in whichever part it lies."""
    from holter.analysis.study.edits.lookup import left_out, places_of, warn_of_left_out
    from holter.analysis.study.reviewed import Reviewed

    places = places_of(results, output)
    review = Reviewed(source, chosen, places, progress, from_whole=True, with_edits=reviewed)
    analysis = review.uncut_analysis(None if reviewed else DEFAULTS)
    if reviewed:
        keys = review.keys
        review.warn()
    else:
        warn_of_left_out(source.path, keys := left_out(source, places))
    return from_part(analysis._beats, analysis.rate_hz, analysis.episodes, *review.span), keys


def _describes_signal(chosen: Selection) -> bool:
    return bool(chosen.rate_hz or chosen.leads or chosen.unit not in (None, *MS_PER_UNIT))


def _warn_of_unused(path: Path, chosen: Selection, *options: str) -> None:
    for name in options:
        if getattr(chosen, name) is not None:
            flag = name.removesuffix("_hz").replace("_", "-")
            log.warning("%s holds beats and no signal, so --%s is not used", path, flag)
    if chosen.is_delineator_given:
        log.warning("%s holds beats and no signal, so --delineator is ignored", path)


def _annotated(path: Path, chosen: Selection) -> Intervals:
    shown = Path(as_shown(str(path)))
    _warn_of_unused(shown, chosen, "unit", "delimiter", "skip_rows", "sensor")
    beats, rate_hz, episodes = rr_wfdb.read_annotations(path, chosen.rate_hz)
    if chosen.rate_hz not in (None, rate_hz):
        log.warning("%s states its own rate, %g Hz, so %g Hz is not used", shown, rate_hz, chosen.rate_hz)
    return part_of(from_beats(beats, rate_hz, episodes), chosen)


def part_of(intervals: Intervals, chosen: Selection) -> Intervals:
    if chosen.leads is not None:
        raise UsageError("this input holds beats and no leads; leave out --leads")
    start_s, last_s = chosen.start_s or 0, intervals.end_s.max(initial=0)
    if start_s and start_s >= last_s:
        raise UsageError(f"cannot start at {start_s:g} s: choose a time from 0 to under {last_s:g} s")
    return intervals.between(start_s, chosen.end_s or math.inf)
