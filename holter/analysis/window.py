"""Filters a short stretch of a stored signal for display. The report and the review page both use it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from holter.dsp.filters.decimator import Decimator
from holter.dsp.filters.display import DisplayFilter
from holter.model.beats import FILTERED_RATE_HZ
from holter.model.stream import LOST, Floats, StreamInfo
from holter.storage.signal import Signal

_SETTLING_S = 1.0  # read on both sides, as the filters reach this far


class Window(NamedTuple):
    """Point k lies at sample `first + k * step`."""

    first: int
    step: float
    values: Floats  # (points, leads), in each lead's unit; NaN where lost
    lost: NDArray[np.int64]  # the samples at which any of the leads is lost


def filtered_window(
    signal: Signal, start: int, stop: int, columns: Sequence[int] | None = None, *, monitor: bool = True
) -> Window:
    """Covers `start` to `stop`, and a little more on both sides.

    With `monitor` it is filtered as on the recorder's screen. Without, it is only decimated to 500 Hz, so
    that no filter bends the ST segment. A gap stays a gap, and no wider than it is.
    """
    rate_hz, margin = signal.rate_hz, round(_SETTLING_S * signal.rate_hz)
    first = max(start - start % max(round(rate_hz / FILTERED_RATE_HZ), 1) - margin, 0)
    columns = range(len(signal.channels)) if columns is None else columns
    channels = tuple(signal.channels[column] for column in columns)
    counts = signal.counts(first, stop + margin).take(columns, axis=1)
    losses = [np.flatnonzero(column == LOST) for column in counts.T] if (counts == LOST).any() else []
    for column, lost in zip(counts.T, losses, strict=False):
        _interpolate(column, lost)
    decimator = Decimator(rate_hz, len(channels))
    rows = decimator.push(counts, last=True)
    if monitor:
        values = DisplayFilter(StreamInfo(rate_hz, channels)).push(rows, last=True)
    else:
        values = np.divide(rows.T, [channel.counts_per_unit for channel in channels], dtype=np.float32)
    step = rate_hz / (FILTERED_RATE_HZ if monitor else decimator.rate_hz)
    for points, lost in zip(values.T, losses, strict=False):
        points[_lost_points(lost, len(counts), len(points), step)] = np.nan
    return Window(first, step, values, first + np.unique(np.concatenate([np.empty(0, np.int64), *losses])))


def _interpolate(counts: NDArray[np.int16], lost: NDArray[np.int64]) -> None:
    """Only for the filters, which would widen a gap and could hide the beat beside it. It is not drawn."""
    beside = np.setdiff1d(np.concatenate((lost - 1, lost + 1)).clip(0, len(counts) - 1), lost)
    if len(beside):
        counts[lost] = np.interp(lost, beside, counts[beside])


def _lost_points(lost: NDArray[np.int64], samples: int, points: int, step: float) -> NDArray[np.bool_]:
    """A point stands for the samples within half a step of it, and is lost when half of them are."""
    at = np.arange(points) * step
    firsts = np.ceil(at - max(step, 1) / 2).astype(int).clip(0, samples - 1)
    stops = np.ceil(at + max(step, 1) / 2).astype(int).clip(firsts + 1, samples)
    return np.asarray(2 * (lost.searchsorted(stops) - lost.searchsorted(firsts)) >= stops - firsts)
