"""Exports a signal as a WFDB record, plain or as FLAC, with its annotation file."""

import contextlib
import logging
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np

from holter.errors import HolterError, UsageError
from holter.model.stream import FULL_SCALE, Channel
from holter.storage.formats.subject import subject_field
from holter.storage.formats.wfdb import annotations, flac
from holter.storage.formats.wfdb import header as wfdb
from holter.storage.formats.wfdb.flac import Integers
from holter.storage.scaling import MAX_ZERO_COUNT
from holter.storage.signal import Signal, block_ranges, exact_scales, frame_samples, marks_of

MAX_DATA_FILES = 64
FLAC_FORMAT_BASE = 500  # plus the bits of a sample

_SUBJECT_LETTERS = 240  # a line of a header has at most 255

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class _DataFile:
    path: Path
    columns: list[int]


class _TooWideError(Exception):
    pass


def files(path: Path) -> list[Path]:
    """The header, the annotations and the data. Only FLAC may need more than the first data file."""
    name = path.name.removesuffix(".hea")
    if not re.fullmatch(r"[-\w]{1,50}", name, re.ASCII):
        raise UsageError(f"{name!r} cannot name a WFDB record; use up to 50 of A-Z, a-z, 0-9, _ and -")
    suffixes = ["hea", "atr", "dat", *(f"d{number:02}" for number in range(2, MAX_DATA_FILES + 1))]
    return [path.with_name(f"{name}.{suffix}") for suffix in suffixes]


def write(signal: Signal, path: Path, *, beats_by: str = "") -> None:
    """`beats_by` names the program that labelled the beats, unless they came with the input."""
    _Record(signal, path, is_flac=False).write(beats_by)


def write_flac(signal: Signal, path: Path, *, beats_by: str = "") -> None:
    _Record(signal, path, is_flac=True).write(beats_by)


