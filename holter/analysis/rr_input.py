"""The intervals of any input: an ECG, a list of RR intervals, or WFDB beat annotations."""

import logging
import math
from collections.abc import Callable
from pathlib import Path

from holter.analysis.hrv.intervals import Intervals, from_beats, from_rr
from holter.errors import HolterError, UsageError
from holter.storage.files import reporting_read_errors
from holter.storage.formats.rr import annotations as rr_wfdb
from holter.storage.formats.rr import text as rr_text
from holter.storage.selection import Selection

log = logging.getLogger(__name__)


def read_intervals(
    path: Path, chosen: Selection, progress: Callable[[float], None] | None = None
) -> Intervals:
    with reporting_read_errors(path):
        if rr_wfdb.recognises(path):
            return _annotated(path, chosen)
        if listed := rr_text.read_rr_list(path, chosen.unit, may_be_signal=_describes_signal(chosen)):
            message = "read %s as RR intervals in %s%s"
            log.info(message, path, listed.unit, "" if listed.named else "; for an ECG, give --rate")
            _warn_of_unused(path, chosen, "rate_hz", "delimiter", "skip_rows", "sensor")
            return _part(from_rr(listed.rr_ms, listed.flagged), chosen)
        try:
            signal = chosen.open(path)
        except HolterError as error:
            if annotations := rr_wfdb.annotations_without_signal(path):
                log.info("%s has no signal, so the beats are those of %s", path, annotations.name)
                return _annotated(annotations, chosen)
            if isinstance(error, UsageError) and not _describes_signal(chosen):
                raise UsageError(f"{error}, or if it holds intervals, name their column RR") from error
            raise

    from holter.analysis.run import analyze_signal  # brings in the compiler, which a list does without

    analysis = analyze_signal(signal, chosen.start_s, chosen.end_s, progress, delineator=chosen.delineator)
    return from_beats(analysis.beats, analysis.rate_hz, analysis.episodes)


def _describes_signal(chosen: Selection) -> bool:
    return bool(chosen.rate_hz or chosen.leads or chosen.unit not in (None, *rr_text.MS_PER_UNIT))


def _warn_of_unused(path: Path, chosen: Selection, *options: str) -> None:
    for name in options:
        if getattr(chosen, name) is not None:
            flag = name.removesuffix("_hz").replace("_", "-")
            log.warning("%s holds beats and no signal, so --%s is not used", path, flag)
    if chosen.is_delineator_given:
        log.warning("%s holds beats and no signal, so --delineator is ignored", path)


def _annotated(path: Path, chosen: Selection) -> Intervals:
    _warn_of_unused(path, chosen, "unit", "delimiter", "skip_rows", "sensor")
    beats, rate_hz, episodes = rr_wfdb.read_annotations(path, chosen.rate_hz)
    if chosen.rate_hz not in (None, rate_hz):
        log.warning("%s states its own rate, %g Hz, so %g Hz is not used", path, rate_hz, chosen.rate_hz)
    return _part(from_beats(beats, rate_hz, episodes), chosen)


def _part(intervals: Intervals, chosen: Selection) -> Intervals:
    if chosen.leads is not None:
        raise UsageError("this input holds beats and no leads; leave out --leads")
    start_s, last_s = chosen.start_s or 0, intervals.end_s.max(initial=0)
    if start_s and start_s >= last_s:
        raise UsageError(f"cannot start at {start_s:g} s: choose a time from 0 to under {last_s:g} s")
    return intervals.between(start_s, chosen.end_s or math.inf)
