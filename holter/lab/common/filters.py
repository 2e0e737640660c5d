"""Zero-phase filters that work across gaps."""

import math
from collections.abc import Callable

import numpy as np
from scipy import signal

from holter.errors import UsageError
from holter.lab.common.spectral import Array, Band, unbroken_runs

ORDER = 4  # of each edge, in each direction
SETTLING_CYCLES = 4  # of the lowest edge; the filter then rings at under 0.01 %
DRIFT_CYCLES = 2  # of the low edge: a slope over fewer may be the signal's own
LOWEST_EDGE = 1e-7  # of the rate; below it the coefficients run out of digits
MAX_PADDING = 2_000_000


def each_run(values: Array, function: Callable[[Array], Array]) -> Array:
    """Applies `function` to each stretch without a gap, of (samples,) or (samples, channels)."""
    result = np.full(values.shape, np.nan)
    if values.size:
        for source, target in zip(np.atleast_2d(values.T), np.atleast_2d(result.T), strict=True):
            for start, stop in unbroken_runs(source):
                target[start:stop] = function(source[start:stop])
    return result


def band_pass(values: Array, rate_hz: float, band: Band) -> Array:
    """Butterworth, forwards and backwards: half the amplitude at each edge. What is lost stays NaN.

    A low edge of 0, or a high one at half the rate, leaves that side open.
    """
    low_hz, high_hz = band
    edges = [(hz, kind) for hz, kind in ((low_hz, "highpass"), (high_hz, "lowpass")) if 0 < hz < rate_hz / 2]
    if not edges:
        return np.array(values, np.float64)
    if (lowest_hz := edges[0][0]) < LOWEST_EDGE * rate_hz:
        raise UsageError(f"cannot filter at {lowest_hz:g} Hz; use {LOWEST_EDGE * rate_hz:.2g} Hz or more")
    sections = np.vstack([signal.butter(ORDER, hz, kind, fs=rate_hz, output="sos") for hz, kind in edges])
    padding = min(math.ceil(SETTLING_CYCLES * rate_hz / lowest_hz), MAX_PADDING)
    drift_samples = math.ceil(DRIFT_CYCLES * rate_hz / lowest_hz)

    def filtered(run: Array) -> Array:
        level = _level(run)
        padded = _extended(run - level, padding, drift_samples)
        passed: Array = signal.sosfiltfilt(sections, padded, padtype=None)[padding:-padding]
        return passed if low_hz else passed + level

    return each_run(values, filtered)


def convolved(values: Array, taps: Array) -> Array:
    """Less its mean, through symmetric taps that are odd in number. What is lost stays NaN."""

    def filtered(run: Array) -> Array:
        # Turned about each end, so that a drift goes straight on.
        padded = np.pad(run - _level(run), len(taps) // 2, "reflect", reflect_type="odd")
        return np.asarray(signal.oaconvolve(padded, taps, "valid"))

    return each_run(values, filtered)


def _level(run: Array) -> float:
    """The mean. It is exact for a flat line, which then gives exact zeros."""
    return float(run[0] + np.mean(run - run[0]))


def _extended(run: Array, padding: int, drift_samples: int) -> Array:
    """Mirrored at each end, with the drift carried on. SciPy's own way makes a step of one noisy sample."""
    if len(run) < drift_samples:
        return np.pad(run, padding, "reflect")
    steps = np.arange(drift_samples) - (drift_samples - 1) / 2
    ends = []
    for inwards in (run[: padding + 1], run[::-1][: padding + 1]):
        slope = inwards[:drift_samples] @ steps / (steps @ steps) if padding >= drift_samples else 0.0
        level = inwards - slope * np.arange(len(inwards))
        mirrored = np.pad(level, (0, padding + 1 - len(level)), "reflect")[1:]
        ends.append(mirrored - slope * np.arange(1, padding + 1))
    return np.concatenate([ends[0][::-1], run, ends[1]])
