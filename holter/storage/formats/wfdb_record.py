"""Reads a WFDB record, of one segment or many, as one signal at one rate."""

import logging
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from holter.errors import HolterError
from holter.storage.formats.wfdb_header import NULL_SEGMENT, Header, SignalLine, read_header
from holter.storage.formats.wfdb_segment import Digital, Segment
from holter.storage.hints import Hints
from holter.storage.scaling import fit_to_16_bits, make_channel, standard_unit
from holter.storage.signal import Signal, Values
from holter.stream import LOST, Channel, Counts

DEFAULT_RATE_HZ = 250.0  # by the format's definition
SCAN_SAMPLES = 1 << 18

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class _Part:
    """A segment in its place: `columns` and `channels` have an entry for each of its signals."""

    segment: Segment
    first_frame: int
    stop_frame: int
    columns: list[int]
    channels: list[Channel]


def open_record(path: Path, hints: Hints) -> Signal:
    rate_hz, unit = hints.rate_hz, hints.unit or ""
    header = read_header(path)
    if header.frame_rate_hz is None and rate_hz is None:
        log.warning("%s states no rate, which in WFDB means %g Hz", path, DEFAULT_RATE_HZ)
    record = _Record(header, unit)
    channels, exact = record.channels, None
    if not record.has_16_bit_counts:
        channels, exact = fit_to_16_bits(channels, record.scan())
    return Signal(
        record.counts if record.has_16_bit_counts else record.values,
        format="wfdb",
        rate_hz=(header.frame_rate_hz or rate_hz or DEFAULT_RATE_HZ) * record.per_frame,
        channels=channels,
        samples=record.samples,
        exact_scales=exact,
    )


class _Record:
    """Slower signals repeat their samples to match the fastest. What a segment lacks is lost."""

    def __init__(self, header: Header, unit: str) -> None:
        self._unit = unit
        self._parts: list[_Part] = []
        self._layout: tuple[SignalLine, ...] = ()
        self._matched_by_name = False
        frames = self._add_segments(header) if header.segments else self._add(Segment(header), 0, None)
        if not self._parts:
            raise HolterError(f"{header.path} has only empty segments; give a record with signals")
        self._first_frames = [part.first_frame for part in self._parts]
        self.per_frame = max(signal.per_frame for part in self._parts for signal in part.segment.signals)
        self.samples = frames * self.per_frame
        scales = self._scales()
        self.channels = [max(found, key=lambda channel: abs(channel.counts_per_unit)) for found in scales]
        self.has_16_bit_counts = all(part.segment.fits_16_bits for part in self._parts) and all(
            len({(channel.counts_per_unit, channel.zero_count) for channel in found}) == 1 for found in scales
        )

    def counts(self, start: int, stop: int) -> Counts:
        counts = np.full((stop - start, len(self.channels)), LOST, np.int16)
        for rows, column, _, digital in self._pieces(start, stop):
            counts[rows, column] = digital
        return counts

    def values(self, start: int, stop: int) -> Values:
        values = np.full((stop - start, len(self.channels)), np.nan)
        for rows, column, channel, digital in self._pieces(start, stop):
            counts = np.where(digital == LOST, np.nan, digital) if digital.dtype == np.int16 else digital
            values[rows, column] = (counts - channel.zero_count) / channel.counts_per_unit
        return values

    def scan(self) -> Iterator[Values]:
        for part in self._parts:
            stop = part.stop_frame * self.per_frame
            for start in range(part.first_frame * self.per_frame, stop, SCAN_SAMPLES):
                yield self.values(start, min(start + SCAN_SAMPLES, stop))

    def _add_segments(self, header: Header) -> int:
        position = 0
        for index, (name, frames) in enumerate(header.segments):
            if name != NULL_SEGMENT:
                inner = read_header(header.path.with_name(f"{name}.hea"))
                if inner.segments:
                    raise HolterError(f"{inner.path} is a segment with segments; check {header.path}")
                if frames:
                    self._add(Segment(inner), position, frames)
                elif index == 0:  # an empty first segment lists every signal of a changing layout
                    self._layout, self._matched_by_name = inner.signals, True
            position += frames
        return position

    def _add(self, segment: Segment, first_frame: int, frames: int | None) -> int:
        self._layout = self._layout or segment.signals
        stop_frame = first_frame + min(segment.frames, frames or segment.frames)
        channels = [self._channel(signal) for signal in segment.signals]
        self._parts.append(_Part(segment, first_frame, stop_frame, self._columns(segment), channels))
        return stop_frame

    def _columns(self, segment: Segment) -> list[int]:
        free: list[str | None] = [signal.name for signal in self._layout]
        if not self._matched_by_name and len(segment.signals) == len(free):
            return list(range(len(free)))
        columns = []
        for signal in segment.signals:
            if signal.name not in free:
                raise HolterError(f"{signal.file_name} holds {signal.name!r}, which its record does not list")
            columns.append(free.index(signal.name))
            free[columns[-1]] = None
        return columns

    def _channel(self, signal: SignalLine) -> Channel:
        unit = signal.unit if standard_unit(signal.unit)[0] else self._unit
        return make_channel(signal.name, unit, signal.gain, signal.baseline)

    def _scales(self) -> list[list[Channel]]:
        """For each column, its channel in every segment that has it."""
        found: list[list[Channel]] = [[] for _ in self._layout]
        for part in self._parts:
            for column, channel in zip(part.columns, part.channels, strict=True):
                found[column].append(channel)
        return [each or [self._channel(signal)] for each, signal in zip(found, self._layout, strict=True)]

    def _pieces(self, start: int, stop: int) -> Iterator[tuple[slice, int, Channel, Digital]]:
        per_frame = self.per_frame
        start_frame, stop_frame = start // per_frame, -(-stop // per_frame)
        first_part = max(0, bisect_right(self._first_frames, start_frame) - 1)
        for part in self._parts[first_part : bisect_right(self._first_frames, stop_frame)]:
            first, last = max(start_frame, part.first_frame), min(stop_frame, part.stop_frame)
            if first >= last:
                continue
            signals = part.segment.read(first - part.first_frame, last - part.first_frame)
            origin, length = first * per_frame, (last - first) * per_frame
            begin, end = max(start, origin), min(stop, origin + length)
            for column, channel, digital in zip(part.columns, part.channels, signals, strict=True):
                held = (
                    digital if len(digital) == length else digital[np.arange(length) * len(digital) // length]
                )
                yield slice(begin - start, end - start), column, channel, held[begin - origin : end - origin]
