"""Writes raw counts as a multi-segment WFDB record in format 16, with their checksums."""

import contextlib
import hashlib
import os
from datetime import datetime
from pathlib import Path

import numpy as np

from holter.model.stream import LOST, Counts, StreamInfo
from holter.storage.files import GrowingFile, draft_of, read_exactly
from holter.storage.formats.wfdb.header import MAX_NAME_LENGTH, gain_field, header_text, plain_decimal
from holter.storage.recording import checksums, layout
from holter.storage.recording.checksums import DIGEST_DIGITS, BlockSum
from holter.storage.recording.flush import Flusher


class SegmentWriter:
    """No header ever claims a sample before that sample is durable."""

    def __init__(
        self,
        folder: Path,
        flusher: Flusher,
        info: StreamInfo,
        first_segment: str,
        samples: int = 0,
        first_open: int = 0,
    ) -> None:
        """`samples` are in the folder already. What follows them is cut off.

        The segments from `first_open` on have been checked, and get new headers.
        """
        self._folder, self._flusher, self._info, self._first_segment = folder, flusher, info, first_segment
        self._capacity = layout.samples_per_segment(info.rate_hz)
        self._samples, self._published_samples = samples, 0
        self._finished_lines = [f"{_name(self._start(k))} {self._capacity}\n" for k in range(first_open)]
        self._segment: _Segment | None = None
        count = -(-samples // self._capacity)
        for name in reversed(layout.segment_names(folder)):
            if (layout.segment_index(first_segment, name) or 0) >= max(count, 1):  # made, and never flushed
                for suffix in (".hea", ".dat", layout.SUMS_SUFFIX):
                    (folder / f"{name}{suffix}").unlink(missing_ok=True)
        for index in range(first_open, count):
            self._begin(index, min(samples - index * self._capacity, self._capacity)).adopt()

    @property
    def room(self) -> int:
        """The most samples that the next `append` takes."""
        return self._capacity - self._samples % self._capacity

    def append(self, counts: Counts) -> None:
        segment = self._segment
        if segment is None or segment.samples == self._capacity:
            segment = self._begin(self._samples // self._capacity)
        segment.append(counts)
        self._samples += len(counts)

    def append_lost(self, samples: int) -> None:
        """Whole lost segments share one file where they can, so hours of them take no time and no room."""
        lost = np.full((min(samples, self._capacity), len(self._info.channels)), LOST, np.int16)
        all_lost: _Segment | None = None
        while count := min(samples, self.room):
            samples -= count
            if count == self._capacity and all_lost and self._link_next_segment(all_lost.path):
                self._begin(self._samples // self._capacity, count).repeat(all_lost)
                self._samples += count
            else:
                self.append(lost[:count])
                all_lost = self._segment if count == self._capacity else None

    def prepare(self) -> None:
        """Have the next flush publish every sample so far."""
        if self._segment is None or self._published_samples == self._samples:
            return
        lines = self._finished_lines
        if self._segment.samples:  # it has none if its first write failed
            self._segment.prepare()
            lines = [*lines, self._segment.listing]
        record_line = _record_line(f"recording/{len(lines)}", self._info, self._samples, self._start(0))
        self._flusher.replace(layout.HEADER, [record_line, *lines])
        self._published_samples = self._samples

    def _start(self, index: int) -> datetime:
        return layout.segment_time(self._first_segment, index)

    def _data_path(self, sample: int) -> Path:
        return self._folder / f"{_name(self._start(sample // self._capacity))}.dat"

    def _link_next_segment(self, source: Path) -> bool:
        try:
            os.link(source, self._data_path(self._samples))
        except OSError:  # FAT has no links
            return False
        return True

    def _begin(self, index: int, held: int = 0) -> "_Segment":
        """Costs no flush: the next one publishes the full segment too."""
        if self._segment is not None:
            self._segment.prepare()
        following = _Segment(self._folder, self._flusher, self._info, self._start(index), held)
        if self._segment is not None:
            self._finished_lines.append(self._segment.listing)
            self._segment.close()
        self._segment = following
        return following


class _Segment:
    def __init__(self, folder: Path, flusher: Flusher, info: StreamInfo, start: datetime, held: int) -> None:
        self._flusher = flusher
        self._info = info
        self._start = start
        self._name = _name(start)
        self.path = folder / f"{self._name}.dat"
        self._sums_path = self.path.with_suffix(layout.SUMS_SUFFIX)
        held_bytes = 2 * len(info.channels) * held
        if held:
            _unshare(self.path, held_bytes)
        self._data = flusher.open(self.path.name, held_bytes or None)
        try:
            self._sums = flusher.open(self._sums_path.name, checksums.bytes_up_to(self._sums_path, held))
        except OSError:
            self._data.close()
            raise
        self._block_samples = checksums.block_samples(info.rate_hz)
        self._whole_hash, self._block_hash, self._block_start = hashlib.sha256(), hashlib.sha256(), 0
        self._blocks: list[BlockSum] = []
        self._written_blocks = 0
        self._first_counts: list[int] = []
        self._checksums = np.zeros(len(info.channels), np.int16)  # wraps, as WFDB's do
        self.samples = 0

    @property
    def listing(self) -> str:
        return f"{self._name} {self.samples}\n"

    def append(self, counts: Counts) -> None:
        counts = np.ascontiguousarray(counts, "<i2")
        self._data.append(counts.tobytes())
        self._account(counts)
        position = self.samples - len(counts)
        while len(counts):
            room = self._block_samples - position % self._block_samples
            part, counts = counts[:room], counts[room:]
            self._block_hash.update(part.data)
            position += len(part)
            if len(part) == room:
                self._end_block(position)
        with contextlib.suppress(OSError):  # the samples are in, and `prepare` tries again
            self._write_sums()

    def adopt(self) -> None:
        """Go on from the samples in the file. Those that lack a line in the .sum file get one."""
        counts = np.fromfile(self.path, "<i2").reshape(-1, len(self._info.channels))
        self._account(counts)
        reached = 0
        summed = [(block.start, block.stop) for block in checksums.read_block_sums(self._sums_path)]
        for start, stop in (*summed, (self.samples, self.samples)):
            while reached < min(start, self.samples):
                end = min(reached + self._block_samples, start, self.samples)
                digest = checksums.digest(counts[reached:end].data)
                self._blocks.append(BlockSum(reached, end, digest))
                reached = end
            reached = stop
        self._block_start = self.samples
        if self._sums.size and not self._sums_path.read_bytes().endswith(b"\n"):
            self._sums.append(b"\n")  # after a torn line

    def repeat(self, other: "_Segment") -> None:
        """The file is a link to that of `other`, so nothing needs reading or hashing again."""
        self._first_counts, self._checksums = other._first_counts, other._checksums
        self._whole_hash, self._blocks = other._whole_hash, other._blocks
        self.samples = self._block_start = other.samples

    def _write_sums(self) -> None:
        if unwritten := self._blocks[self._written_blocks :]:
            self._sums.append("".join(block.line(self._name) for block in unwritten).encode())
            self._written_blocks = len(self._blocks)

    def _end_block(self, stop: int) -> None:
        if self._block_start < stop:
            digest = self._block_hash.hexdigest()[:DIGEST_DIGITS]
            self._blocks.append(BlockSum(self._block_start, stop, digest))
            self._block_hash, self._block_start = hashlib.sha256(), stop

    def _account(self, counts: Counts) -> None:
        if not self.samples:
            self._first_counts = counts[0].tolist()
        self._checksums += np.einsum("ij->j", counts)  # several times as fast as sum(axis=0)
        self._whole_hash.update(counts.data)
        self.samples += len(counts)

    def prepare(self) -> None:
        self._end_block(self.samples)
        self._write_sums()
        lines = [_record_line(self._name, self._info, self.samples, self._start)]
        for channel, first, checksum in zip(
            self._info.channels, self._first_counts, self._checksums, strict=True
        ):
            name = header_text(channel.name)[:MAX_NAME_LENGTH] or f"signal {len(lines)}"
            lines.append(f"{self._name}.dat 16 {gain_field(channel)} 16 0 {first} {checksum} 0 {name}\n")
        text = checksums.sealed("".join(lines), self._whole_hash.hexdigest()[:DIGEST_DIGITS])
        self._flusher.replace(f"{self._name}.hea", [text])

    def close(self) -> None:
        self._data.close()
        self._sums.close()


def _unshare(path: Path, size: int) -> None:
    """A lost segment that is to be cut short gets a file of its own, or its links would be cut too."""
    status = path.stat()
    if status.st_nlink > 1 and status.st_size > size:
        with draft_of(path) as draft, contextlib.closing(GrowingFile(draft)) as copy:
            copy.append(bytes(read_exactly(path, 0, size)))
            with draft.open("rb+") as file:
                os.fsync(file.fileno())


def _name(start: datetime) -> str:
    return start.strftime(layout.NAME_FORMAT)


def _record_line(name: str, info: StreamInfo, samples: int, start: datetime) -> str:
    return f"{name} {len(info.channels)} {plain_decimal(info.rate_hz)} {samples} {start:%H:%M:%S %d/%m/%Y}\n"
