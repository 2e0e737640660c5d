"""The exact median of more values than memory holds."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from holter.lab.common import blocks
from holter.lab.common.blocks import Array

Keys = NDArray[np.int64]

BINS_BITS = 16
_MAGNITUDE = (1 << 63) - 1


def median(pieces: Callable[[], Iterable[Array]]) -> float:
    """Of at least one value, and no NaN. Each reading narrows the range that holds the middle two."""
    low, high, below, total = -_MAGNITUDE - 1, _MAGNITUDE, 0, 0

    def inside() -> Iterator[Keys]:
        for piece in pieces():
            keys = _ordered(np.ascontiguousarray(piece).view(np.int64))
            if len(keys := keys[(keys >= low) & (keys <= high)]):
                yield keys

    while True:
        count, ends, held = 0, [], []
        for keys in inside():
            ends += [int(keys.min()), int(keys.max())]
            if (count := count + len(keys)) <= blocks.BLOCK_SAMPLES:
                held.append(keys)
        total, low, high = total or count, min(ends), max(ends)
        ranks = [(total - 1) // 2 - below, total // 2 - below]
        if low == high:
            return _mean([low])
        if count <= blocks.BLOCK_SAMPLES:
            return _mean(np.partition(np.concatenate(held), ranks)[ranks].tolist())
        shift, counts = max(0, (high - low).bit_length() - BINS_BITS), np.zeros(1 << BINS_BITS, int)
        for keys in inside():
            bins = (keys - low).view(np.uint64) >> np.uint64(shift)
            counts += np.bincount(bins.view(np.int64), minlength=len(counts))
        lower, upper = np.searchsorted(counts.cumsum(), ranks, "right").tolist()
        edge = min(high, low + (lower + 1 << shift) - 1)
        if lower != upper:  # the two lie on either side of the edge
            sides = [
                (k.max(initial=low, where=k <= edge), k.min(initial=high, where=k > edge)) for k in inside()
            ]
            return _mean([max(side[0] for side in sides), min(side[1] for side in sides)])
        low, high, below = low + (lower << shift), edge, below + int(counts[:lower].sum())


def _ordered(bits: Keys) -> Keys:
    """Turns floats' bits into integers of the same order, and those back again."""
    return np.asarray(bits ^ (bits >> 63 & _MAGNITUDE))


def _mean(keys: list[int]) -> float:
    return float(_ordered(np.array(keys, np.int64)).view(np.float64).mean())
