"""Writes EDF+, a block of records at a time."""

import logging
from datetime import datetime
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from holter.errors import HolterError
from holter.model.stream import FULL_SCALE, LOST
from holter.storage.formats.edf.fields import file_fields, signal_fields
from holter.storage.formats.edf.header import (
    BLOCK_BYTES,
    FIRST_YEAR,
    MAX_SIGNALS,
    RATE_LIMITS_HZ,
    encode_header,
)
from holter.storage.formats.edf.numbers import DAY_S, GOOD_DRIFT_S, choose_record, widened
from holter.storage.formats.edf.schedule import SPARE_BYTES, Layout, Schedule
from holter.storage.signal import Signal, block_ranges, derived, exact_scales, frame_samples, stored_samples

_log = logging.getLogger(__name__)


class _SentinelClashError(Exception):
    """The signal has both lost samples and true counts of -32768."""


def write(signal: Signal, path: Path) -> None:
    signal = _with_stated_scales(signal)
    start = _start_time(signal)
    layout = _layout(signal)
    start_us = start.microsecond if start else 0
    # The header comes last, as its scales are the more exact for knowing which counts occur.
    with path.open("wb") as file:
        try:
            schedule = Schedule(signal, layout, start_us)
            extremes = _write_records(file, signal, layout, schedule, LOST)
        except _SentinelClashError:
            _log.warning("samples at -32768 became -32767, as -32768 marks those that are lost")
            schedule = Schedule(signal, layout, start_us)
            extremes = _write_records(file, signal, layout, schedule, -FULL_SCALE)
        fields = file_fields(signal, layout, start, schedule.lost_samples > 0)
        file.seek(0)
        file.write(encode_header(fields, [*signal_fields(signal, layout, *extremes), schedule.fields]))
    if not signal.counts_are_exact:
        _log.warning("EDF holds 16 bits, so the values were rounded; --format wfdb keeps more")
    if schedule.lost_samples:
        message = "%d lost samples are annotated, and stand at the digital minimum, which other programs draw"
        _log.warning(message, schedule.lost_samples)


def _write_records(
    file: BinaryIO, signal: Signal, layout: Layout, schedule: Schedule, floor: int
) -> tuple[list[int], list[int]]:
    """Gives each channel's lowest and highest count."""
    lows, highs = np.zeros((2, len(signal.channels)), np.int16)
    own_rows = [-(-np.arange(own) * layout.rows // own) for own in layout.samples]
    has_sentinel = False
    file.seek((len(signal.channels) + 2) * BLOCK_BYTES)
    for first, last in block_ranges(signal, layout.rows):
        columns, lost, in_block = _columns(signal, first, last, floor)
        notes = schedule.next_records(lost)
        if (has_sentinel := has_sentinel or in_block) and schedule.lost_samples:
            raise _SentinelClashError
        lows, highs = np.minimum(lows, columns.min(axis=1)), np.maximum(highs, columns.max(axis=1))
        padded = np.pad(columns, ((0, 0), (0, -len(lost) % layout.rows)), "edge")
        tracks = [
            records if len(rows) == layout.rows else records[:, rows]
            for records, rows in zip(padded.reshape(len(columns), -1, layout.rows), own_rows, strict=True)
        ]
        file.write(np.hstack([*tracks, notes]).astype("<i2", copy=False).tobytes())
    return lows.tolist(), highs.tolist()


def _columns(
    signal: Signal, start: int, stop: int, floor: int
) -> tuple[NDArray[np.int16], NDArray[np.bool_], bool]:
    """A row of counts for each channel, where any is lost, and whether a true count equals LOST."""
    stored = np.ascontiguousarray(stored_samples(signal, start, stop).T)
    if stored.dtype == np.int16:
        return stored.astype(np.int16, copy=False), stored.min(axis=0) == LOST, False
    scales = np.array([(each.counts_per_unit, each.zero_count) for each in signal.channels])
    gains, zeros = scales.T[..., None]
    counts = np.rint(stored * gains + zeros).clip(floor, FULL_SCALE)
    return np.nan_to_num(counts, nan=LOST).astype(np.int16), np.isnan(counts.sum(axis=0)), LOST in counts


def _with_stated_scales(signal: Signal) -> Signal:
    if signal.counts_are_exact:
        return signal
    pairs = zip(signal.channels, exact_scales(signal), strict=True)
    channels = [channel if channel == exact else widened(channel) for channel, exact in pairs]
    return derived(signal, signal.read, channels=channels)


def _start_time(signal: Signal) -> datetime | None:
    start, first_year = signal.start_time, FIRST_YEAR
    if start and not first_year <= start.year < first_year + 100:
        _log.warning("EDF holds dates from %d to %d, so the start is left out", first_year, first_year + 99)
        return None
    return start


def _layout(signal: Signal) -> Layout:
    frame_rows = frame_samples(signal)
    per_frame = [round(rate_hz / signal.rate_hz * frame_rows) for rate_hz in signal.channel_rates_hz]
    frame_rate_hz = signal.true_rate_hz / frame_rows
    if len(per_frame) >= MAX_SIGNALS or not 1e-5 < frame_rate_hz <= RATE_LIMITS_HZ[1]:
        raise HolterError("EDF cannot hold so many channels, or such rates; use --leads, or --format wfdb")
    frames, duration = choose_record(frame_rate_hz, 2 * sum(per_frame), 2 * SPARE_BYTES)
    drift_s = abs(float(duration) * frame_rate_hz / frames - 1) * DAY_S
    if drift_s * signal.duration_s / DAY_S > GOOD_DRIFT_S:
        _log.warning("EDF cannot state the rate exactly: times drift by %.0f ms a day", drift_s * 1000)
    rows = frames * frame_rows
    return Layout(rows, [frames * own for own in per_frame], duration, -(-signal.samples // rows))
