"""Where rows are missing from a table, and so which sample each row is."""

import logging
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from holter.errors import HolterError
from holter.model.episodes import Episode
from holter.storage.formats.text.spool import Spool

MAX_GAPS = 200_000
MAX_LOST_SAMPLES = 400_000_000  # a day at 4 kHz fits

Numbers = NDArray[np.int64]

_log = logging.getLogger(__name__)


class Gaps:
    def __init__(self, rows: ArrayLike = (), lost: ArrayLike = ()) -> None:
        """`lost[i]` samples are missing before `rows[i]`."""
        self.rows, self.lost = np.asarray(rows, np.int64), np.asarray(lost, np.int64)
        self._shifts = np.concatenate([[0], np.cumsum(self.lost)])
        self._stops = self.rows + self._shifts[1:]
        self.total = int(self._shifts[-1])

    def samples_of(self, rows: Numbers) -> Numbers:
        return np.asarray(rows + self._shifts[np.searchsorted(self.rows, rows, "right")])

    def rows_of(self, start: int, stop: int) -> tuple[int, NDArray[np.bool_]]:
        """The first row among these samples, and which of them have a row."""
        samples = np.arange(start, stop)
        before = np.searchsorted(self._stops, samples, "right")
        rows = samples - self._shifts[before]
        present = rows < np.append(self.rows, stop)[before]
        return int(rows[present.argmax()]), present

    def events(self) -> list[Episode]:
        pairs = zip(self._stops.tolist(), self.lost.tolist(), strict=True)
        return [Episode("gap", stop - lost, stop) for stop, lost in pairs]


def counter_gaps(path: Path, spool: Spool, column: int, modulus: int | None, step: int = 1) -> Gaps:
    """From a device's count of its samples, which starts again at `modulus`."""
    rows, lost, unclear = [np.empty(0, np.int64)], [np.empty(0)], 0
    for first, part in spool.parts(column, 1):
        steps = np.diff(part, prepend=spool.column(column, first - 1, first))
        odd = np.flatnonzero(steps != step)
        missing = np.rint((steps[odd] % modulus if modulus else steps[odd]) / step) - 1
        unclear += int(((missing < 0) & (part[odd] != 0)).sum())
        rows.append(first + odd[missing > 0])
        lost.append(missing[missing > 0])
        if sum(map(len, rows)) > MAX_GAPS or sum(map(np.sum, lost)) > MAX_LOST_SAMPLES:
            raise HolterError(
                f"{path}: its counter shows over {MAX_GAPS} gaps or {MAX_LOST_SAMPLES} lost samples, "
                f"which is the limit; cut the file before row {rows[-1][-1] + 1}"
            )
        if not len(rows[-1]):
            del rows[-1], lost[-1]
    if unclear:
        _log.warning("%s: the counter repeats or runs back %d times; those rows were kept", path, unclear)
    return Gaps(np.concatenate(rows), np.concatenate(lost))
