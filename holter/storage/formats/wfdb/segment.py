"""Reads slices of one WFDB segment."""

import logging
from collections.abc import Callable
from functools import partial
from itertools import accumulate, groupby, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from holter.errors import HolterError
from holter.model.stream import LOST
from holter.storage.files import read_exactly
from holter.storage.formats.wfdb.flac import FlacFile, Integers
from holter.storage.formats.wfdb.header import Header, SignalLine

Bytes = NDArray[np.uint8]

NULL = 0  # a signal that is not stored
DIFFERENCES = 8  # first differences, so a sample is the sum of all before it
FLAC_BITS = {508: 8, 516: 16, 524: 24}
Digital = NDArray[np.int16] | NDArray[np.float64]  # with LOST, or with NaN when 16 bits are too few

SUM_STEP_VALUES = 1 << 18  # between the running sums that are kept of a file of differences

_log = logging.getLogger(__name__)


class Packing(NamedTuple):
    bits: int  # of a value, the lowest of which marks a lost sample
    unpack: Callable[[Bytes], Integers]  # from a row of bytes for each group
    sizes: tuple[int, ...]  # the bytes that hold a group's first sample, its first two, and so on

    def size_of(self, samples: int) -> int:
        groups, rest = divmod(samples, len(self.sizes))
        return groups * self.sizes[-1] + (0, *self.sizes)[rest]

    def samples_in(self, size: int) -> int:
        groups, rest = divmod(size, self.sizes[-1])
        return groups * len(self.sizes) + sum(needed <= rest for needed in self.sizes)


def _plain(stored: str, wanted: str, groups: Bytes) -> Integers:
    return groups.view(stored).astype(wanted, copy=False)


def _offset_binary(bits: int, groups: Bytes) -> Integers:
    return np.asarray(groups.view(f"<u{bits // 8}").astype(np.int32) - 2 ** (bits - 1), np.int16)


def _unpack_24(groups: Bytes) -> Integers:
    words = np.zeros((len(groups), 4), np.uint8)
    words[:, 1:] = groups
    return np.asarray(words.view("<i4") >> 8, np.int32)


def _unpack_212(groups: Bytes) -> Integers:
    """Two 12-bit samples share three bytes, whose middle one holds the top bits of both."""
    shared = groups[:, 1].copy()
    pairs = np.empty((len(groups), 4), np.uint8)
    pairs[:, 0], pairs[:, 2] = groups[:, 0], groups[:, 2]
    pairs[:, 1], pairs[:, 3] = (shared * 16).view(np.int8) >> 4, shared.view(np.int8) >> 4  # with their signs
    return pairs.view("<i2").astype(np.int16, copy=False)


def _unpack_310(groups: Bytes) -> Integers:
    """Two words each hold a spare bit, a sample, and half of the third."""
    first, second = groups.view("<u2").T
    return _signed_10_bits(first >> 1, second >> 1, first >> 11 | second >> 11 << 5)


def _unpack_311(groups: Bytes) -> Integers:
    words = groups.view("<u4")[:, 0]
    return _signed_10_bits(words, words >> 10, words >> 20)


def _signed_10_bits(*columns: NDArray[Any]) -> Integers:
    return np.asarray(np.column_stack(columns) & 1023 ^ 512, np.int16) - 512


PACKINGS = {
    DIFFERENCES: Packing(32, partial(_plain, "i1", "i4"), (1,)),
    16: Packing(16, partial(_plain, "<i2", "i2"), (2,)),
    24: Packing(24, _unpack_24, (3,)),
    32: Packing(32, partial(_plain, "<i4", "i4"), (4,)),
    61: Packing(16, partial(_plain, ">i2", "i2"), (2,)),
    80: Packing(8, partial(_offset_binary, 8), (1,)),
    160: Packing(16, partial(_offset_binary, 16), (2,)),
    212: Packing(12, _unpack_212, (2, 3)),
    310: Packing(10, _unpack_310, (2, 4, 4)),
    311: Packing(10, _unpack_311, (2, 3, 4)),
}
BITS = {NULL: 16} | FLAC_BITS | {number: packing.bits for number, packing in PACKINGS.items()}


