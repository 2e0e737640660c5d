"""Averages the trials around stimuli."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from holter.errors import HolterError, UsageError
from holter.lab.common.base import Json
from holter.lab.common.blocks import Array, Samples, Starts, segments, unbroken_runs
from holter.lab.common.traces import is_long

Span = tuple[float, float]  # in ms from the stimulus

OUTLIER_FACTOR = 4  # Gaussian noise never gets there, and a blink does
MAX_WINDOW_VALUES = 1 << 21  # of all channels
# The trials together may hold that many times the input, or else that many samples.
MAX_OVERLAP, MAX_TRIAL_SAMPLES = 50, 10**9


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
    columns: Sequence[Samples],
    rate_hz: float,
    stimuli: Collection[int],
    window_ms: Span,
    baseline_ms: Span | None,
    limit: float | None = None,
) -> Average:
    """Of each channel, around those sample numbers. Every channel averages the same trials.

    A trial is rejected if, less its baseline, it goes beyond ±`limit`; or without one, beyond four times
    the channel's median extreme.
    """
    first = math.ceil(window_ms[0] * rate_hz / 1000 - 1e-6)
    length = math.floor(window_ms[1] * rate_hz / 1000 + 1e-6) + 1 - first
    if length < 2:
        raise UsageError(
            f"the window holds under 2 samples at {rate_hz:g} Hz; widen --window, which is in ms"
        )
    samples = len(columns[0])
    starts = np.sort(
        np.fromiter((at + first for at in stimuli if 0 <= at + first <= samples - length), np.int64)
    )
    if len(starts):
        check_window(length, columns, rate_hz)
    if len(starts) * length > max(MAX_OVERLAP * samples, MAX_TRIAL_SAMPLES):
        raise UsageError(
            f"each sample would lie in {len(starts) * length // samples} trials; "
            "shorten --window, or take fewer stimuli"
        )
    for values in columns:
        starts = _unbroken(values, starts, length)
    if not len(starts):
        raise HolterError(
            f"no stimulus has unbroken samples from {window_ms[0]:g} to {window_ms[1]:g} ms around it; "
            "shorten --window, or choose other --leads or times"
        )
    time_ms = (first + np.arange(length)) * 1000 / rate_hz
    baseline = baseline_samples(time_ms, baseline_ms)

    def trials_of(values: Samples, chosen: Starts, level: slice | None = baseline) -> Iterator[Array]:
        """Batches of (samples, trials)."""
        return (less_baseline(batch.T, level) for batch in segments(values, chosen, length))

    is_kept = np.ones(len(starts), bool)
    for values in columns if limit != math.inf else ():
        # About its own mean where there is no baseline, or an offset would hide every outlier.
        level = baseline or (slice(None) if limit is None else None)
        extremes = np.concatenate([np.abs(batch).max(axis=0) for batch in trials_of(values, starts, level)])
        is_kept &= extremes <= (limit or OUTLIER_FACTOR * np.median(extremes) or math.inf)
    kept = starts[is_kept]
    if not (trials := len(kept)):
        raise HolterError(
            f"all {len(starts)} trials are rejected; raise --reject, filter with --band, or change --leads"
        )
    mean, squares = np.stack([_moments(trials_of(values, kept), length) for values in columns], axis=-1)
    incomplete = len(stimuli) - len(starts)
    error = np.sqrt(squares / (trials * (trials - 1))) if trials > 1 else None
    return Average(time_ms, baseline_ms, mean, error, trials, len(starts) - trials, incomplete)


def check_window(length: int, columns: Sequence[Samples], rate_hz: float) -> None:
    if is_long(columns) and length * len(columns) > MAX_WINDOW_VALUES:
        raise UsageError(
            f"a window of over {1000 * (MAX_WINDOW_VALUES // len(columns)) / rate_hz:.0f} ms takes too much "
            "memory; shorten --window, or choose fewer --leads"
        )


def _unbroken(values: Samples, starts: NDArray[np.int64], length: int) -> NDArray[np.int64]:
    """The starts of the trials that hold no loss."""
    runs = np.array([(-1, -1), *unbroken_runs(values)])
    return np.asarray(starts[starts + length <= runs[np.searchsorted(runs[:, 0], starts, "right") - 1, 1]])


def _moments(batches: Iterator[Array], length: int) -> tuple[Array, Array]:
    """The mean and the squared deviations from it, by Chan's way of adding a batch."""
    mean, squares, count = np.zeros(length), np.zeros(length), 0
    for batch in batches:
        own, more = batch.mean(axis=1), batch.shape[1]
        squares += np.square(batch - own[:, None]).sum(axis=1) + (own - mean) ** 2 * (
            count * more / (count + more)
        )
        count += more
        mean += (own - mean) * (more / count)
    return mean, squares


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
