"""How each WFDB format packs its samples into bytes."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.signedinteger[Any]]
Bytes = NDArray[np.uint8]

NULL = 0  # a signal that is not stored
DIFFERENCES = 8  # first differences, so a sample is the sum of all before it
FLAC_BITS = {508: 8, 516: 16, 524: 24}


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
