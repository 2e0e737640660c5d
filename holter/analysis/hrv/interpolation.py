"""Turns normal intervals, with short holes between them, into an evenly sampled curve."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from holter.analysis.hrv.intervals import Series

MODEL_ORDER = 16
MODEL_INTERVALS = 300
_FITS = 3
_RIDGE = 1e-4  # keeps the model solvable when the series is a pure tone


class Filled(NamedTuple):
    end_s: Series
    nn_ms: Series
    # (intervals, lags): how each guess's error covaries with those after it. A guess lacks that much power.
    error_ms2: Series


def fill_holes(end_s: Series, nn_ms: Series) -> Filled:
    """Adds as many intervals as each hole has room for. A straight line or a spline would lose HF power."""
    holes_ms = 1000 * np.diff(end_s) - nn_ms[1:]
    missing = np.rint(2 * holes_ms / (nn_ms[:-1] + nn_ms[1:])).astype(int)
    known = np.r_[0, np.cumsum(missing + 1)]
    slots = np.arange(known[-1] + 1)
    values_ms, is_hole = np.interp(slots, known, nn_ms), np.ones(len(slots), bool)
    is_hole[known] = False
    error_ms2 = np.zeros((len(slots), MODEL_ORDER))
    for part in np.array_split(slots, max(1, len(slots) // MODEL_INTERVALS)):
        if is_hole[part].any() and np.count_nonzero(~is_hole[part]) > 2 * MODEL_ORDER:
            values_ms[part], error_ms2[part] = _most_likely(values_ms[part], np.flatnonzero(is_hole[part]))
    return Filled(np.interp(slots, known, end_s), values_ms, error_ms2)


def _most_likely(guess_ms: Series, holes: NDArray[np.intp]) -> tuple[Series, Series]:
    """Fits an autoregressive model, and gives the holes the values that it predicts best, in turn."""
    mean_ms, lags = guess_ms.mean(), np.arange(MODEL_ORDER)
    values = guess_ms - mean_ms
    ahead = holes - holes[:, None]
    distances = np.minimum(np.abs(ahead), MODEL_ORDER + 1)
    for _ in range(_FITS):
        covariance = np.correlate(np.append(values, np.zeros(MODEL_ORDER)), values)
        covariance[0] += _RIDGE * (covariance[0] + 1)
        weights = np.linalg.solve(covariance[np.abs(lags[:, None] - lags)], covariance[1:])
        error_filter = np.append(1, -weights)
        kernel = np.correlate(error_filter, error_filter, "full")
        values[holes] = 0
        pull = np.convolve(values, kernel, "same")[holes]
        inverse = np.linalg.inv(np.append(kernel[MODEL_ORDER:], 0)[distances])
        values[holes] = -inverse @ pull
    residuals = np.convolve(values, error_filter, "valid")
    surprise_ms2 = np.mean(residuals**2) / (1 - len(holes) / len(values))
    error_ms2 = np.zeros((len(values), MODEL_ORDER))
    first, second = np.nonzero((ahead >= 0) & (ahead < MODEL_ORDER))
    error_ms2[holes[first], ahead[first, second]] = surprise_ms2 * inverse[first, second]
    return values + mean_ms, error_ms2


def spline_gain(cycles_per_knot: Series) -> Series:
    """The share of a sine's amplitude that a cubic spline through even knots keeps."""
    return np.asarray(3 * np.sinc(cycles_per_knot) ** 4 / (2 + np.cos(2 * np.pi * cycles_per_knot)))
