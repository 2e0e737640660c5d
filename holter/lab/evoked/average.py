"""Averages the trials around stimuli."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from holter.errors import HolterError, UsageError
from holter.lab.common.base import Json
from holter.lab.common.spectral import Array

Span = tuple[float, float]  # in ms from the stimulus

OUTLIER_FACTOR = 4  # Gaussian noise never gets there, and a blink does


@dataclass(frozen=True, eq=False)
class Average:
    time_ms: Array
    baseline_ms: Span | None
    mean: Array  # (samples, channels)
    standard_error: Array | None  # one trial has none
    trials: int = 1
    rejected: int = 0
    incomplete: int = 0  # reaching into a gap, or beyond an end


def average(
    values: Array,
    rate_hz: float,
    stimuli: Sequence[int],
    window_ms: Span,
    baseline_ms: Span | None,
    limit: float | None = None,
) -> Average:
    """Of (samples, channels), around those sample numbers. Every channel averages the same trials.

    A trial is rejected if, less its baseline, it goes beyond ±`limit`; or without one, beyond four times
    the channel's median extreme.
    """
    first = math.ceil(window_ms[0] * rate_hz / 1000 - 1e-6)
    length = math.floor(window_ms[1] * rate_hz / 1000 + 1e-6) + 1 - first
    if length < 2:
        raise UsageError(
            f"the window holds under 2 samples at {rate_hz:g} Hz; widen --window, which is in ms"
        )
    starts = np.array([at + first for at in stimuli if 0 <= at + first <= len(values) - length], int)
    starts = starts[[not np.isnan(values[start : start + length]).any() for start in starts]]
    if not len(starts):
        raise HolterError(
            f"no stimulus has unbroken samples from {window_ms[0]:g} to {window_ms[1]:g} ms around it; "
            "shorten --window, or choose other --leads or times"
        )
    time_ms = (first + np.arange(length)) * 1000 / rate_hz
    baseline = baseline_samples(time_ms, baseline_ms)

    def trial(start: int) -> Array:
        return less_baseline(values[start : start + length], baseline)

    if limit is None:  # about its own mean where there is no baseline, or an offset would hide every outlier
        level = baseline or slice(None)
        extremes = np.array([np.abs(less_baseline(trial(start), level)).max(axis=0) for start in starts])
        usual = np.median(extremes, axis=0)
        kept = starts[((extremes <= OUTLIER_FACTOR * usual) | (usual == 0)).all(axis=1)]
    else:
        kept = starts[[np.abs(trial(start)).max() <= limit for start in starts]]
    if not (trials := len(kept)):
        raise HolterError(
            f"all {len(starts)} trials are rejected; raise --reject, filter with --band, or change --leads"
        )
    mean = sum(map(trial, kept), np.zeros(1)) / trials
    squares = sum((trial(start) - mean) ** 2 for start in kept)
    incomplete = len(stimuli) - len(starts)
    error = np.sqrt(squares / (trials * (trials - 1))) if trials > 1 else None
    return Average(time_ms, baseline_ms, mean, error, trials, len(starts) - trials, incomplete)


def baseline_samples(time_ms: Array, baseline_ms: Span | None) -> slice | None:
    """Up to, but without, its end: the sample at the stimulus may already hold its artefact."""
    if baseline_ms is None:
        return None
    start, stop = np.searchsorted(time_ms + 1e-6, baseline_ms).tolist()
    if start == stop:
        raise UsageError(f"no sample lies from {baseline_ms[0]:g} to {baseline_ms[1]:g} ms; widen --baseline")
    return slice(start, stop)


def less_baseline(trial: Array, baseline: slice | None) -> Array:
    if baseline is None:
        return trial
    shifted = trial - trial[baseline][0]  # so that a flat line gives exact zeros
    return np.asarray(shifted - shifted[baseline].mean(axis=0))


def extremes(found: Average, column: int) -> Json:
    """One channel's highest and lowest point from the stimulus on."""
    after = np.flatnonzero(found.time_ms >= 0)
    mean, errors = found.mean[after, column], found.standard_error
    points: Json = {"null_reasons": {}}
    for name, at in (("peak", after[mean.argmax()]), ("trough", after[mean.argmin()])):
        points[name] = {
            "amplitude": float(found.mean[at, column]),
            "time_ms": float(found.time_ms[at]) if np.ptp(mean) else None,
            "standard_error": None if errors is None else float(errors[at, column]),
        }
    if not np.ptp(mean):
        points["null_reasons"]["time_ms"] = "the average is flat"
    if errors is None:
        points["null_reasons"]["standard_error"] = "there is only one trial"
    return points
