"""Zero-phase filters that work across gaps."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable

import numpy as np
from scipy import signal

from holter.errors import UsageError
from holter.lab.common import blocks
from holter.lab.common.blocks import Array, Samples, computed, mapped, unbroken_runs
from holter.lab.common.spectral import Band

ORDER = 4  # of each edge, in each direction
SETTLING_CYCLES = 4  # of the lowest edge; the filter then rings at under 0.01 %
DRIFT_CYCLES = 2  # of the low edge: a slope over fewer may be the signal's own
LOWEST_EDGE = 1e-7  # of the rate; below it the coefficients run out of digits
MAX_PADDING = 2_000_000
FORGOTTEN = 1e-13  # of a filter's response, at the far end of a block's margin
WIDEST_MARGIN = 1 << 18
TAPS_AT_ONCE = 1 << 18  # which bounds the FFTs of a convolution


def each_run(values: Array, function: Callable[[Array], Array]) -> Array:
    """Applies `function` to each stretch without a gap."""
    if (runs := unbroken_runs(values)) == [(0, len(values))]:
        return function(values)
    result = np.full(len(values), np.nan)
    for start, stop in runs:
        result[start:stop] = function(values[start:stop])
    return result


def ringing_samples(sections: Array) -> int:
    """For how long these second-order sections remember a sample."""
    radius = max(np.abs(np.roots(section[3:])).max() for section in sections)
    return 2 * len(sections) + math.ceil(math.log(FORGOTTEN) / math.log(np.clip(radius, 0.5, 1 - 1e-12)))


def check_edges(band: Band, rate_hz: float) -> list[tuple[float, str]]:
    """Those that need a filter, each with its kind."""
    edges = [(hz, kind) for hz, kind in ((band[0], "highpass"), (band[1], "lowpass")) if 0 < hz < rate_hz / 2]
    if edges and (lowest_hz := edges[0][0]) < LOWEST_EDGE * rate_hz:
        raise UsageError(f"cannot filter at {lowest_hz:g} Hz; use {LOWEST_EDGE * rate_hz:.2g} Hz or more")
    return edges


def band_pass(values: Samples, rate_hz: float, band: Band) -> Samples:
    """Butterworth, forwards and backwards: half the amplitude at each edge. What is lost stays NaN.

    A low edge of 0, or a high one at half the rate, leaves that side open.
    """
    if not (edges := check_edges(band, rate_hz)):
        return values
    low_hz, lowest_hz = band[0], edges[0][0]
    sections = np.vstack([signal.butter(ORDER, hz, kind, fs=rate_hz, output="sos") for hz, kind in edges])
    padding = min(math.ceil(SETTLING_CYCLES * rate_hz / lowest_hz), MAX_PADDING)
    drift_samples = math.ceil(DRIFT_CYCLES * rate_hz / lowest_hz)

    def filtered(run: Array) -> Array:
        level = _level(run)
        before, after = _ends(run, level, padding, drift_samples)
        padded = np.concatenate([before, run - level, after])
        passed: Array = signal.sosfiltfilt(sections, padded, padtype=None)[padding:-padding]
        return passed if low_hz else passed + level

    if (margin := ringing_samples(sections)) <= WIDEST_MARGIN:
        return mapped(values, lambda block: each_run(block, filtered), margin)
    return _from_states(values, sections, padding, drift_samples, keeps_level=not low_hz)


def _from_states(
    values: Samples, sections: Array, padding: int, drift_samples: int, keeps_level: bool
) -> Samples:
    """For a filter that rings for longer than any margin.

    A pass each way notes its state at each block's ends, from which that block alone can be filtered.
    """
    steady, size = signal.sosfilt_zi(sections), blocks.BLOCK_SAMPLES
    noted: list[tuple[int, int, float, Array, Array]] = []  # start, stop, level, and the state each way

    def run_through(block: Array, state: Array) -> tuple[Array, Array]:
        passed, state = signal.sosfilt(sections, block, zi=state)
        return passed, state

    for start, stop in unbroken_runs(values):
        level = float(values[start : start + 1][0])
        before, after = _ends(blocks.part(values, start, stop), level, padding, drift_samples)
        state, forwards = run_through(before, steady * before[0])[1], []
        for at in range(start, stop, size):
            forwards.append((at, min(at + size, stop), state))
            state = run_through(values[at : min(at + size, stop)] - level, state)[1]
        after = run_through(after, state)[0][::-1]
        state = run_through(after, steady * after[0])[1]
        for first, last, forward in reversed(forwards):
            noted.append((first, last, level, forward, state))
            state = run_through(run_through(values[first:last] - level, forward)[0][::-1], state)[1]
    noted.sort(key=lambda block: block[0])

    def read(start: int, stop: int) -> Array:
        result = np.full(stop - start, np.nan)
        near = slice(
            bisect_right(noted, start, key=lambda b: b[1]), bisect_left(noted, stop, key=lambda b: b[0])
        )
        for first, last, level, forward, backward in noted[near]:
            passed = run_through(run_through(values[first:last] - level, forward)[0][::-1], backward)[0][::-1]
            wanted = passed[max(0, start - first) : stop - first]
            result[max(0, first - start) : last - start] = wanted + keeps_level * level
        return result

    return computed(values, read, size)


def convolved(values: Samples, taps: Array) -> Samples:
    """Through symmetric taps that are odd in number. What is lost stays NaN.

    Each slice is less its own mean, so two of them join up only if the taps have no gain at 0 Hz.
    """

    def filtered(run: Array) -> Array:
        # Turned about each end, so that a drift goes straight on.
        padded = np.pad(run - _level(run), len(taps) // 2, "reflect", reflect_type="odd")
        passed = np.zeros(len(run))
        for first in range(0, len(taps), TAPS_AT_ONCE):
            some = taps[first : first + TAPS_AT_ONCE]
            passed += signal.oaconvolve(padded[first : first + len(run) + len(some) - 1], some[::-1], "valid")
        return passed

    return mapped(values, lambda block: each_run(block, filtered), len(taps) // 2)


def _level(run: Array) -> float:
    """The mean. It is exact for a flat line, which then gives exact zeros."""
    return float(run[0] + np.mean(run - run[0]))


def _ends(run: Samples, level: float, padding: int, drift_samples: int) -> tuple[Array, Array]:
    """What comes before and after `run` less its level: its mirror image, with the drift carried on.

    SciPy's own way makes a step of one noisy sample.
    """

    def beyond(inwards: Array) -> Array:
        slope = 0.0
        if drift_samples <= min(padding, len(run)):
            steps = np.arange(drift_samples) - (drift_samples - 1) / 2
            slope = float(inwards[:drift_samples] @ steps / (steps @ steps))
        inwards -= slope * np.arange(len(inwards))
        mirrored = np.pad(inwards, (0, padding + 1 - len(inwards)), "reflect")[1:]
        mirrored -= slope * np.arange(1, padding + 1)
        return mirrored

    return beyond(run[: padding + 1] - level)[::-1], beyond(run[-padding - 1 :][::-1] - level)
