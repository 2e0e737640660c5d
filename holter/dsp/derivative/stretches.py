"""Cuts a lead into rising and falling stretches, and picks the pair that makes its strongest wave."""

import numpy as np
from numpy.typing import NDArray

from holter.jit import kernel
from holter.model.stream import Floats

STRETCH = np.dtype([("stop", np.int64), ("steepest", np.int64), ("height", np.float64)])
Stretches = NDArray[np.void]  # of STRETCH; each begins at the stop of the one before

_BIPHASIC, _BIPHASIC_REACH = 0.8, 25  # a third stretch this tall, and within 0.1 s, is part of the wave
_SHOULDER = 0.75  # a slope that grows again from under this share of its peak belongs to another wave


@kernel
def first_derivative(row: Floats, first: int, stop: int, reach: int, low: int, high: int) -> Floats:
    """The slope at each sample from `first` to `stop`, over `reach` samples to each side.

    Beyond `low` and `high` the signal is held level, so that a QRS complex next to a wave stays out of it.
    The result ends early at lost signal.
    """
    held = np.empty(max(stop - first, 0) + 2 * reach, np.float32)
    for k in range(len(held)):
        held[k] = row[min(max(first - reach + k, low), high)]
    slopes = np.zeros(len(held) - 2 * reach, np.float32)
    for away in range(1, reach + 1):
        later, earlier = held[reach + away :], held[reach - away :]
        for k in range(len(slopes)):
            slopes[k] += later[k] - earlier[k]
    for k in range(len(slopes)):
        if np.isnan(slopes[k]):
            return slopes[:k]
        slopes[k] /= reach * (reach + 1)
    return slopes


@kernel
def find_stretches(slopes: Floats) -> Stretches:
    """A stretch lasts for as long as the slope keeps its sign."""
    found, count, at = np.empty(len(slopes), STRETCH), 0, 0
    while at < len(slopes):
        sign, steepest, height = np.sign(slopes[at]), at, 0.0
        while at < len(slopes) and sign * slopes[at] >= 0 and (sign != 0 or slopes[at] == 0):
            height += slopes[at]
            steepest = at if abs(slopes[at]) > abs(slopes[steepest]) else steepest
            at += 1
        found[count]["stop"], found[count]["steepest"], found[count]["height"] = at, steepest, height
        count += 1
    return found[:count]


@kernel
def strongest_wave(
    slopes: Floats, stretches: Stretches, first_weight: float, last_weight: float
) -> tuple[int, float, float]:
    """The first stretch of the strongest wave or -1, its strength, and that of the best other wave.

    A stretch counts by its height and its peak slope. A wave counts mostly by its lesser stretch, so that a
    step is no wave, and by a weight that runs from the first slope to the last.
    """
    strengths, best = np.zeros(len(stretches)), -1
    for k in range(len(stretches) - 1):
        one = np.sqrt(abs(stretches[k]["height"] * slopes[stretches[k]["steepest"]]))
        other = np.sqrt(abs(stretches[k + 1]["height"] * slopes[stretches[k + 1]["steepest"]]))
        weight = first_weight + (last_weight - first_weight) * stretches[k]["stop"] / len(slopes)
        strengths[k] = weight * (2 * min(one, other) + max(one, other))
        best = k if strengths[k] > strengths[best] else best
    rival = 0.0
    for k in range(len(stretches) - 1):
        rival = max(rival, strengths[k]) if abs(k - best) > 1 else rival
    return best, strengths[best] if best >= 0 else 0.0, rival


@kernel
def whole_wave(stretches: Stretches, first: int) -> tuple[int, int]:
    """The steepest points of a wave's first and last stretch.

    A biphasic wave has three: a tall one in the middle, and two like each other beside it.
    """
    last = first + 1
    is_first_taller = abs(stretches[first]["height"]) > abs(stretches[last]["height"])
    middle, side, third = (first, last, first - 1) if is_first_taller else (last, first, last + 1)
    if 0 <= third < len(stretches) and stretches[third]["steepest"] + 4 < stretches[-1]["stop"]:
        height, other = abs(stretches[third]["height"]), abs(stretches[side]["height"])
        is_near = abs(stretches[third]["steepest"] - stretches[middle]["steepest"]) < _BIPHASIC_REACH
        if is_near and height > _BIPHASIC * other and abs(stretches[middle]["height"]) > 1.5 * other:
            first, last = middle - 1, middle + 1
    return stretches[first]["steepest"], stretches[last]["steepest"]


@kernel
def walk_out(slopes: Floats, steepest: int, step: int, share: float) -> float:
    """From a stretch's steepest point to where the slope has died away to `share` of that."""
    sign, peak, at = np.sign(slopes[steepest]), abs(slopes[steepest]), steepest
    while 0 <= at + step < len(slopes):
        here, beyond = sign * slopes[at], sign * slopes[at + step]
        if beyond < share * peak:
            return float(at + step * (here - share * peak) / (here - beyond))
        if here < min(beyond, _SHOULDER * peak):
            break
        at += step
    return float(at)
