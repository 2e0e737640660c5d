"""Averages aligned beats, with the baseline through their PR segments taken out."""

import numpy as np

from holter.dsp.waves.dominant import box_mean, upper_median
from holter.dsp.waves.network import AFTER, BEFORE, Indices
from holter.jit import kernel
from holter.model.beats import ABSENT
from holter.model.stream import Floats

_LEAST_STEADINESS = 0.7
_COMPARED = 32  # points of a beat at which its noise is measured


@kernel
def _remove_baseline(row: Floats, knots: Indices, box: int, out: Floats) -> None:
    """Cubic pieces through the level of the box at each knot, and straight lines beyond the outer ones."""
    count = len(knots)
    levels, slopes = np.empty(count, np.float32), np.empty(count, np.float32)
    for k in range(count):
        levels[k] = box_mean(row, knots[k] - box // 2, box)
    for k in range(count):
        before, after = max(k - 1, 0), min(k + 1, count - 1)
        slopes[k] = (levels[after] - levels[before]) / (knots[after] - knots[before])
    for piece in range(-1, count):
        k = max(piece, 0)
        first, stop = knots[k] if piece >= 0 else 0, knots[piece + 1] if piece + 1 < count else len(row)
        square = cube = np.float32(0)
        if 0 <= piece < count - 1:
            chord = (levels[k + 1] - levels[k]) / (stop - first)
            square = np.float32((3 * chord - 2 * slopes[k] - slopes[k + 1]) / (stop - first))
            cube = np.float32((slopes[k] + slopes[k + 1] - 2 * chord) / (stop - first) ** 2)
        source, target, level, slope, offset = (
            row[first:],
            out[first:],
            levels[k],
            slopes[k],
            first - knots[k],
        )
        for n in range(stop - first):
            time = np.float32(np.int32(n + offset))
            target[n] = source[n] - level - time * (slope + time * (square + time * cube))


@kernel
def _weigh(row: Floats, firsts: Indices, span: int, weights: Floats) -> float:
    """Give noisy beats less weight and broken ones none. Returns the noise that their mean will keep."""
    points = np.empty((len(firsts), _COMPARED), np.float32)
    for beat, first in enumerate(firsts):
        for k in range(_COMPARED):
            points[beat, k] = row[first + k * span // _COMPARED]
    powers, mean = np.zeros(len(firsts), np.float32), np.empty(_COMPARED, np.float32)
    for _ in range(2):
        mean[:] = 0
        total = np.float32(0)
        for beat, weight in enumerate(weights):
            if weight > 0:
                total += weight
                for k in range(_COMPARED):
                    mean[k] += weight * points[beat, k]
        for beat, weight in enumerate(weights):
            power = np.float32(0)
            for k in range(_COMPARED):
                power += (points[beat, k] - mean[k] / total) ** 2
            powers[beat] = power / _COMPARED if weight > 0 else np.nan
        usual = upper_median(powers) + np.float32(1e-6)
        for beat, power in enumerate(powers):
            weights[beat] = 0 if np.isnan(power) else usual / max(power, usual)
    total, variance = np.float32(0), 0.0
    for beat, weight in enumerate(weights):
        if weight > 0:
            total, variance = total + weight, variance + weight**2 * powers[beat]
    for beat in range(len(weights)):
        weights[beat] /= total
    return float(np.sqrt(variance) / total)


@kernel
def mean_beat(
    rows: Floats, firsts: Indices, length: int, knot: int, span: int, box: int
) -> tuple[Floats, Floats]:
    """The mean of the `length` columns from each of `firsts`, and each lead's standard error.

    `knot` columns into a beat lies its PR segment, and the `span` columns from there show its noise.
    A lead that is lost in half of the beats has a mean of 0, and NaN for its error.
    """
    means, errors = np.zeros((len(rows), length), np.float32), np.empty(len(rows), np.float32)
    origin, firsts = firsts[0], firsts - firsts[0]
    row, weights = np.empty(firsts[-1] + length, np.float32), np.empty(len(firsts), np.float32)
    knots = firsts + knot
    for lead in range(len(rows)):
        _remove_baseline(rows[lead, origin : origin + len(row)], knots, box, row)
        whole = 0
        for beat, first in enumerate(firsts):
            part, lost = row[first:], False
            for k in range(length):
                lost |= np.isnan(part[k])
            weights[beat], whole = 0 if lost else 1, whole + (not lost)
        errors[lead] = np.nan
        if 2 * whole > len(firsts):
            errors[lead], mean = _weigh(row, knots, span, weights), means[lead]
            for beat, weight in enumerate(weights):
                if weight > 0:
                    part = row[firsts[beat] :]
                    for k in range(length):
                        mean[k] += weight * part[k]
    return means, errors


@kernel
def typical_timing(table: Indices) -> tuple[float, bool, float, float]:
    """Mean RR, whether most of the beats have a P wave, and their usual QRS bounds from the peak."""
    total = known = with_p = 0
    bounds = np.empty((2, table.shape[1]), np.float32)
    for beat in range(table.shape[1]):
        sample, rr, p_on, qrs_on, qrs_off = table[:, beat]
        total, known = total + max(rr, 0), known + (rr != ABSENT)
        with_p += p_on != ABSENT  # what is left of fibrillation waves in an average can pass for one
        bounds[0, beat], bounds[1, beat] = qrs_on - sample, qrs_off - sample
    return (
        total / known,
        2 * with_p > table.shape[1],
        float(upper_median(bounds[0])),
        float(upper_median(bounds[1])),
    )


@kernel
def lead_shares(means: Floats, errors: Floats, steadiness: Floats, first: int, count: int) -> Floats:
    """Shape (1, leads): height against noise, as a share of all. 0 for an unreadable lead."""
    shares, tallest, total = np.zeros((1, len(means)), np.float32), 0.0, 1e-9
    for lead in range(len(means)):
        if steadiness[lead] >= _LEAST_STEADINESS and not np.isnan(errors[lead]):
            for value in means[lead, first : first + count]:
                shares[0, lead] = max(shares[0, lead], abs(value))
            tallest = max(tallest, shares[0, lead])
    for lead in range(len(means)):
        if shares[0, lead] > 0:
            shares[0, lead] /= errors[lead] + 0.01 * tallest
            total += shares[0, lead]
    for lead in range(len(means)):
        shares[0, lead] /= total
    return shares


@kernel
def after_itself(smooth: Floats, first: int, centre: int, interval: int) -> Floats:
    """What the wave network reads around `centre`, with copies of the beat before column `first`."""
    rows = np.empty((len(smooth), BEFORE + AFTER), np.float32)
    for k in range(BEFORE + AFTER):
        column = centre - BEFORE + k
        column = min(first + (column - first) % interval if column < first else column, smooth.shape[1] - 1)
        for lead in range(len(smooth)):
            rows[lead, k] = smooth[lead, column]
    return rows
