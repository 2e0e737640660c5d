"""Finds and mends what another program has drawn over the picture."""

import numpy as np
from numpy.typing import NDArray

from holter.fb.palette import UNKNOWN, Pixels
from holter.fb.surface import Surface
from holter.jit import kernel

PASS_S = 7.0  # in which every row is read once
HURRY = 7  # how much faster one whole pass goes once a row was found wrong
MOST_AT_ONCE = 1 / 8  # of the rows, after a stall
BANDS = 32  # the picture is kept by columns, so one row alone would cost a cache miss for each pixel
_WORDS = {2: np.uint16, 4: np.uint32}


class Repairer:
    """Reads a band of rows now and then, as a device's memory is slow to read."""

    def __init__(self, surface: Surface) -> None:
        self._surface = surface
        width, self._height = surface.shown.shape
        self._row_bytes, self._band = width * surface.bytes_per_pixel, max(1, self._height // BANDS)
        self._row = self._hurried_rows = 0
        self._owed_rows = 0.0
        self._then_s: float | None = None

    def advance(self, now_s: float) -> None:
        elapsed_s, self._then_s = 0.0 if self._then_s is None else max(0.0, now_s - self._then_s), now_s
        share = elapsed_s / PASS_S * (HURRY if self._hurried_rows > 0 else 1)
        self._owed_rows += min(share, MOST_AT_ONCE) * self._height
        while self._owed_rows >= self._band:
            rows, was_wrong = self._mend_band()
            self._owed_rows -= rows
            is_news = was_wrong and self._hurried_rows <= 0
            self._hurried_rows = self._height if is_news else self._hurried_rows - rows

    def mend_all(self) -> None:
        for _ in range(0, self._height, self._band):
            self._mend_band()

    def _mend_band(self) -> tuple[int, bool]:
        """How many rows it has, and whether any was wrong."""
        surface, top = self._surface, self._row
        rows = min(self._band, self._height - top)
        self._row = (top + rows) % self._height
        start = top * surface.stride
        stop = start + (rows - 1) * surface.stride + self._row_bytes
        found = np.array(surface.memory[start:stop])  # in one burst: it is uncached
        size = surface.bytes_per_pixel
        if size in _WORDS and surface.stride % size == 0:  # whole pixels are quicker than bytes
            words, pitch = found.view(_WORDS[size]), surface.stride // size
            if _are_right(surface.shown, surface.pixel_values, words, pitch, top, rows):
                return rows, False
        return rows, _mend_rows(surface, found, top, rows)


@kernel
def _mend_rows(surface: Surface, found: NDArray[np.uint8], top: int, rows: int) -> bool:
    shown, memory, pixel_values, stride, size = surface
    wrong = False
    for x in range(len(shown)):
        for y in range(rows):
            if shown[x, top + y] != UNKNOWN:
                for byte in range(size):
                    right = (pixel_values[shown[x, top + y]] >> (8 * byte)) & 0xFF
                    if found[y * stride + x * size + byte] != right:
                        memory[(top + y) * stride + x * size + byte] = right
                        wrong = True
    return wrong


@kernel
def _are_right(
    shown: Pixels,
    values: NDArray[np.uint32],
    found: NDArray[np.unsignedinteger],
    pitch: int,
    top: int,
    rows: int,
) -> bool:
    differences = 0
    for x in range(len(shown)):
        for y in range(rows):  # unsigned indices need no test for a negative one
            ink = shown[np.uintp(x), np.uintp(top + y)]
            differences |= found[np.uintp(y * pitch + x)] ^ values[ink]
    return differences == 0
