"""Holds a table's numbers: the first in memory, and the rest in a temporary file."""

import tempfile
import threading
import weakref
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from io import BufferedRandom

import numpy as np

from holter.errors import HolterError
from holter.storage.signal import Values

MEMORY_BYTES = 64 << 20
ROWS_AT_ONCE = 1 << 15  # so that arithmetic on them stays in the processor's cache


class Spool:
    def __init__(self) -> None:
        self.rows = 0
        self._starts = [0]
        self._blocks: list[Sequence[Values] | int] = []  # the columns, or where they begin in the file
        self._bytes = 0
        self._file: BufferedRandom | None = None
        self._lock = threading.Lock()

    def append(self, columns: Sequence[Values]) -> None:
        if not len(columns[0]):
            return
        self._bytes += len(columns) * columns[0].nbytes
        self._blocks.append(columns if self._bytes <= MEMORY_BYTES else self._write(columns))
        self.rows += len(columns[0])
        self._starts.append(self.rows)

    def column(self, column: int, start: int, stop: int) -> Values:
        """Not to be changed in place."""
        parts = [part for _, part in self.parts(column, start, stop)]
        return parts[0] if len(parts) == 1 else np.concatenate([np.empty(0), *parts])

    def parts(self, column: int, start: int = 0, stop: int | None = None) -> Iterator[tuple[int, Values]]:
        """Consecutive parts of a column, each with the number of its first row."""
        start, stop = max(start, 0), self.rows if stop is None else min(stop, self.rows)
        while start < stop:
            index = bisect_right(self._starts, start) - 1
            block, first, last = self._blocks[index], self._starts[index], self._starts[index + 1]
            end = min(stop, last, start + ROWS_AT_ONCE)
            if isinstance(block, int):
                yield start, self._read(block + 8 * (column * (last - first) + start - first), end - start)
            else:
                yield start, block[column][start - first : end - first]
            start = end

    def _write(self, columns: Sequence[Values]) -> int:
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115 - closed with the spool
                weakref.finalize(self, self._file.close)
            offset = self._file.seek(0, 2)
            for values in columns:
                self._file.write(np.ascontiguousarray(values).data)
            self._file.flush()
        except OSError as error:
            raise HolterError(
                f"cannot keep a long table in {tempfile.gettempdir()} ({error.strerror}); "
                "set TMPDIR to a folder with room for 8 bytes a value"
            ) from error
        return offset

    def _read(self, offset: int, count: int) -> Values:
        assert self._file
        with self._lock:
            self._file.seek(offset)
            return np.frombuffer(self._file.read(8 * count))
