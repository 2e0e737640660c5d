"""The names and sizes of a recording's files, which its writer and its reader share."""

import os
import re
from datetime import datetime, timedelta
from pathlib import Path

FORMAT_VERSION = 1
SEGMENT_S = 300
# Headers are durable one flush after their samples, so twice this must be under the 2 s that a cut may cost.
FLUSH_S = 0.8
NAME_FORMAT = "%Y%m%d_%H%M%S"

SUMS_SUFFIX = ".sum"  # beside each segment's .hea and .dat
HEADER = "recording.hea"
MANIFEST = "recording.json"
BEATS = "beats.csv"
SPIKES = "spikes.csv"
EPISODES = "episodes.csv"
AVERAGES = "averages.csv"
BLOCKED_P = "blocked_p.csv"
SUMMARY = "summary.json"
EVENTS = "events.csv"
BATTERY = "battery.csv"
DETECTED = ".found.csv"  # the analysis's episodes until the recording is finished, in sample numbers
LOG = "recorder.log"
EARLIER_LOG = "recorder.1.log"
_TABLES = (BEATS, SPIKES, EPISODES, AVERAGES, BLOCKED_P, EVENTS, BATTERY, DETECTED)
OWN_FILES = (HEADER, MANIFEST, *_TABLES, SUMMARY, LOG, EARLIER_LOG)


def is_recording(folder: Path) -> bool:
    """Also when its manifest is gone. Never raises."""

    def has(name: str) -> bool:
        return os.path.isfile(folder / name)  # noqa: PTH113 - never raises

    if has(MANIFEST):
        return True
    names = segment_names(folder)
    is_listed = has(HEADER) and not has("recording.dat")  # which an export would have
    return any(is_listed or has(f"{name}{SUMS_SUFFIX}") for name in names)


def segment_names(folder: Path) -> list[str]:
    """In order, of the segments that have any file left."""
    try:
        stems = {path.stem for path in folder.iterdir() if path.suffix in (".dat", ".hea", SUMS_SUFFIX)}
    except (OSError, ValueError):
        return []
    return sorted(filter(is_segment_name, stems))


def is_segment_name(name: str) -> bool:
    return segment_index(name, name) == 0


def samples_per_segment(rate_hz: float) -> int:
    return max(1, round(SEGMENT_S * rate_hz))


def segment_time(first_segment: str, index: int) -> datetime:
    """Counted on from the first segment, so neither a clock step nor summer time repeats a name."""
    return _named_time(first_segment) + timedelta(seconds=index * SEGMENT_S)


def segment_index(first_segment: str, name: str) -> int | None:
    """The place of a segment in its recording, or None for a name that is not one of its segments."""
    try:
        offset = _named_time(name) - _named_time(first_segment)
    except ValueError:
        return None
    index, rest = divmod(offset, timedelta(seconds=SEGMENT_S))
    return index if index >= 0 and not rest else None


def _named_time(name: str) -> datetime:
    """As `strptime` with NAME_FORMAT, which takes many times as long."""
    if not re.fullmatch(r"\d{8}_\d{6}", name):
        raise ValueError(f"{name!r} is not a segment's name")
    return datetime.fromisoformat(name)
