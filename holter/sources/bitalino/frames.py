"""Finds a BITalino's frames in its bytes.

A frame has no start mark, and one bad frame in 16 passes its 4-bit CRC. So a frame counts only when its
neighbours on both sides pass too, with the sequence numbers next to its own.
"""

from typing import NamedTuple

import numpy as np

from holter.model.stream import Counts
from holter.sources.bitalino.settings import BITS

TURN = 16  # frames, after which the sequence number wraps around
GUARD = 2  # frames distrusted on each side of damage; garbage passes for a neighbour once in 256 times
SYNC_FRAMES = 8  # good frames in a row that show where frames begin
_HEADER_BITS = 12  # the sequence number, the CRC and four digital lines
_POLYNOMIAL = 0b10011


class Run(NamedTuple):
    """Frames in a row."""

    first: int  # counted from the device's start, but short by any whole turns that were lost
    frames: bytes
    follows_break: bool


def frame_bytes(channels: int) -> int:
    return -(-(_HEADER_BITS + sum(BITS[:channels])) // 8)


def unpack(frames: bytes, channels: int) -> Counts:
    size = frame_bytes(channels)
    padded = np.zeros((len(frames) // size, 8), np.uint8)
    padded[:, -size:] = np.frombuffer(frames, np.uint8).reshape(-1, size)
    bits = np.array(BITS[:channels], np.uint64)
    counts: Counts = (padded.view("<u8") >> (64 - _HEADER_BITS - bits.cumsum()) & 2**bits - 1).astype(
        np.int16
    )
    return counts


def _remainder(value: int) -> int:
    for shift in reversed(range(8)):
        if value >> shift & 0x10:
            value ^= _POLYNOMIAL << shift
    return value


_REMAINDERS = bytes(map(_remainder, range(1 << 12)))


class FrameFinder:
    """For one start of the device, after which its first frame has the number 0."""

    def __init__(self, channels: int) -> None:
        self._size = frame_bytes(channels)
        self._bytes = b""  # from the first frame that has not been given out
        self._next = 0  # that frame's number
        self._good = 0  # frames at the head of `_bytes` that have passed
        self._searched: int | None = None  # while out of sync: no run begins before this byte
        self._follows_break = False
        self._corrupts_bytes = False  # whether the link has done more than drop whole frames

    def push(self, data: bytes) -> list[Run]:
        self._bytes += data
        runs: list[Run] = []
        while self._searched is None or self._resync(self._searched, runs):
            while self._number_at(self._good * self._size) == (self._next + self._good) % TURN:
                self._good += 1
            self._give(self._good - GUARD, runs)
            if len(self._bytes) < (self._good + 1) * self._size:
                break
            self._searched = self._good * self._size
        return runs

    def finish(self) -> list[Run]:
        """The last frames have no neighbour to come, and count only if the bytes end exactly with them."""
        runs: list[Run] = []
        if len(self._bytes) == self._good * self._size and not self._follows_break:
            self._give(self._good, runs)
        return runs

    def _give(self, frames: int, runs: list[Run]) -> None:
        if frames > 0:
            end = frames * self._size
            runs.append(Run(self._next, self._bytes[:end], self._follows_break))
            self._bytes, self._follows_break = self._bytes[end:], False
            self._next, self._good = self._next + frames, self._good - frames

    def _resync(self, start: int, runs: list[Run]) -> bool:
        size, broken_at = self._size, self._good * self._size
        end = len(self._bytes) - SYNC_FRAMES * size + 1
        for at in range(start, end):
            number = self._number_at(at)
            if number is None or any(
                self._number_at(at + later * size) != (number + later) % TURN
                for later in range(1, SYNC_FRAMES)
            ):
                continue
            rest = self._bytes[at:]
            if at == broken_at and number != (self._next + self._good - 1) % TURN:
                # Only the number jumped. Where bytes get lost, this frame may be the halves of two.
                self._give(self._good, runs)
                distrusted = int(self._corrupts_bytes)
                self._next += (number - self._next) % TURN + distrusted
            else:
                self._corrupts_bytes, distrusted = True, GUARD
                self._next += GUARD + (number - self._next) % TURN
            self._bytes, self._good = rest[distrusted * size :], 0
            self._searched, self._follows_break = None, True
            return True
        self._searched = max(start, end)
        return False

    def _number_at(self, at: int) -> int | None:
        """The sequence number, if a whole frame that passes the CRC begins at this byte."""
        frame = self._bytes[at : at + self._size]
        if len(frame) < self._size:
            return None
        remainder = 0
        for byte in frame[:-1]:
            remainder = _REMAINDERS[remainder << 8 | byte]
        # The CRC is the last four bits, so with it in place nothing remains.
        return None if _REMAINDERS[remainder << 8 | frame[-1]] else frame[-1] >> 4
