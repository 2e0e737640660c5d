"""Bridges lost samples and pads a signal's ends, with the hum carried on, so that filters do not ring."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from holter.lab.common.blocks import (
    Array,
    Runs,
    Samples,
    computed,
    mapped,
    margin_of,
    runs_within,
    unbroken_runs,
)

BRIDGE_S = 0.1  # the stretches on either side of a longer loss are filtered apart
FIT_S = 0.5  # short enough for the mains to hold still
DRIFT_HZ = 1.0  # from the mean frequency
LOWEST_FITTED_HZ = 5  # an alias below it cannot be told from the signal in so short a time
MAX_FITTED = 40
MIN_CYCLES = 2


def aliased(frequency: Array | float, rate: float) -> Array:
    """Where a frequency appears once it is sampled."""
    return np.asarray(np.abs((frequency + rate / 2) % rate - rate / 2))


@dataclass(frozen=True, slots=True)
class Hum:
    mains_hz: float
    orders: Sequence[int] = (1,)  # of its harmonics, the strongest first


def across_gaps(
    values: Samples,
    rate_hz: float,
    hum: Hum | None,
    apply: Callable[[Array], Array],
    pad: int,
    reach: int,
    grid: int = 1,
) -> Samples:
    """Gives `apply` each stretch, whole and with `pad` more samples at each end. What was lost stays lost.

    Its output depends on `reach` samples on each side. A padded stretch begins `pad` samples before a
    multiple of `grid`.
    """
    stretches, fit = _stretches(values, BRIDGE_S * rate_hz), max(2, round(FIT_S * rate_hz))
    margin = reach + 2 * fit

    def read(start: int, stop: int) -> Array:
        first = max(0, start - margin)
        block = values[first : stop + margin]
        result = np.full(len(block), np.nan)
        for a, b in _stretches(block, BRIDGE_S * rate_hz):
            level = block[a]  # a large offset would cost precision
            run = block[a:b] - level
            ahead = pad + (first + a) % grid
            before, after = (
                _extrapolated(end[-fit:], more, rate_hz, hum)
                for end, more in ((run[::-1], ahead), (run, pad))
            )
            began = stretches[bisect_right(stretches, first + a, key=lambda each: each[1])][0]
            whole = _bridged(run, rate_hz, hum, grid, first + a - began + began % grid)
            result[a:b] = (
                apply(np.concatenate([before[::-1], whole, after]))[ahead : ahead + len(run)] + level
            )
        result[np.isnan(block)] = np.nan
        return result[start - first : stop - first]

    return computed(values, read, margin)


def bridging(values: Samples, rate_hz: float, apply: Callable[[Samples], Samples]) -> Samples:
    """The same for a signal without hum, and a filter that sees to its own ends and to the longer gaps."""
    stretches = _stretches(values, BRIDGE_S * rate_hz)
    if stretches == unbroken_runs(values):
        return apply(values)

    def bridged(block: Array) -> Array:
        whole = block.copy()
        for start, stop in _stretches(block, BRIDGE_S * rate_hz):
            whole[start:stop] = _interpolated(block[start:stop])
        return whole

    filtered = apply(mapped(values, bridged, round(BRIDGE_S * rate_hz) + 2, runs=stretches))

    def read(start: int, stop: int) -> Array:
        result, passed = np.full(stop - start, np.nan), filtered[start:stop]
        for first, last in runs_within(unbroken_runs(values), start, stop):
            result[first:last] = passed[first:last]
        return result

    return computed(values, read, margin_of(filtered) - margin_of(values))


def _stretches(values: Samples, longest_loss: float) -> Runs:
    stretches: Runs = []
    for start, stop in unbroken_runs(values):
        joins = stretches and start - stretches[-1][1] <= longest_loss
        stretches.append((stretches.pop()[0] if joins else start, stop))
    return stretches


def _extrapolated(end: Array, samples: int, rate_hz: float, hum: Hum | None) -> Array:
    """What might follow: the hum goes on in step, and the rest is mirrored."""
    waves = _fitted_hum(end, len(end) + samples, rate_hz, hum)
    rest = _interpolated(end - waves[: len(end)])
    return np.asarray((np.pad(rest, (0, samples), "reflect") + waves)[len(end) :])


def _bridged(run: Array, rate_hz: float, hum: Hum | None, grid: int, offset: int) -> Array:
    """The hum goes on through each loss, and the rest is a straight line."""
    if hum is None:
        return _interpolated(run)
    lost, whole, fit = np.flatnonzero(np.isnan(run)), run.copy(), round(FIT_S * rate_hz)
    # Near losses share a fit, which bounds the work. Tiles follow the grid, so that blocks agree.
    tiles = (lost + offset) // (grid // max(1, 2 * grid // fit) if grid > 1 else fit // 2)
    for here in np.split(lost, np.flatnonzero(np.diff(tiles)) + 1) if len(lost) else ():
        first = max(0, here[0] - fit // 2)
        around = run[first : here[-1] + fit // 2 + 1]
        waves = _fitted_hum(around, len(around), rate_hz, hum)
        whole[here] = (_interpolated(around - waves) + waves)[here - first]
    return whole


def _interpolated(values: Array) -> Array:
    if (known := ~np.isnan(values)).all():
        return values
    return np.asarray(np.interp(np.arange(len(values)), np.flatnonzero(known), values[known]))


def _fitted_hum(values: Array, samples: int, rate_hz: float, hum: Hum | None) -> Array:
    """The hum of `values` by least squares, for `samples` from their beginning."""
    known, waves = np.flatnonzero(~np.isnan(values)), np.zeros(samples)
    if hum is None or len(known) < MIN_CYCLES * rate_hz / hum.mains_hz:
        return waves
    orders = [k for k in hum.orders if aliased(k * hum.mains_hz, rate_hz) >= LOWEST_FITTED_HZ]
    if not (orders := orders[: min(MAX_FITTED, len(known) // 4)]):
        return waves
    taper = np.sin(np.pi * (known + 0.5) / len(values))
    trend = np.polynomial.legendre.legvander(2 * known / len(values) - 1, 2) * taper[:, None]
    tapered = values[known] * taper

    def fit(mains_hz: float, among: list[int]) -> tuple[Array, float]:
        angles = np.outer(known * (2 * np.pi * mains_hz / rate_hz), among)
        terms = np.hstack([np.cos(angles) * taper[:, None], np.sin(angles) * taper[:, None], trend])
        weights = np.linalg.lstsq(terms.T @ terms, terms.T @ tapered, rcond=1e-4)[0]  # aliases may coincide
        return weights, float(np.square(terms @ weights - tapered).sum())

    bounds = hum.mains_hz - DRIFT_HZ / orders[0], hum.mains_hz + DRIFT_HZ / orders[0]
    mains_hz = optimize.fminbound(lambda hz: fit(hz, orders[:1])[1], *bounds, xtol=1e-4)
    weights, angles = fit(mains_hz, orders)[0], np.arange(samples) * (2 * np.pi * mains_hz / rate_hz)
    for order, cosine, sine in zip(orders, weights, weights[len(orders) :], strict=False):
        waves += np.hypot(cosine, sine) * np.cos(order * angles - np.arctan2(sine, cosine))
    return waves
