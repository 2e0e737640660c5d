"""Writes raw counts as a multi-segment WFDB record in format 16."""

import os
from datetime import datetime
from pathlib import Path

import numpy as np

from holter.model.stream import LOST, Counts, StreamInfo
from holter.storage.files import GrowingFile, replace_file, sync_folder
from holter.storage.formats.wfdb.header import MAX_NAME_LENGTH, gain_field, header_text, plain_decimal
from holter.storage.recording import layout


class SegmentWriter:
    """No header ever claims a sample before that sample is durable."""

    def __init__(self, folder: Path, info: StreamInfo, first_segment: str, samples: int = 0) -> None:
        """`samples` are in the folder already. A torn frame after them is cut off."""
        self._folder, self._info, self._first_segment = folder, info, first_segment
        self._capacity = layout.samples_per_segment(info.rate_hz)
        self._samples, self._published_samples = samples, 0
        last = max(samples - 1, 0) // self._capacity
        self._finished_lines = [f"{_name(self._start(k))} {self._capacity}\n" for k in range(last)]
        self._segment: _Segment | None = None
        if samples:
            self._segment = _Segment(folder, info, self._start(last), samples - last * self._capacity)
            (folder / f"{_name(self._start(last + 1))}.dat").unlink(missing_ok=True)  # made, and no more

    @property
    def room(self) -> int:
        """The most samples that the next `append` takes."""
        return self._capacity - self._samples % self._capacity

    def append(self, counts: Counts) -> None:
        if self._segment is None or self._segment.samples == self._capacity:
            self._segment = self._next_segment()
        self._segment.append(counts)
        self._samples += len(counts)

    def append_lost(self, samples: int) -> None:
        """Whole lost segments share one file where they can, so hours of them take no time and no room."""
        lost = np.full((min(samples, self._capacity), len(self._info.channels)), LOST, np.int16)
        all_lost: Path | None = None
        while count := min(samples, self.room):
            samples -= count
            if count == self._capacity and all_lost and self._link_next_segment(all_lost):
                self._segment = self._next_segment(count)
                self._samples += count
            else:
                self.append(lost[:count])
                all_lost = self._data_path(self._samples - 1) if count == self._capacity else None

    def sync(self) -> None:
        if self._segment is None or self._published_samples == self._samples:
            return
        self._segment.publish()
        lines = [*self._finished_lines, self._segment.listing]
        record_line = _record_line(f"recording/{len(lines)}", self._info, self._samples, self._start(0))
        replace_file(self._folder / layout.HEADER, [record_line, *lines])
        self._published_samples = self._samples

    def close(self) -> None:
        if self._segment is not None:
            self._segment.close()

    def _start(self, index: int) -> datetime:
        return layout.segment_time(self._first_segment, index)

    def _data_path(self, sample: int) -> Path:
        return self._folder / f"{_name(self._start(sample // self._capacity))}.dat"

    def _link_next_segment(self, source: Path) -> bool:
        self.sync()
        try:
            os.link(source, self._data_path(self._samples))
        except OSError:  # FAT has no links
            return False
        return True

    def _next_segment(self, held: int = 0) -> "_Segment":
        self.sync()
        following = _Segment(self._folder, self._info, self._start(self._samples // self._capacity), held)
        if self._segment is not None:
            self._finished_lines.append(self._segment.listing)
            self._segment.close()
        return following


class _Segment:
    def __init__(self, folder: Path, info: StreamInfo, start: datetime, held: int) -> None:
        self._folder = folder
        self._info = info
        self._start = start
        self._name = _name(start)
        path, width = folder / f"{self._name}.dat", len(info.channels)
        self._data = GrowingFile(path, 2 * width * held or None)
        self._first_counts: list[int] = []
        self._checksums = np.zeros(len(info.channels), np.int16)  # wraps, as WFDB's do
        self.samples = 0
        if held:
            self._account(np.fromfile(path, "<i2").reshape(held, width))

    @property
    def listing(self) -> str:
        return f"{self._name} {self.samples}\n"

    def append(self, counts: Counts) -> None:
        self._data.append(counts.astype("<i2", copy=False).tobytes())
        self._account(counts)

    def _account(self, counts: Counts) -> None:
        if not self.samples:
            self._first_counts = counts[0].tolist()
        self._checksums += np.einsum("ij->j", counts)  # several times as fast as sum(axis=0)
        self.samples += len(counts)

    def publish(self) -> None:
        self._data.sync()
        lines = [_record_line(self._name, self._info, self.samples, self._start)]
        for channel, first, checksum in zip(
            self._info.channels, self._first_counts, self._checksums, strict=True
        ):
            name = header_text(channel.name)[:MAX_NAME_LENGTH] or f"signal {len(lines)}"
            lines.append(f"{self._name}.dat 16 {gain_field(channel)} 16 0 {first} {checksum} 0 {name}\n")
        replace_file(self._folder / f"{self._name}.hea", lines)
        sync_folder(self._folder)

    def close(self) -> None:
        self._data.close()


def _name(start: datetime) -> str:
    return start.strftime(layout.NAME_FORMAT)


def _record_line(name: str, info: StreamInfo, samples: int, start: datetime) -> str:
    return f"{name} {len(info.channels)} {plain_decimal(info.rate_hz)} {samples} {start:%H:%M:%S %d/%m/%Y}\n"
