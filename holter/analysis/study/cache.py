"""Keeps a detection beside its tables, so that the report and the review need not analyse again."""

import hashlib
import json
import logging
import zipfile
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np

from holter.analysis.result import Analysis, Detection
from holter.analysis.study.folders import CACHE, TABLES, ResultsFolder
from holter.analysis.study.identity import input_state
from holter.analysis.study.likeness import stored_summary
from holter.errors import UsageError
from holter.model.beats import BEAT, average_dtype
from holter.model.episodes import Episode
from holter.model.thresholds import DEFAULTS, Thresholds, thresholds_from
from holter.storage.files import FILE_MODE
from holter.storage.selection import Selection, sample_range
from holter.version import __version__

_ARRAYS = ("beats", "spikes", "in_af", "atrial", "averages", "p_waves")

_log = logging.getLogger(__name__)


def detection_key(results: ResultsFolder, selection: Selection) -> str:
    """Everything that a detection depends on."""
    signal, state = results.source.chosen, input_state(results.source, results.identity)
    span = sample_range(signal, selection.start_s, selection.end_s)
    layouts = BEAT.descr, average_dtype(1).descr
    parts = __version__, layouts, state, selection.leads, span, selection.delineator
    return hashlib.sha256(repr(parts).encode(errors="replace")).hexdigest()


def store(results: ResultsFolder, key: str, detection: Detection, analysis: Analysis) -> None:
    def write(drafts: Path) -> None:
        analysis.save(drafts)
        facts = {
            "key": key,
            "tables": _table_states(drafts),
            "delineator": detection.delineator,
            "span": (detection.start, detection.stop),
            "episodes": [astuple(episode) for episode in detection.episodes],
        }
        arrays = {name: getattr(detection, name) for name in _ARRAYS}
        (drafts / CACHE).touch(FILE_MODE)
        with (drafts / CACHE).open("wb") as file:
            np.savez(file, facts=np.bytes_(json.dumps(facts, default=int)), **arrays)
        before[:] = [_part(stored_summary(results.wanted))]

    before: list[str | None] = []
    now = _part(analysis.summary)
    if results.replace_results(write) and before[0] not in (None, now):
        _log.warning("the results in %s were of %s; those of %s replace them", results.wanted, before[0], now)


def stored_detection(folder: Path, key: str) -> Detection | None:
    """None unless it is whole, is of this input, and is what the tables beside it were made from."""
    try:
        with (folder / CACHE).open("rb") as file, np.load(file) as cache:
            facts = json.loads(cache["facts"].item())
            if (facts["key"], facts["tables"]) != (key, _table_states(folder)):
                return None
            episodes = tuple(Episode(*fields) for fields in facts["episodes"])
            start, stop = facts["span"]
            return Detection(
                start,
                stop,
                episodes,
                delineator=facts["delineator"],
                **{name: cache[name] for name in _ARRAYS},
            )
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
        return None


def stored_thresholds(folder: Path) -> Thresholds:
    try:
        return thresholds_from(dict(stored_summary(folder)["thresholds"]))
    except (ValueError, KeyError, TypeError, UsageError):
        return DEFAULTS


def _part(summary: dict[str, Any]) -> str | None:
    try:
        start_s, end_s = summary["start_s"], summary["start_s"] + summary["duration_s"]
        return f"{start_s:.10g} to {round(end_s, 3):.10g} s in {', '.join(summary['leads'])}"
    except (ValueError, KeyError, TypeError):
        return None


def _table_states(folder: Path) -> list[list[int]]:
    return [[state.st_size, state.st_mtime_ns] for state in ((folder / name).stat() for name in TABLES)]
