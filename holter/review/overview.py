"""The lowest and highest value of each tenth of a second or so, for views too long to read sample by sample.

A thread builds it once, into a disposable file. Only coarser copies are held in memory.
"""

import contextlib
import logging
import os
import tempfile
import threading
from typing import IO

import numpy as np

from holter.analysis.study.study import Study
from holter.errors import HolterError
from holter.model.stream import Floats
from holter.review import traces
from holter.storage.files import FILE_MODE

_PREFIX = ".overview-"
_BINS_PER_S = 6  # at least
_HELD_GROUPS = (16, 128)  # the bins in one column of each copy that is held in memory
_MOST_HELD_BYTES = 12_000_000  # of a finer copy; the coarsest is always held
_CHUNK_BINS, _READ_BINS = 512, 16_384

_log = logging.getLogger(__name__)


class Overview:
    def __init__(self, study: Study) -> None:
        self._signal, self._path = study.signal, study.folder / f"{_PREFIX}{study.key[:16]}"
        self._raw = study.raw
        self._step = traces.column_step(0, round(study.signal.rate_hz), _BINS_PER_S)
        self._first = study.start - study.start % self._step
        self._bins, self._done = -((self._first - study.stop) // self._step), 0
        self._shape = (2, 2, len(study.signal.channels))  # raw and filtered; lowest and highest
        self._bin_bytes = 4 * int(np.prod(self._shape))
        self._held = {
            size: np.full((-(-self._bins // size), *self._shape), np.nan, np.float32)
            for size in _HELD_GROUPS
            if size == _HELD_GROUPS[-1] or self._bins // size * self._bin_bytes <= _MOST_HELD_BYTES
        }
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._file: IO[bytes] | None = None
        self.failure: str | None = None
        self._thread = threading.Thread(target=self._prepare, name="overview")
        self._thread.start()

    @property
    def share_done(self) -> float:
        return self._done / self._bins

    def trace(self, start: int, stop: int, columns: int, is_filtered: bool) -> traces.Trace:
        """What has not been built yet is left out."""
        first, last = (start - self._first) // self._step, -((self._first - stop) // self._step)
        group = traces.column_step(first, last, columns)
        first, last = first - first % group, min(last + -last % group, self._done)
        if size := max((size for size in self._held if size <= group), default=0):
            bins = _merged(self._held[size][first // size : -(-last // size)], group // size)
        else:
            starts = range(first, max(last, first + 1), _READ_BINS)
            bins = np.concatenate(
                [_merged(self._read(at, min(at + _READ_BINS, last)), group) for at in starts]
            )
        return traces.Trace(self._first + first * self._step, group * self._step, bins[:, int(is_filtered)])

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        if self._file:
            self._file.close()

    def _prepare(self) -> None:
        try:
            with contextlib.suppress(OSError):  # another command may remove it at any time
                if self._path.stat().st_size == self._bins * self._bin_bytes:
                    self._file = self._path.open("rb")
            if self._file:
                self._go_through(None)
            else:
                self._build()
        except (OSError, HolterError) as error:
            self.failure = f"long views show no signal: {error}"
            _log.warning("%s", self.failure)

    def _build(self) -> None:
        """In a folder that cannot be written to, it lasts for this run only."""
        draft = self._path.with_name(f"{self._path.name}.{os.urandom(4).hex()}.tmp")
        try:
            for old in self._path.parent.glob(f"{_PREFIX}*"):
                old.unlink(missing_ok=True)
            draft.touch(FILE_MODE)
            self._file = draft.open("r+b")
        except OSError:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
        try:
            if self._go_through(self._file):
                os.fsync(self._file.fileno())
                with contextlib.suppress(OSError):
                    draft.replace(self._path)
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()

    def _go_through(self, unwritten: IO[bytes] | None) -> bool:
        for first in range(0, self._bins, _CHUNK_BINS):
            if self._closing.is_set():
                return False
            last = min(first + _CHUNK_BINS, self._bins)
            bins = self._measure(first, last) if unwritten else self._read(first, last)
            if unwritten:
                with self._lock:
                    unwritten.seek(first * self._bin_bytes)
                    unwritten.write(bins.astype("<f4").tobytes())
                    unwritten.flush()
            for size, held in self._held.items():
                held[first // size : -(-last // size)] = _merged(bins, size)
            self._done = last
        return True

    def _measure(self, first: int, last: int) -> Floats:
        span = self._first + first * self._step, self._first + last * self._step
        raw = traces.raw_extremes(self._raw, *span, self._step)
        filtered = traces.filtered_extremes(traces.filtered(self._signal, *span), *span, self._step)
        return np.stack([raw, filtered], axis=1)

    def _read(self, first: int, last: int) -> Floats:
        data = b""
        if self._file and first < last:
            with self._lock:
                self._file.seek(first * self._bin_bytes)
                data = self._file.read((last - first) * self._bin_bytes)
        return np.frombuffer(data, "<f4").reshape(-1, *self._shape)


def _merged(bins: Floats, group: int) -> Floats:
    spare = np.full((-len(bins) % group, *bins.shape[1:]), np.nan, np.float32)
    groups = np.concatenate([bins, spare]).reshape(-1, group, *bins.shape[1:])
    return np.stack([traces.fold(np.fmin, groups)[:, :, 0], traces.fold(np.fmax, groups)[:, :, 1]], axis=2)
