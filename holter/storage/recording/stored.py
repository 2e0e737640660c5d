"""A recording's segments as they lie on the card. Samples are checked each time that they are read."""

import errno
import hashlib
import logging
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from enum import Enum, auto
from functools import cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from holter.model.stream import LOST, Counts
from holter.model.times import clock
from holter.storage.files import reporting_read_errors
from holter.storage.recording import checksums, layout
from holter.storage.recording.manifest import Manifest

PIECE_BYTES = 1 << 22
QUICK_CHECK_BYTES = 100_000_000  # so little that any command can check it all
SEGMENTS_KEPT = 8  # with their checksums in memory

_log = logging.getLogger(__name__)


class State(Enum):
    SOUND = auto()
    DAMAGED = auto()  # or missing; given as lost
    UNCHECKED = auto()  # release 0.1's, whose header or whose end is gone; given with a warning


class Stretch(NamedTuple):
    start: int
    stop: int
    state: State


class StoredSegment:
    """Positions count from its first sample. `is_strict` condemns what no checksum is left to prove."""

    def __init__(self, data: Path, width: int, *, is_strict: bool) -> None:
        self._data, self._width, self._frame_bytes = data, width, 2 * width
        self._is_strict = is_strict
        with reporting_read_errors(data):
            self.blocks = checksums.read_block_sums(data.with_suffix(layout.SUMS_SUFFIX))
        self._stops = [block.stop for block in self.blocks]

    @cached_property
    def header(self) -> checksums.SegmentHeader | None:
        """Not needed for samples that have their lines in the .sum file."""
        with reporting_read_errors(self._data):
            return checksums.read_segment_header(self._data.with_suffix(".hea"))

    @property
    def listed(self) -> int:
        return (self.header.header.frames or 0) if self.header else 0

    @property
    def flushed(self) -> int:
        is_credible = self.header and not self.header.is_damaged
        return max([*self._stops, self.listed if is_credible else 0])

    def read(self, start: int, stop: int) -> tuple[Counts, list[Stretch]]:
        """The counts, lost where they are damaged, and the stretches that are not sound."""
        blocks = self.blocks[bisect_right(self._stops, start) : bisect_right(self._stops, stop - 1) + 1]
        blocks = [block for block in blocks if block.start < stop]
        first, last = (min(start, blocks[0].start), max(stop, blocks[-1].stop)) if blocks else (start, stop)
        data, size = self._bytes(first, last), self._frame_bytes
        found, reached = [], first
        for block in blocks:
            found += self._judged_by_header(reached, block.start)
            held = data[(block.start - first) * size : (block.stop - first) * size]
            if checksums.digest(held) != block.digest:
                found.append(Stretch(block.start, block.stop, State.DAMAGED))
            reached = block.stop
        found += self._judged_by_header(reached, last)
        found.append(Stretch(first + len(data) // size, last, State.DAMAGED))
        counts = np.frombuffer(data, "<i2", len(data) // size * self._width).reshape(-1, self._width)
        counts = counts[start - first : stop - first]
        if short := stop - start - len(counts):
            counts = np.vstack([counts, np.full((short, self._width), LOST, np.int16)])
        found = [Stretch(max(a, start), min(b, stop), state) for a, b, state in found]
        found = [each for each in found if each.start < each.stop]
        for each in found:
            if each.state is State.DAMAGED:
                counts[each.start - start : each.stop - start] = LOST
        return counts, found

    def _judged_by_header(self, start: int, stop: int) -> list[Stretch]:
        """For samples that have no line in the .sum file."""
        if start >= stop:
            return []
        unprovable = State.DAMAGED if self._is_strict else State.UNCHECKED
        found = [Stretch(max(start, self.listed), stop, unprovable)]
        if start < self.listed and not self._matches_header:
            state = unprovable if self._matches_header is None else State.DAMAGED
            found.append(Stretch(start, min(stop, self.listed), state))
        return found

    @cached_property
    def _matches_header(self) -> bool | None:
        """Of the samples that it lists, which may be fewer than there are. None if it cannot tell."""
        if not self.header or len(self.header.header.signals) != self._width:
            return None
        whole, sums = hashlib.sha256(), np.zeros(self._width, np.int16)
        step = max(1, PIECE_BYTES // self._frame_bytes)
        for start in range(0, self.listed, step):
            stop = min(start + step, self.listed)
            data = self._bytes(start, stop)
            if len(data) < (stop - start) * self._frame_bytes:
                return None
            if self.header.digest:
                whole.update(data)
            else:
                sums += np.einsum("ij->j", np.frombuffer(data, "<i2").reshape(-1, self._width))
        if self.header.digest:
            return whole.hexdigest().startswith(self.header.digest)
        stated = [signal.checksum for signal in self.header.header.signals]
        matches = not any((a - b) % 2**16 for a, b in zip(stated, sums.tolist(), strict=True))
        # WFDB's sums miss errors that cancel, so they do not stand in for a seal that was destroyed.
        return None if self.header.is_damaged and (self._is_strict or not matches) else matches

    def _bytes(self, start: int, stop: int) -> memoryview:
        """Fewer than were asked for, if the file is cut or missing or the card cannot read it."""
        with reporting_read_errors(self._data):
            try:
                with self._data.open("rb") as file:
                    size = min(stop * self._frame_bytes, file.seek(0, 2)) - start * self._frame_bytes
                    data = np.empty(max(size, 0), np.uint8).data  # a bytearray would be zeroed first
                    file.seek(start * self._frame_bytes)
                    return data[: file.readinto(data)]
            except OSError as error:
                if error.errno not in (errno.ENOENT, errno.EIO):
                    raise
                return memoryview(bytearray())


class StoredSegments:
    """A segment's name fixes its place, so one that is cut or missing moves no later sample.

    Attributes:
        samples: Up to the last one that a file holds.
        written_samples: Up to the last one that is known to have been written.
        missing_samples: How many of those are in no file.
        spanned_samples: Up to the start of the last file, whatever it holds.
        first_open: The first segment whose header may not list all of its samples yet.
    """

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self._folder, self._manifest = folder.absolute(), manifest
        self._width = len(manifest.info.channels)
        self._capacity = layout.samples_per_segment(manifest.info.rate_hz)
        self._warned: set[State] = set()
        self._segment = lru_cache(SEGMENTS_KEPT)(self._open_segment)
        summed = self._indexed(layout.SUMS_SUFFIX)
        self._first_summed = min(summed, default=None)
        files = self._indexed(".dat")
        last = max((*files, *summed), default=0)
        self.first_open = last
        if manifest.settings and not manifest.complete:
            # One flush may cover several segments, of which a power cut keeps any parts.
            published = max((*self._indexed(".hea"), (manifest.samples - 1) // self._capacity, 0))
            self.first_open = min(published, last)
            last = next((k for k in range(self.first_open, last) if self._proved(k) < self._capacity), last)
        last_flushed = self._proved(last)  # before the sizes, as a recorder may be adding to both
        self._held = {
            index: min(path.stat().st_size // (2 * self._width), self._capacity)
            for index, path in files.items()
            if index <= last
        }
        self.spanned_samples = last * self._capacity
        flushed = max(manifest.samples, self._settle_end(last, last_flushed))
        self.samples = max((k * self._capacity + held for k, held in self._held.items() if held), default=0)
        self.held_samples = sum(self._held.values())
        self.written_samples = max(self.samples, flushed)
        self.missing_samples = self.written_samples - self.held_samples

    @property
    def is_quickly_checked(self) -> bool:
        return self.samples * 2 * self._width <= QUICK_CHECK_BYTES

    def read(self, start: int, stop: int) -> Counts:
        """Warns of the first damage that it meets."""
        pieces = []
        for counts, found in self._pieces(start, stop, self._capacity):
            pieces.append(counts)
            for each in found:
                self.warn(each)
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)

    def check(self, start: int, stop: int) -> tuple[list[Stretch], int]:
        """The stretches that are not sound, and the number of instants that are lost for any reason."""
        stretches, lost = [], 0
        for counts, found in self._pieces(start, min(stop, self.samples), PIECE_BYTES // (2 * self._width)):
            stretches += found
            if counts.min() == LOST:
                lost += int(np.count_nonzero((counts == LOST).any(axis=1)))
        if (first := max(start, self.samples)) < stop:
            stretches.append(Stretch(first, stop, State.DAMAGED))
            lost += stop - first
        return merged(stretches), lost

    def _pieces(self, start: int, stop: int, most: int) -> Iterator[tuple[Counts, list[Stretch]]]:
        while start < stop:
            index, first = divmod(start, self._capacity)
            origin, size = start - first, min(stop - start, self._capacity - first, most)
            counts, found = self._segment(index).read(first, first + size)
            yield counts, [Stretch(origin + a, origin + b, state) for a, b, state in found]
            start += size

    def warn(self, stretch: Stretch) -> None:
        """Once for each kind of trouble."""
        index, last = divmod(stretch.stop - 1, self._capacity)
        is_missing = self.missing_samples and last >= self._held.get(index, 0)  # which opening reports
        if is_missing or stretch.state in self._warned:
            return
        self._warned.add(stretch.state)
        what = (
            "are damaged, and count as lost"
            if stretch.state is State.DAMAGED
            else "have no checksum left, and may be wrong"
        )
        at = clock(stretch.start / self._manifest.true_rate_hz)
        _log.warning("%s: samples at %s %s; holter verify lists every such stretch", self._folder, at, what)

    def _indexed(self, suffix: str) -> dict[int, Path]:
        first = self._manifest.first_segment or ""
        found = ((layout.segment_index(first, path.stem), path) for path in self._folder.glob(f"*{suffix}"))
        return {index: path for index, path in found if index is not None}

    def _open_segment(self, index: int) -> StoredSegment:
        name = layout.segment_time(self._manifest.first_segment or "", index).strftime(layout.NAME_FORMAT)
        is_strict = any(
            k is not None and index >= k for k in (self._first_summed, self._manifest.checksums_from)
        )
        return StoredSegment(self._folder / f"{name}.dat", self._width, is_strict=is_strict)

    def _proved(self, index: int) -> int:
        """How many of a last segment's samples are known to have been flushed."""
        origin, segment = index * self._capacity, self._segment(index)
        flushed = min(max(self._manifest.samples - origin, segment.flushed), self._capacity)
        counted = max(self._manifest.samples - origin, 0)
        if counted < flushed and self._manifest.settings and not self._manifest.complete:
            # After the manifest's last count, a power cut may have kept checksums without their samples.
            torn = (
                start
                for start, stop, state in merged(segment.read(counted, flushed)[1])
                if state is State.DAMAGED and (stop == flushed or start >= segment.listed)
            )
            flushed = next(torn, flushed)
        return flushed

    def _settle_end(self, last: int, flushed: int) -> int:
        """Drops what follows the last flush and cannot be proved, and gives the end of the rest."""
        origin = last * self._capacity
        if last in self._held:
            self._held[last] = min(self._held[last], flushed)
        # A segment is begun only when the one before it is full.
        return origin + flushed if flushed or self._held.get(last - 1) == self._capacity else 0


def merged(stretches: Iterable[Stretch]) -> list[Stretch]:
    """In order, with those of one state that touch made one."""
    joined: list[Stretch] = []
    for each in sorted(stretches, key=lambda each: (each.state.value, each.start)):
        if joined and joined[-1].state is each.state and each.start <= joined[-1].stop:
            joined[-1] = joined[-1]._replace(stop=max(each.stop, joined[-1].stop))
        else:
            joined.append(each)
    return sorted(joined, key=lambda each: each.start)
