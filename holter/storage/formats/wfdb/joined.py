"""Joins the segments of a WFDB record into one table of samples."""

import logging
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from holter.errors import HolterError
from holter.model.stream import LOST, Channel, Counts
from holter.storage.formats.wfdb.header import NULL_SEGMENT, Header, SignalLine, read_header
from holter.storage.formats.wfdb.segment import NULL, Digital, Segment
from holter.storage.scaling import make_channel, standard_unit, warn_if_unit_unused
from holter.storage.signal import BLOCK_VALUES, Values

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class _Source:
    """`columns` and `channels` have an entry for each signal that the segment stores."""

    segment: Segment
    columns: list[int]
    channels: list[Channel]


class JoinedSegments:
    """Slower signals repeat their samples to match the fastest. What a segment lacks is lost."""

    def __init__(self, header: Header, unit: str) -> None:
        self._header, self._unit = header, unit
        self._sources: dict[str, _Source] = {}  # by name, as a record may list one segment many times
        self._parts: list[tuple[int, int, _Source]] = []  # each with its first frame and its stop
        self._layout: tuple[SignalLine, ...] = ()
        self._matched_by_name = False
        frames = self._add_segments() if header.segments else self._add("", header, 0, header.frames)
        if not self._parts:
            raise HolterError(f"{header.path} has only empty segments; give a record with signals")
        self._first_frames = [first for first, _, _ in self._parts]
        self.empty_frames = frames - sum(stop - first for first, stop, _ in self._parts)
        self.per_frame = self._samples_per_frame()
        self.fastest = max(self.per_frame)
        self.samples = frames * self.fastest
        stated = (line.unit for each in self._sources.values() for line in each.segment.signals)
        warn_if_unit_unused(header.path, unit, stated)
        scales = self._scales()
        self.channels = [max(found, key=lambda channel: abs(channel.counts_per_unit)) for found in scales]
        self.has_16_bit_counts = all(each.segment.fits_16_bits for each in self._sources.values()) and all(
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
            values[rows, column] = _physical(digital, channel)
        return values

    def scan(self) -> Iterator[Values]:
        """Every stored value once, in its column but not at its time."""
        for source in self._sources.values():
            segment = source.segment
            step = max(1, BLOCK_VALUES // len(self.channels) // self.fastest)
            for start in range(0, segment.frames, step):
                signals = segment.read(start, min(start + step, segment.frames))
                values = np.full((max(map(len, signals)), len(self.channels)), np.nan, order="F")
                for column, channel, digital in zip(source.columns, source.channels, signals, strict=True):
                    values[: len(digital), column] = _physical(digital, channel)
                yield values

    def _add_segments(self) -> int:
        header, position, end = self._header, 0, 0
        inner: dict[str, Header] = {}
        for index, (name, frames) in enumerate(header.segments):
            end = position + frames
            if name != NULL_SEGMENT:
                inner[name] = inner.get(name) or self._segment_header(name)
                if frames:
                    end = self._add(name, inner[name], position, frames)
                elif index == 0:  # an empty first segment lists every signal of a changing layout
                    self._layout, self._matched_by_name = inner[name].signals, True
            position += frames
        if header.frames not in (None, position):
            _log.warning(
                "%s states %d samples, but lists %d, which are read", header.path, header.frames, position
            )
        return end

    def _segment_header(self, name: str) -> Header:
        outer, inner = self._header, read_header(self._header.path.with_name(f"{name}.hea"))
        if inner.segments:
            raise HolterError(f"{inner.path} is a segment with segments; check {outer.path}")
        if (
            inner.frame_rate_hz
            and outer.frame_rate_hz
            and abs(inner.frame_rate_hz / outer.frame_rate_hz - 1) > 1e-4
        ):
            raise HolterError(f"{inner.path} has another rate than {outer.path}; open the segment alone")
        return inner

    def _add(self, name: str, header: Header, first_frame: int, frames: int | None) -> int:
        """Gives the frame at which the record ends if nothing follows."""
        self._layout = self._layout or header.signals
        if name not in self._sources:
            segment, listed = Segment(header), zip(self._columns(header), header.signals, strict=True)
            columns = [column for column, signal in listed if signal.format != NULL]
            self._sources[name] = _Source(segment, columns, list(map(self._channel, segment.stored)))
        source = self._sources[name]
        held = min(source.segment.frames, frames or source.segment.frames)
        self._parts.append((first_frame, first_frame + held, source))
        return first_frame + (held if source.columns else frames or 0)

    def _columns(self, header: Header) -> list[int]:
        free: list[str | None] = [signal.name for signal in self._layout]
        if not self._matched_by_name and len(header.signals) == len(free):
            return list(range(len(free)))
        columns = []
        for signal in header.signals:
            if signal.name not in free:
                raise HolterError(f"{signal.file_name} holds {signal.name!r}, which its record does not list")
            columns.append(free.index(signal.name))
            free[columns[-1]] = None
        return columns

    def _channel(self, signal: SignalLine) -> Channel:
        unit = signal.unit if standard_unit(signal.unit)[0] else self._unit
        return make_channel(signal.name, unit, signal.gain, signal.baseline)

    def _samples_per_frame(self) -> list[int]:
        """A signal that is stored nowhere must not set the record's rate."""
        found: dict[int, int] = {}
        for source in self._sources.values():
            for column, signal in zip(source.columns, source.segment.stored, strict=True):
                if found.setdefault(column, signal.per_frame) != signal.per_frame:
                    raise HolterError(
                        f"{self._header.path} changes the rate of {signal.name}; open one segment"
                    )
        fastest = max(found.values(), default=1)
        return [
            found.get(column, min(signal.per_frame, fastest)) for column, signal in enumerate(self._layout)
        ]

    def _scales(self) -> list[list[Channel]]:
        """For each column, its channel in every segment that has it."""
        found: list[list[Channel]] = [[] for _ in self._layout]
        for source in self._sources.values():
            for column, channel in zip(source.columns, source.channels, strict=True):
                found[column].append(channel)
        return [each or [self._channel(signal)] for each, signal in zip(found, self._layout, strict=True)]

    def _pieces(self, start: int, stop: int) -> Iterator[tuple[slice, int, Channel, Digital]]:
        fastest = self.fastest
        start_frame, stop_frame = start // fastest, -(-stop // fastest)
        first_part = max(0, bisect_right(self._first_frames, start_frame) - 1)
        for part_start, part_stop, source in self._parts[
            first_part : bisect_right(self._first_frames, stop_frame)
        ]:
            first, last = max(start_frame, part_start), min(stop_frame, part_stop)
            if first >= last:
                continue
            signals = source.segment.read(first - part_start, last - part_start)
            origin = first * fastest
            begin, end = max(start, origin) - origin, min(stop, last * fastest) - origin
            for column, channel, digital in zip(source.columns, source.channels, signals, strict=True):
                own = self.per_frame[column]
                held = (
                    digital[begin:end] if own == fastest else digital[np.arange(begin, end) * own // fastest]
                )
                yield slice(origin + begin - start, origin + end - start), column, channel, held


def _physical(digital: Digital, channel: Channel) -> Values:
    counts = np.where(digital == LOST, np.nan, digital) if digital.dtype == np.int16 else digital
    return np.asarray((counts - channel.zero_count) / channel.counts_per_unit, np.float64)
