"""Keeps a detection beside its tables, so that the report and the review need not analyse again."""

import hashlib
import json
import logging
import zipfile
from dataclasses import astuple
from pathlib import Path
from typing import IO, Any

import numpy as np

from holter.analysis.result import Analysis, Detection
from holter.analysis.sensors.run import sensors_key
from holter.analysis.sensors.trends import stored_trends
from holter.analysis.study.folders import CACHE, TABLES, ResultsFolder
from holter.analysis.study.identity import input_state
from holter.analysis.study.likeness import stored_summary
from holter.errors import UsageError
from holter.model.beats import BEAT, average_dtype
from holter.model.chunks import chunks
from holter.model.episodes import Episode
from holter.model.packed_beats import PackedBeats, packed_parts
from holter.model.thresholds import DEFAULTS, Thresholds, thresholds_from
from holter.storage.files import FILE_MODE
from holter.storage.selection import Selection, sample_range
from holter.version import __version__

_ARRAYS = ("spikes", "in_af", "atrial", "averages", "p_waves")
_UNREADABLE = (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile)
_BEATS = "beats.npy"

_log = logging.getLogger(__name__)


def detection_key(results: ResultsFolder, selection: Selection) -> str:
    """Everything that a detection depends on."""
    signal, state = results.source.chosen, input_state(results.source, results.identity)
    span = sample_range(signal, selection.start_s, selection.end_s)
    layouts = BEAT.descr, average_dtype(1).descr
    parts = __version__, layouts, state, selection.leads, span, selection.delineator, *sensors_key(signal)
    return hashlib.sha256(repr(parts).encode(errors="replace")).hexdigest()


def store(results: ResultsFolder, key: str, detection: Detection, analysis: Analysis) -> None:
    def write(drafts: Path) -> None:
        analysis.save(drafts)
        write_detection(drafts / CACHE, detection, key=key, tables=_table_states(drafts))
        before[:] = [_part(stored_summary(results.wanted))]

    before: list[str | None] = []
    now = _part(analysis.summary)
    if results.replace_results(write) and before[0] not in (None, now):
        _log.warning("the results in %s were of %s; those of %s replace them", results.wanted, before[0], now)


def write_detection(path: Path, detection: Detection, **stamps: object) -> None:
    facts = {
        **stamps,
        "delineator": detection.delineator,
        "span": (detection.start, detection.stop),
        "episodes": [astuple(episode) for episode in detection.episodes],
        "sensors": detection.sensors.facts,
    }
    arrays = {name: getattr(detection, name) for name in _ARRAYS}
    arrays |= detection.sensors.arrays
    path.touch(FILE_MODE)
    with path.open("wb") as file:
        np.savez(file, facts=np.bytes_(json.dumps(facts, default=int)), **arrays)
    with zipfile.ZipFile(path, "a") as archive, archive.open(_BEATS, "w", force_zip64=True) as member:
        _write_beats(member, detection.beats)


def stored_detection(folder: Path, key: str) -> Detection | None:
    """None unless it is whole, is of this input, and is what the tables beside it were made from."""
    try:
        return read_detection(folder / CACHE, key=key, tables=_table_states(folder))
    except OSError:
        return None


def read_detection(path: Path, **stamps: object) -> Detection | None:
    """None unless it is whole, and was written with these stamps."""
    try:
        with path.open("rb") as file, np.load(file) as cache:
            facts = json.loads(cache["facts"].item())
            if any(facts[name] != stamp for name, stamp in stamps.items()):
                return None
            episodes = tuple(Episode(*fields) for fields in facts["episodes"])
            start, stop = facts["span"]
            with cache.zip.open(_BEATS) as member:
                beats = _read_beats(member)
            return Detection(
                start,
                stop,
                episodes,
                beats,
                delineator=facts["delineator"],
                sensors=stored_trends(facts.get("sensors"), cache),
                **{name: cache[name] for name in _ARRAYS},
            )
    except _UNREADABLE:
        return None


def _write_beats(file: IO[bytes], beats: PackedBeats) -> None:
    """As `np.save` would write their records."""
    header = np.lib.format.header_data_from_array_1_0(np.empty(0, BEAT)) | {"shape": (len(beats),)}
    np.lib.format.write_array_header_1_0(file, header)
    for rows in chunks(len(beats)):
        file.write(np.asarray(beats[rows]).tobytes())


def _read_beats(file: IO[bytes]) -> PackedBeats:
    np.lib.format.read_magic(file)
    (count,), _, dtype = np.lib.format.read_array_header_1_0(file)
    sizes = (BEAT.itemsize * (rows.stop - rows.start) for rows in chunks(count))
    beats = packed_parts(np.frombuffer(file.read(size), BEAT) for size in sizes)
    if dtype != BEAT or len(beats) != count:
        raise ValueError("these are no beats, or not all")
    return beats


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
