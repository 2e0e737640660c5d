"""One channel of any length, worked on a block at a time.

A step takes `Samples`: an array, or a `Series`, which computes the slice that is asked of it. Steps chain
without holding anything, and an array that fits in a block goes through them whole.
"""

import shutil
import tempfile
import weakref
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator
from functools import cache, lru_cache, partial
from pathlib import Path
from threading import Lock

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from holter.model.spans import runs
from holter.storage.files import reporting_write_errors

Array = NDArray[np.float64]
Runs = list[tuple[int, int]]
Starts = range | NDArray[np.int64]

BLOCK_SAMPLES = 1 << 19
LONGEST_BLOCK = 1 << 20  # for steps with wide margins
BATCH_VALUES = 1 << 16  # of segments, so that they stay in the processor's cache
KEPT_BLOCKS = 4


class Series:
    """`series[start:stop]` is an array, which is not to be changed. NaN is a lost sample.

    `margin` is how far each read reaches beyond its ends. `runs` gives the `unbroken_runs`, where there is
    a cheaper way than to read it all.
    """

    def __init__(
        self,
        length: int,
        read: Callable[[int, int], Array],
        margin: int = 0,
        runs: Callable[[], Runs] | None = None,
    ) -> None:
        self._length, self._read, self.margin = length, read, margin
        self.runs = cache(runs or (lambda: _scanned_runs(length, read)))

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, span: slice) -> Array:
        start, stop, _ = span.indices(self._length)
        return self._read(start, stop) if start < stop else np.empty(0)


Samples = Array | Series


def margin_of(values: Samples) -> int:
    return values.margin if isinstance(values, Series) else 0


def block_length(values: Samples) -> int:
    return max(BLOCK_SAMPLES, min(8 * margin_of(values), LONGEST_BLOCK))


def pieces(values: Samples, start: int = 0, stop: int | None = None) -> Iterator[Array]:
    """Consecutive slices, each small enough to hold."""
    (start, stop, _), size = slice(start, stop).indices(len(values)), block_length(values)
    return (values[at : min(at + size, stop)] for at in range(start, stop, size))


