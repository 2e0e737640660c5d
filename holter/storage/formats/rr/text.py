"""Reads a list of RR intervals, in seconds or milliseconds."""

import csv
import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from holter.errors import HolterError, UsageError
from holter.storage.formats.foreign import refuse_foreign
from holter.storage.formats.rr.layout import NUMBER, Lines, find_layout, lines_of
from holter.storage.formats.text.cells import LOST_CELLS
from holter.storage.formats.text.source import encoding_of

USUAL_MS = (200, 3000)  # where the median must lie, which also tells seconds from milliseconds
MS_PER_UNIT = {"ms": 1, "s": 1000}
MAX_RR_MS = 86_400_000

_HEAD_BYTES = 16384
_SNIFFED_VALUES = 20_000
MIN_DROPOUT_MS = 3000  # stamps tell when a packet came, which may be seconds after its beats
_SETTLING = 15  # intervals
_MAX_LOST = 1_000_000  # more than a week's intervals: the clock was set


@dataclass(frozen=True, eq=False)
class RrList:
    rr_ms: NDArray[np.float64]  # NaN where one was lost
    flagged: NDArray[np.bool_]
    unit: str  # of the file
    named: bool  # the file says that it holds intervals


def read_rr_list(path: Path, unit: str | None = None, may_be_signal: bool = False) -> RrList | None:
    """None for any other input. With `may_be_signal`, that includes numbers that have no name."""
    if not path.is_file() or path.suffix == ".hea":
        return None
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if not (encoding := encoding_of(head)):
        return None
    refuse_foreign(path, head)
    try:
        if not (take_columns := find_layout(path, lines_of(head.decode(encoding, "replace")), may_be_signal)):
            return None
        columns = take_columns(lines_of(path.read_text(encoding, "replace")))
    except csv.Error as error:
        raise HolterError(f"{path} is not a table ({error}); give text with one interval a row") from error
    rr_ms, found_unit = _in_milliseconds(path, columns.intervals, unit)
    if not columns.named and _has_heartbeats(rr_ms):
        raise UsageError(
            f"{path}: sharp waves recur in these numbers, as in an ECG; give its rate with --rate HZ, "
            "or if they are intervals, put RR in a line above them"
        )
    flagged = np.isin(columns.flags or [""] * len(rr_ms), ("1", "1.0", "1,0"))
    lost = np.repeat(np.arange(len(rr_ms)), lost_before(columns.stamps, rr_ms))
    return RrList(np.insert(rr_ms, lost, np.nan), np.insert(flagged, lost, False), found_unit, columns.named)


def _in_milliseconds(path: Path, cells: Lines, unit: str | None) -> tuple[NDArray[np.float64], str]:
    values = np.array([_value(path, number, cell) for number, cell in cells], np.float64)
    if np.isnan(values).all():
        raise HolterError(f"{path} holds no intervals; check that it was saved in full")
    median = np.nanmedian(values)
    found = next((u for u, ms in MS_PER_UNIT.items() if USUAL_MS[0] <= median * ms <= USUAL_MS[1]), None)
    if not found or (len(values) > 4 and (np.diff(values) > 0).all() and values[-1] > 4 * values[0]):
        fault = "they only rise, like times" if found else f"their median is {median:g}"
        raise HolterError(
            f"{path}: these are no RR intervals in s or ms, since {fault}; for an ECG, give --rate HZ"
        )
    if unit not in (None, found):
        raise UsageError(f"{path} holds RR intervals in {found}, not {unit}; leave out --unit")
    # Such as 1.117 beside 854: the units are mixed, or thousands are grouped.
    is_whole = values == np.floor(values)
    mixed = (values < 10) & ~is_whole if found == "ms" else (values >= USUAL_MS[0]) & is_whole
    for index in np.flatnonzero(mixed | (values < 0.001) | (values > MAX_RR_MS / MS_PER_UNIT[found]))[:1]:
        number, cell = cells[index]
        raise HolterError(
            f"{path}: line {number} has {cell[:30]!r}, unlike the other intervals, in {found}; correct it"
        )
    return np.round(values * MS_PER_UNIT[found], 6), found


def _has_heartbeats(rr_ms: NDArray[np.float64]) -> bool:
    """Whether these are a converter's counts, which happen to be as large as intervals in ms.

    Ectopic beats may recur as evenly as QRS complexes, but each upsets only two or three intervals,
    and none is shorter than a heart can beat.
    """
    values = np.nan_to_num(rr_ms[:_SNIFFED_VALUES])
    steps = np.abs(np.diff(values))
    if len(steps) < 200:
        return False
    steep = np.flatnonzero(steps > max(4 * np.median(steps), 0.4 * np.quantile(steps, 0.995)))
    waves = np.split(steep, np.flatnonzero(np.diff(steep) > 12) + 1)
    if len(waves) < 8:
        return False
    low, middle, high = np.quantile(np.diff([wave[0] for wave in waves]), (0.25, 0.5, 0.75))
    impossible = [len(wave) > 5 or 0 < values[wave + 1].min() < USUAL_MS[0] for wave in waves]
    return bool(high - low < 0.3 * middle and np.mean(impossible) > 0.5)


def _value(path: Path, number: int, cell: str) -> float:
    """Devices write 0 for an interval that they lost."""
    if cell.lower() in LOST_CELLS:
        return math.nan
    if not NUMBER.fullmatch(cell):
        raise HolterError(
            f"{path}: line {number} has {cell[:30]!r}, which is not a number; correct that line"
        )
    return float(cell.replace(",", ".")) or math.nan


def lost_before(stamps: Sequence[str], rr_ms: NDArray[np.float64]) -> NDArray[np.int64]:
    """How many intervals are missing before each. None are, if the stamps run at another pace."""
    none, usual_ms = np.zeros(len(rr_ms), np.int64), np.nanmedian(rr_ms)
    try:
        times = np.array([_time(stamp) for stamp in stamps])
    except (ValueError, OverflowError, OSError):
        return none
    beats_ms, stride = np.cumsum(np.where(np.isnan(rr_ms), usual_ms, rr_ms)), min(10, len(times) - 1)
    if stride < 1 or not np.isfinite(times).all():
        return none
    pace = np.median((times[stride:] - times[:-stride]) / (beats_ms[stride:] - beats_ms[:-stride]))
    for ms_per_unit in (1000, 1, 1e-3, 1e-6):
        if 0.8 < pace * ms_per_unit < 1.25:
            # A stamp that is late or early is soon made up for, but a dropout delays every later one.
            lag_ms = np.pad(times * ms_per_unit - beats_ms, _SETTLING, "edge")
            lag_ms = np.median(sliding_window_view(lag_ms, 2 * _SETTLING + 1), axis=1)
            jumps_ms = np.diff(lag_ms, prepend=lag_ms[0])
            lost = np.where(jumps_ms > MIN_DROPOUT_MS, np.rint(jumps_ms / usual_ms), 0)
            return (lost if lost.sum() <= _MAX_LOST else np.sign(lost)).astype(np.int64)
    return none


def _time(stamp: str) -> float:
    if ":" not in stamp:
        return float(stamp.replace(",", "."))
    moment = datetime.fromisoformat(stamp if "-" in stamp[:5] else f"2000-01-01T{stamp}")
    return moment.timestamp() if moment.tzinfo else (moment - datetime(2000, 1, 1)).total_seconds()
