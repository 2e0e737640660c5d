"""Means over the beats nearby, and other steps that the features share."""

import numpy as np
from numpy.typing import NDArray

from holter.jit import kernel
from holter.model.stream import Floats

_LEAST_WEIGHT = 1e-6


@kernel
def _sums_around(values: Floats, decay: float) -> Floats:
    sums, carried = np.empty_like(values), np.zeros(values.shape[1], np.float32)
    keep = np.float32(decay)
    for row in range(len(values)):
        for k in range(len(carried)):
            sums[row, k] = carried[k] = keep * carried[k] + values[row, k]
    carried[:] = 0
    for row in range(len(values) - 1, -1, -1):
        for k in range(len(carried)):
            sums[row, k] += keep * carried[k]
            carried[k] = keep * carried[k] + values[row, k]
    return sums


def sums_around(values: Floats, reach: float) -> Floats:
    """Along the first axis, with weights that fall by e every `reach` rows on both sides."""
    flat = np.ascontiguousarray(values, np.float32).reshape(len(values), -1)
    return _sums_around(flat, float(np.exp(-1 / reach))).reshape(values.shape)


def mean_around(values: Floats, weights: Floats, reach: float) -> Floats:
    """`values` may have columns; `weights` has none. Where no beat has weight, all count."""
    weights = (weights + np.float32(_LEAST_WEIGHT)).reshape(len(weights), *[1] * (values.ndim - 1))
    return sums_around(values * weights, reach) / sums_around(weights, reach)


def lagged(values: Floats, lag: int, fill: float) -> Floats:
    """Each row gets that of the beat `lag` before it."""
    result = np.full_like(values, fill)
    if lag > 0:
        result[lag:] = values[:-lag]
    else:
        result[:lag] = values[-lag:]
    return result


def running_median(values: Floats, reach: int) -> Floats:
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(values, reach, "symmetric"), 2 * reach + 1)
    return np.sort(windows, axis=1)[:, reach].copy()


def softsign(values: Floats, knee: float | Floats) -> Floats:
    return np.divide(2 * values, np.abs(values) + knee, dtype=np.float32)


def group_means(values: Floats, groups: NDArray[np.int64]) -> Floats:
    """Each row gets the mean of its group's rows."""
    counts = np.maximum(np.bincount(groups), 1)
    means = np.stack([np.bincount(groups, column) / counts for column in values.T], axis=1)
    return means.astype(np.float32)[groups]


def columns(*parts: Floats) -> Floats:
    return np.concatenate([part.reshape(len(part), -1) for part in parts], axis=1, dtype=np.float32)