def segments(values: Samples, starts: Starts, length: int) -> Iterator[Array]:
    """Batches of (segments, samples), which may be changed. `starts` rise, and every segment fits."""
    begin, size, rows = 0, block_length(values), max(1, BATCH_VALUES // length)
    while begin < len(starts):
        first = int(starts[begin])
        end = bisect_right(starts, first + max(0, size - length), begin)
        windows = sliding_window_view(values[first : starts[end - 1] + length], length)
        for at in range(begin, end, rows):
            yield windows[np.asarray(starts[at : min(at + rows, end)]) - first]
        begin = end


def unbroken_runs(values: Samples) -> Runs:
    """Start and stop of each stretch in which nothing is lost."""
    if isinstance(values, Series):
        return values.runs()
    return runs(~lost) if (lost := np.isnan(values)).any() else [(0, len(values))][: len(values)]


def longest_run(values: Samples) -> int:
    return max((stop - start for start, stop in unbroken_runs(values)), default=0)


def runs_within(spans: Runs, start: int, stop: int) -> Runs:
    """Cut to that range, and counted from its start."""
    first, last = bisect_right(spans, start, key=lambda run: run[1]), bisect_left(spans, (stop, 0))
    return [(max(a, start) - start, min(b, stop) - start) for a, b in spans[first:last]]


def _scanned_runs(length: int, read: Callable[[int, int], Array]) -> Runs:
    found: Runs = []
    for at in range(0, length, BLOCK_SAMPLES):
        for start, stop in unbroken_runs(read(at, min(at + BLOCK_SAMPLES, length))):
            goes_on = found and found[-1][1] == at + start
            found.append((found.pop()[0] if goes_on else at + start, at + stop))
    return found


def computed(
    source: Samples, read: Callable[[int, int], Array], margin: int = 0, runs: Runs | None = None
) -> Samples:
    """What `read` makes of `source`, with the same length, and the same losses unless `runs` are given."""
    if isinstance(source, np.ndarray) and len(source) <= BLOCK_SAMPLES:
        return read(0, len(source))
    return Series(len(source), read, margin + margin_of(source), lambda: runs or unbroken_runs(source))


def mapped(
    source: Samples,
    function: Callable[[Array], Array],
    margin: int = 0,
    grid: int = 1,
    runs: Runs | None = None,
) -> Samples:
    """Through a function whose output depends on `margin` samples on each side.

    It is given slices that begin on a multiple of `grid`.
    """

    def read(start: int, stop: int) -> Array:
        first = max(0, start - margin) // grid * grid
        return function(source[first : stop + margin])[start - first : stop - first]

    return computed(source, read, margin, runs)


def part(values: Samples, start: int, stop: int) -> Samples:
    if isinstance(values, np.ndarray) or stop - start <= BLOCK_SAMPLES:
        return values[start:stop]
    return Series(
        stop - start,
        lambda first, last: values[start + first : start + last],
        values.margin,
        lambda: runs_within(values.runs(), start, stop),
    )


class Known:
    """The `values` that are not lost, joined together."""

    def __init__(self, source: Samples) -> None:
        self._source, self._runs = source, unbroken_runs(source)
        self._firsts = np.cumsum([0, *(stop - start for start, stop in self._runs)]).tolist()

    @property
    def values(self) -> Samples:
        source, length = self._source, self._firsts[-1]
        if length == len(source):
            return source
        if isinstance(source, np.ndarray):
            return np.asarray(source[~np.isnan(source)])
        return Series(length, self._read, source.margin, lambda: [(0, length)][:length])

    def place(self, index: int) -> int:
        """Of that value, in the source."""
        run = bisect_right(self._firsts, index) - 1
        return int(self._runs[run][0] + index - self._firsts[run])

    def _read(self, start: int, stop: int) -> Array:
        found, size = [], block_length(self._source)
        while start < stop:
            first = self.place(start)
            piece = self._source[first : min(first + size, self.place(stop - 1) + 1)]
            found.append(piece[~np.isnan(piece)])
            start += len(found[-1])
        return np.concatenate(found)


def buffered(values: Samples) -> Samples:
    """For many short reads that lie near each other. It holds the last few blocks."""
    if isinstance(values, np.ndarray):
        return values
    size = block_length(values)
    block = lru_cache(KEPT_BLOCKS)(lambda at: values[at : at + size])

    def read(start: int, stop: int) -> Array:
        found = [block(at)[max(0, start - at) : stop - at] for at in range(start - start % size, stop, size)]
        return found[0] if len(found) == 1 else np.concatenate(found)

    return Series(len(values), read, runs=values.runs)


class Scratch:
    """A temporary file that stays open for as long as a series reads from it."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder, self._lock = folder or Path(tempfile.gettempdir()), Lock()
        self._flag = "-o" if folder else "TMPDIR"
        with reporting_write_errors(self._folder, self._flag):
            self._folder.mkdir(parents=True, exist_ok=True)
            self._file = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
        weakref.finalize(self, self._file.raw.close)  # without a flush, which a full disk would fail

    def has_room(self, values: int) -> bool:
        """With plenty to spare, as the folder may be in memory."""
        return 4 * 8 * values <= shutil.disk_usage(self._folder).free

    def stored(self, values: Samples, progress: Callable[[float], None] = lambda _: None) -> Series:
        """Computed once, and then read from the file."""
        return self.columns((piece[None] for piece in pieces(values)), 1, len(values), progress)[0]

    def columns(
        self,
        blocks: Iterable[Array],
        width: int,
        length: int,
        progress: Callable[[float], None] = lambda _: None,
    ) -> list[Series]:
        """A series for each channel of consecutive blocks of (channels, samples)."""
        offsets, done = [self._file.seek(0, 2) + 8 * length * column for column in range(width)], 0
        for block in blocks:
            progress(done / length)
            with self._lock, reporting_write_errors(self._folder, self._flag):
                for offset, values in zip(offsets, block, strict=True):
                    self._file.seek(offset + 8 * done)
                    self._file.write(np.ascontiguousarray(values, np.float64).data)
                self._file.flush()
            done += block.shape[1]
        return [Series(length, partial(self._read, offset)) for offset in offsets]

    def _read(self, offset: int, start: int, stop: int) -> Array:
        found = np.empty(stop - start)
        with self._lock:
            self._file.seek(offset + 8 * start)
            self._file.readinto(found.data)
        return found


def stored(values: Samples) -> Samples:
    """For what is slow to compute and is read often: in memory if it is short, or else in a scratch file."""
    if isinstance(values, np.ndarray) or len(values) <= KEPT_BLOCKS * BLOCK_SAMPLES:
        return joined(pieces(values)) if isinstance(values, Series) else values
    return Scratch().stored(values)


def joined(parts: Iterable[Array]) -> Array:
    return np.concatenate([np.empty(0), *parts])
