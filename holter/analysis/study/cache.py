"""Keeps a detection beside its tables, so that the report and the review need not analyse again."""

import hashlib
import json
import os
import zipfile
from dataclasses import astuple
from pathlib import Path

import numpy as np

from holter.analysis.result import Analysis, Detection
from holter.analysis.study.identity import input_state
from holter.errors import UsageError
from holter.model.beats import BEAT
from holter.model.episodes import Episode
from holter.model.thresholds import DEFAULTS, Thresholds, thresholds_from
from holter.storage.files import FILE_MODE, reporting_write_errors
from holter.storage.recording import layout
from holter.storage.selection import Selection, sample_range
from holter.storage.signal import Signal
from holter.version import __version__

CACHE = ".analysis.npz"  # disposable

_ARRAYS = ("beats", "spikes", "in_af", "averages")
_TABLES = (layout.BEATS, layout.SPIKES, layout.EPISODES, layout.AVERAGES, layout.SUMMARY)


def detection_key(path: Path, signal: Signal, selection: Selection) -> str:
    """Everything that a detection depends on. `signal` is what the selection opened."""
    span = sample_range(signal, selection.start_s, selection.end_s)
    parts = __version__, BEAT.descr, input_state(path, signal), selection.leads, span
    return hashlib.sha256(repr(parts).encode(errors="replace")).hexdigest()


def store(folder: Path, key: str, detection: Detection, analysis: Analysis) -> None:
    analysis.save(folder)
    draft = folder / f"{CACHE}.{os.getpid()}.tmp"
    with reporting_write_errors(folder):
        facts = {
            "key": key,
            "tables": _table_states(folder),
            "span": (detection.start, detection.stop),
            "episodes": [astuple(episode) for episode in detection.episodes],
        }
        arrays = {name: getattr(detection, name) for name in _ARRAYS}
        try:
            draft.touch(FILE_MODE)
            with draft.open("wb") as file:
                np.savez(file, facts=np.bytes_(json.dumps(facts, default=int)), **arrays)
            draft.replace(folder / CACHE)
        finally:
            draft.unlink(missing_ok=True)


def stored_detection(folder: Path, key: str) -> Detection | None:
    """None unless it is whole, is of this input, and is what the tables beside it were made from."""
    try:
        with (folder / CACHE).open("rb") as file, np.load(file) as cache:
            facts = json.loads(cache["facts"].item())
            if (facts["key"], facts["tables"]) != (key, _table_states(folder)):
                return None
            episodes = tuple(Episode(*fields) for fields in facts["episodes"])
            start, stop = facts["span"]
            return Detection(start, stop, episodes, **{name: cache[name] for name in _ARRAYS})
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
        return None


def stored_thresholds(folder: Path) -> Thresholds:
    try:
        return thresholds_from(dict(json.loads((folder / layout.SUMMARY).read_bytes())["thresholds"]))
    except (OSError, ValueError, KeyError, TypeError, UsageError):
        return DEFAULTS


def _table_states(folder: Path) -> list[list[int]]:
    return [[state.st_size, state.st_mtime_ns] for state in ((folder / name).stat() for name in _TABLES)]