class _Record:
    def __init__(self, signal: Signal, path: Path, *, is_flac: bool) -> None:
        self._signal, self._is_flac = signal, is_flac
        self._header, self._annotations, *names = files(path)
        self._rows = frame_samples(signal)  # of the signal, in one frame
        self._per_frame = [round(self._rows * own / signal.rate_hz) for own in signal.channel_rates_hz]
        if self._rows > wfdb.MAX_SAMPLES_PER_FRAME:
            raise UsageError("these leads' rates have no common WFDB frame; choose some with --leads")
        groups = self._flac_groups() if is_flac else [list(range(len(signal.channels)))]
        if len(groups) > MAX_DATA_FILES or len(signal.channels) > wfdb.MAX_SIGNALS:
            raise UsageError("there are too many leads for one WFDB record; choose some with --leads")
        self._files = [_DataFile(name, columns) for name, columns in zip(names, groups, strict=False)]
        self._scales, self._widths = _scales(signal)

    def write(self, beats_by: str) -> None:
        for bits in self._widths:
            if bits == 32 and self._is_flac:
                raise UsageError("these samples need over 24 bits, which is FLAC's limit; use --format wfdb")
            with contextlib.suppress(_TooWideError):
                lines = [self._record_line(), *self._write_samples(bits)]
                break
        else:
            raise UsageError("these samples need over 32 bits, which is WFDB's limit; use --format csv")
        if subject := subject_field(self._signal, "WFDB", _SUBJECT_LETTERS):
            lines.append(f"# Subject: {subject}")
        if beats_by and marks_of(self._signal).beat_count:
            by = wfdb.header_text(beats_by)
            lines.append(f"# The beats in {self._annotations.name} are machine-labelled, by {by}")
        with self._annotations.open("wb") as file:
            file.writelines(annotations.encoded(self._signal))
        self._header.write_bytes("".join(f"{line}\n" for line in lines).encode("ascii"))

    def _flac_groups(self) -> list[list[int]]:
        """One FLAC file holds a few channels, all of one rate."""
        runs = [list(run) for _, run in groupby(range(len(self._per_frame)), self._per_frame.__getitem__)]
        most = flac.MAX_CHANNELS
        return [run[first : first + most] for run in runs for first in range(0, len(run), most)]

    def _record_line(self) -> str:
        signal, start = self._signal, self._signal.start_time
        rate, frames = wfdb.plain_decimal(signal.true_rate_hz / self._rows), -(-signal.samples // self._rows)
        base = f" {start.time().isoformat()} {start:%d/%m}/{start.year:04}" if start else ""
        return f"{self._header.stem} {len(signal.channels)} {rate} {frames}{base}"

    def _write_samples(self, bits: int) -> Iterator[str]:
        """Gives the header's line for each signal."""
        firsts, sums = [0] * len(self._scales), [0] * len(self._scales)
        with contextlib.ExitStack() as stack:
            sinks = [stack.enter_context(self._sink(file, bits)) for file in self._files]
            for start, stop in block_ranges(self._signal, self._rows):
                counts = self._counts(start, stop, bits)
                firsts = firsts if start else counts[0].tolist()
                for file, sink in zip(self._files, sinks, strict=True):
                    stored, added = self._arranged(counts, file.columns)
                    sink(stored)
                    for column, part in zip(file.columns, added, strict=True):
                        sums[column] += part
        for file in self._files:
            for column in file.columns:
                yield f"{file.path.name} {self._signal_fields(column, bits, firsts[column], sums[column])}"

    def _signal_fields(self, column: int, bits: int, first: int, total: int) -> str:
        scale, own = self._scales[column], self._per_frame[column]
        layout = f"{bits + FLAC_FORMAT_BASE * self._is_flac}{f'x{own}' if own > 1 else ''}"
        zero = round(scale.zero_count)  # stated twice, since BioSig overlooks the baseline
        checksum = (total + 2**15) % 2**16 - 2**15
        name = wfdb.header_text(scale.name)[: wfdb.MAX_NAME_LENGTH].strip() or f"signal {column + 1}"
        return f"{layout} {wfdb.gain_field(scale)} {bits} {zero} {first} {checksum} 0 {name}"

    def _counts(self, start: int, stop: int, bits: int) -> Integers:
        """In whole frames: lost samples fill the last one."""
        lost = -(2 ** (bits - 1))
        counts: Integers
        if bits == 16:
            counts = self._signal.counts(start, stop)
        else:
            values = self._signal.read(start, stop) * [scale.counts_per_unit for scale in self._scales]
            values = np.rint(values + [scale.zero_count for scale in self._scales])
            if (np.abs(values) >= -lost).any():
                raise _TooWideError
            counts = np.nan_to_num(values, copy=False, nan=lost).astype(np.int32)
        missing = -len(counts) % self._rows
        return np.pad(counts, ((0, missing), (0, 0)), constant_values=lost) if missing else counts

    def _arranged(self, counts: Integers, columns: list[int]) -> tuple[Integers, list[int]]:
        """The rows of one data file, and each column's sum as far as a checksum needs it."""
        if self._rows == 1:
            stored = counts[:, columns[0] : columns[-1] + 1]
            return stored, np.einsum("ij->j", stored).tolist()
        frames = counts.reshape(-1, self._rows, counts.shape[1])
        own = [frames[:, -(-np.arange(n := self._per_frame[c]) * self._rows // n), c] for c in columns]
        stored = np.column_stack([each.reshape(-1) for each in own] if self._is_flac else own)
        return stored, [int(each.sum()) for each in own]

    @contextlib.contextmanager
    def _sink(self, file: _DataFile, bits: int) -> Iterator[Callable[[Integers], object]]:
        if self._is_flac:
            with flac.writing(file.path, len(file.columns), bits) as sink:
                yield sink
        else:
            with file.path.open("wb") as data:
                yield lambda counts: data.write(_packed(counts, bits))


def _packed(counts: Integers, bits: int) -> bytes:
    words = np.ascontiguousarray(counts, "<i2" if bits == 16 else "<i4")
    return (words.view(np.uint8).reshape(-1, 4)[:, :3] if bits == 24 else words).tobytes()


def _scales(signal: Signal) -> tuple[list[Channel], tuple[int, ...]]:
    """Each channel's scale, and the sample widths to try: only the samples show which is enough."""
    pairs = list(zip(signal.channels, exact_scales(signal), strict=True))
    if any(exact and abs(exact.zero_count) > MAX_ZERO_COUNT for _, exact in pairs):
        raise HolterError("a lead's zero lies beyond WFDB's 32 bits; use --format csv")
    if rounded := [
        f"{c.name} to {abs(1 / c.counts_per_unit):.3g} {c.unit}".strip() for c, exact in pairs if not exact
    ]:
        _log.warning("values that are no whole counts are rounded: %s", ", ".join(rounded))
    scales = [exact or channel for channel, exact in pairs]
    offsets = [(c, (c.zero_count - round(c.zero_count)) / c.counts_per_unit) for c in scales]
    if moved := [f"{c.name} by {offset:+.3g} {c.unit}".strip() for c, offset in offsets if offset]:
        _log.warning(
            "WFDB's zero is a whole count, so the counts are kept and values move: %s", ", ".join(moved)
        )
    if scales == list(signal.channels):
        return scales, (16,)
    reach = max(
        abs((count - narrow.zero_count) / narrow.counts_per_unit * wide.counts_per_unit + wide.zero_count)
        for narrow, wide in zip(signal.channels, scales, strict=True)
        for count in (-FULL_SCALE, FULL_SCALE)
    )
    return scales, (24, 32) if reach < 2**25 else (32,)
