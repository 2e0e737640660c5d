"""Buffers that let a stage work on a stream a block at a time."""

import numpy as np
from numpy.typing import NDArray

from holter.model.stream import Counts, Floats


def for_kernel(counts: Counts) -> Counts:
    """Contiguous and writable, so that a kernel need not be compiled for another kind of array."""
    return counts if counts.flags.carray else counts.copy()


def steps_from(first: int, values: NDArray[np.int64]) -> NDArray[np.int64]:
    """`np.diff` with `prepend`, without its overhead."""
    steps = values - first
    steps[1:] = values[1:] - values[:-1]
    return steps


class SlidingBuffer:
    """The recent part of an endless signal, addressed by position from its beginning."""

    def __init__(self, rows: int, lead_in: int = 0, fill: float = 0) -> None:
        """`lead_in` values of `fill` stand before position 0."""
        self.values: Floats = np.full((rows, lead_in), fill, np.float32)
        self.start = -lead_in

    @property
    def stop(self) -> int:
        return self.start + int(self.values.shape[1])

    def snapshot(self) -> "SlidingBuffer":
        """As it is now, for another thread. It shares the values, which must never be written over."""
        same = SlidingBuffer.__new__(SlidingBuffer)
        same.values, same.start = self.values, self.start
        return same

    def append(self, block: Floats) -> None:
        self.values = np.concatenate((self.values, block), axis=1)

    def pad(self, count: int, fill: float) -> None:
        self.append(np.full((len(self.values), count), fill, np.float32))

    def forget_before(self, position: int) -> None:
        if position > self.start:
            self.values, self.start = self.values[:, position - self.start :].copy(), position


class Overlap:
    """Keeps a filter's overlap between blocks of (leads, samples). The stream's ends are edge-padded."""

    def __init__(self, before: int, after: int) -> None:
        self._before, self._after = before, after
        self._kept: Floats | None = None

    def join(self, block: Floats, last: bool) -> Floats:
        """What was kept, and then `block`. Follow with `drop`."""
        if self._kept is None:
            if not block.shape[1]:
                return np.ascontiguousarray(block)
            self._kept = np.repeat(block[:, :1], self._before, axis=1)
        self._kept = np.concatenate((self._kept, block), axis=1)
        if last:
            self._kept = np.pad(self._kept, ((0, 0), (0, self._after)), "edge")
        return self._kept

    def drop(self, samples: int) -> None:
        if self._kept is not None:
            self._kept = self._kept[:, samples:]