class Segment:
    def __init__(self, header: Header) -> None:
        self.signals = header.signals
        if unknown := [signal.format for signal in self.signals if signal.format not in BITS]:
            raise HolterError(f"{header.path} uses the unknown WFDB format {unknown[0]}; check the header")
        self.fits_16_bits = all(BITS[signal.format] <= 16 for signal in self.signals)
        self.stored = [signal for signal in self.signals if signal.format != NULL]
        groups = [list(group) for _, group in groupby(self.stored, lambda signal: signal.file_name)]
        if len({group[0].file_name for group in groups}) < len(groups):
            raise HolterError(f"{header.path} lists the signals of one file apart; check the header")
        self._files = [_DataFile(header, group) for group in groups]
        held = min((file.frames for file in self._files), default=0)
        self.frames = min(held, header.frames or held)
        if not (self._files and header.frames):
            return
        if held < header.frames:
            _log.warning("%s: the data is cut after %d of %d samples", header.path, held, header.frames)
        elif all(file.goes_on_after(header.frames) for file in self._files):
            message = "%s states %d samples, but its data has %d; correct the header to read them all"
            _log.warning(message, header.path, header.frames, held)

    def read(self, start: int, stop: int) -> list[Digital]:
        """Each stored signal's samples in these frames."""
        return [digital for file in self._files for digital in file.read(start, stop, self.frames)]

    def matches_checksums(self) -> bool | None:
        """Reads it all. None if a signal has no checksum, or the data is cut."""
        step = max(1, SUM_STEP_VALUES // sum(signal.per_frame for signal in self.signals))
        for start in range(0, self.frames, step):
            self.read(start, min(start + step, self.frames))
        found = [file.matches for file in self._files]
        return False if False in found else None if None in found else True


class _DataFile:
    def __init__(self, header: Header, signals: list[SignalLine]) -> None:
        first = signals[0]
        self._path = header.path.absolute().with_name(first.file_name)
        self._signals, self._format, self._offset = signals, first.format, first.byte_offset
        self._stated_frames, self._skew = header.frames, max(signal.skew for signal in signals)
        self._edges = [0, *accumulate(signal.per_frame for signal in signals)]
        self._width = self._edges[-1]
        self._checked = 0, np.zeros(self._width, np.int16)  # frames, and their sums; replaced in one step
        self.matches: bool | None = None  # its checksums, once it has all been read
        self._running_sums = {0: np.array([signal.initial for signal in signals], np.int64)}
        is_flac, size = self._format in FLAC_BITS, self._path.stat().st_size
        if not self._path.is_file():
            raise HolterError(f"{self._path} is not a plain file; check the names in {header.path}")
        if any(s.format != first.format or (is_flac and s.per_frame != first.per_frame) for s in signals):
            raise HolterError(f"{header.path} gives {first.file_name} several formats; check the header")
        self._flac = FlacFile(self._path, len(signals), BITS[self._format]) if is_flac else None
        if self._flac:  # whose offset counts samples
            self.frames = max(0, self._flac.rows - self._offset) // first.per_frame
        else:
            self.frames = PACKINGS[self._format].samples_in(max(0, size - self._offset)) // self._width

    def goes_on_after(self, frames: int) -> bool:
        padding = 0 if self._flac else len(PACKINGS[self._format].sizes) - 1
        return (self.frames - frames - self._skew) * self._width > padding

    def read(self, start: int, stop: int, end: int) -> list[Digital]:
        """A skewed signal lies later in the file, so its last samples are lost."""
        stored = self._frames(start, min(stop + self._skew, end))
        if self._format == DIFFERENCES:
            stored = self._summed(stored, start)
        self._check(stored, start)
        if missing := stop + self._skew - start - len(stored):
            lost = np.full((missing, self._width), -(2 ** (BITS[self._format] - 1)), stored.dtype)
            stored = np.vstack([stored, lost])
        frames = _mark_lost(stored, BITS[self._format])
        return [
            frames[signal.skew : signal.skew + stop - start, left:right].reshape(-1)
            for signal, (left, right) in zip(self._signals, pairwise(self._edges), strict=True)
        ]

    def _frames(self, start: int, stop: int) -> Integers:
        if self._flac:
            per_frame = self._signals[0].per_frame
            rows = self._flac.read(self._offset + start * per_frame, self._offset + stop * per_frame)
            return rows.reshape(stop - start, per_frame, -1).transpose(0, 2, 1).reshape(-1, self._width)
        packing, first, last = PACKINGS[self._format], start * self._width, stop * self._width
        skipped, group_bytes = first % len(packing.sizes), packing.sizes[-1]
        begin = packing.size_of(first - skipped)
        data = read_exactly(self._path, self._offset + begin, packing.size_of(last) - begin)
        data += bytes(-len(data) % group_bytes)
        samples = packing.unpack(np.frombuffer(data, np.uint8).reshape(-1, group_bytes)).reshape(-1)
        return samples[skipped : skipped + last - first].reshape(-1, self._width)

    def _summed(self, differences: Integers, start: int) -> Integers:
        step = max(1, SUM_STEP_VALUES // self._width)
        for index in range(len(self._running_sums) - 1, start // step):
            added = self._by_signal(self._frames(index * step, (index + 1) * step).sum(axis=0))
            self._running_sums[index + 1] = self._running_sums[index] + added
        rest = self._by_signal(self._frames(start // step * step, start).sum(axis=0))
        return np.hstack(
            [
                before + differences[:, left:right].cumsum().reshape(-1, right - left)
                for before, (left, right) in zip(
                    self._running_sums[start // step] + rest, pairwise(self._edges), strict=True
                )
            ]
        )

    def _by_signal(self, by_column: Integers) -> Integers:
        return np.add.reduceat(by_column, self._edges[:-1], dtype=np.int64)

    def _check(self, frames: Integers, start: int) -> None:
        """Checksums grow as the file is read in order, so they cost no reading of their own."""
        (checked, sums), stop = self._checked, start + len(frames)
        if not start <= checked < stop:
            return
        sums = sums + np.einsum("ij->j", frames[checked - start :]).astype(np.int16)  # wraps, as WFDB's do
        self._checked = stop, sums
        if stop == self._stated_frames:
            found = list(zip(self._signals, self._by_signal(sums).tolist(), strict=True))
            self.matches = all((s.checksum - total) % 2**16 == 0 for s, total in found) or None
            if wrong := [s.name for s, total in found if s.checksum and (s.checksum - total) % 2**16]:
                self.matches = False
                message = "%s fails the checksum of %s; it may be damaged, or have been edited"
                _log.warning(message, self._path, ", ".join(wrong))


def _mark_lost(frames: Integers, bits: int) -> Digital:
    mark = -(2 ** (bits - 1))
    if bits > 16:
        return np.where(frames == mark, np.nan, frames)
    if mark != LOST:
        frames[frames == mark] = LOST
    return frames.astype(np.int16, copy=False)
