"""The signal of a view: each sample, or the lowest and highest of each column, so that no spike is lost."""

import base64
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from holter.analysis.window import filtered_window
from holter.model.stream import LOST, Floats
from holter.storage.signal import Signal

LONGEST_S = 130  # a longer view comes from the overview


class Trace(NamedTuple):
    """Point k lies at sample `first + k * step`; a column reaches from there to the next."""

    first: float
    step: float
    values: Floats  # (points, leads), or (columns, 2, leads) with the lowest first; NaN where lost

    def json(self) -> dict[str, Any]:
        is_extremes = self.values.ndim == 3
        return {
            "first": self.first,
            "step": self.step,
            "extremes": is_extremes,
            "values": packed(self.values),
        }


def packed(values: Floats) -> str:
    return base64.b64encode(values.astype("<f4").tobytes()).decode()


def column_step(start: int, stop: int, columns: int) -> int:
    """A power of two, so that columns stay put while the view slides."""
    return 1 << max((stop - start) // columns, 1).bit_length() - 1


def trace(signal: Signal, start: int, stop: int, columns: int, is_filtered: bool) -> Trace:
    step = column_step(start, stop, columns)
    first, last = start - start % step, stop + -stop % step
    if is_filtered:
        rows = filtered(signal, first, last)
        if step <= 2 * max(rows.step, 1):
            return rows
        return Trace(first, step, filtered_extremes(rows, first, min(last, signal.samples), step))
    if step <= 2:
        return Trace(start, 1, signal.read(start, stop).astype(np.float32))
    return Trace(first, step, raw_extremes(signal, first, last, step))


def filtered(signal: Signal, start: int, stop: int) -> Trace:
    """As the monitor shows it, from the last row before `start` to the first after `stop`."""
    begin, step, values, _ = filtered_window(signal, start, stop)
    skipped = math.floor((start - begin) / step)
    return Trace(begin + skipped * step, step, values[skipped : math.ceil((stop - begin) / step) + 1])


def filtered_extremes(rows: Trace, start: int, stop: int, step: int) -> Floats:
    edges = np.ceil((np.arange(start, stop, step) - rows.first) / rows.step).astype(int)
    edges = edges.clip(0, len(rows.values) - 1)
    return np.stack([np.fmin.reduceat(rows.values, edges), np.fmax.reduceat(rows.values, edges)], axis=1)


def raw_extremes(signal: Signal, start: int, stop: int, step: int) -> Floats:
    counts = signal.counts(start, stop)
    if spare := -len(counts) % step:
        counts = np.pad(counts, ((0, spare), (0, 0)), constant_values=LOST)
    columns = counts.reshape(-1, step, counts.shape[1])
    # Less one, a lost sample wraps round to the highest count, and so is never the lowest.
    extremes = np.stack([fold(np.minimum, columns - 1) + 1, fold(np.maximum, columns)], axis=1)
    zeros, gains = np.array([(channel.zero_count, channel.counts_per_unit) for channel in signal.channels]).T
    values = np.where(extremes == LOST, np.nan, (extremes - zeros) / gains)
    return np.sort(values, axis=1).astype(np.float32)  # a gain may be negative


def fold(pick: np.ufunc, columns: NDArray[Any]) -> NDArray[Any]:
    """Reduces axis 1, a power of two long. Halves are contiguous, so this is far faster than `reduce`."""
    while half := columns.shape[1] // 2:
        columns = pick(columns[:, :half], columns[:, half:])
    return columns[:, 0]
