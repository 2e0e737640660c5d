"""Long arrays that are made a chunk at a time. Over 14 days, each column or temporary takes 14 MB."""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike, NDArray

ROWS = 1 << 15

Item = TypeVar("Item", bound=np.generic)


def chunks(count: int) -> Iterator[slice]:
    """There is one even of no rows."""
    return (slice(first, min(first + ROWS, count)) for first in range(0, max(count, 1), ROWS))


def by_chunks(make: Callable[[slice], NDArray[Item]], count: int) -> NDArray[Item]:
    """`make` gives the values of some rows."""
    if count <= ROWS:
        return make(slice(0, count))
    whole = np.empty(count, make(slice(0, 1)).dtype)
    for rows in chunks(count):
        whole[rows] = make(rows)
    return whole


def kept_in_place(values: NDArray[Item], is_kept: NDArray[np.bool_]) -> NDArray[Item]:
    """As `values[is_kept]`, but it overwrites them."""
    count = 0
    for rows in chunks(len(values)):
        kept = values[rows][is_kept[rows]]
        values[count : count + len(kept)] = kept
        count += len(kept)
    return values[:count]


class Growing:
    """An array that is added to. Joining parts at the end would need twice the memory."""

    def __init__(self, dtype: DTypeLike) -> None:
        self._dtype, self._bytes = np.dtype(dtype), bytearray()

    def __len__(self) -> int:
        return len(self._bytes) // self._dtype.itemsize

    def add(self, part: NDArray[Any]) -> None:
        """A part of a wider type widens the whole."""
        if part.dtype != self._dtype and (wider := np.result_type(part.dtype, self._dtype)) != self._dtype:
            self._bytes, self._dtype = bytearray(self.take().astype(wider).data), wider
        self._bytes += part.astype(self._dtype, copy=False).tobytes()

    def copy(self) -> NDArray[Any]:
        return np.frombuffer(self._bytes[:], self._dtype)

    def take(self) -> NDArray[Any]:
        """Leaves it empty."""
        taken, self._bytes = self._bytes, bytearray()
        return np.frombuffer(taken, self._dtype)
