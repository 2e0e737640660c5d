"""Picks a window's dominant beats and averages them, with the baseline through the PR segments removed."""

import numpy as np
from numpy.typing import NDArray

from holter.dsp.waves.network import AFTER, BEFORE, Indices
from holter.jit import kernel
from holter.model.beats import ABSENT
from holter.model.stream import Floats

_EARLY = 0.8  # of the window's usual interval, or of the next one, since in bigeminy early is usual
_ALIKE = 0.8
_STEPS = 9  # of one box each, across the complex
_MOST_RIVALS = 12  # for the typical beat
_LEAST_STEADINESS = 0.7
_COMPARED = 32  # points of a beat at which its noise is measured


@kernel
def box_mean(row: Floats, first: int, box: int) -> np.float32:
    total = np.float32(0)
    for value in row[first : first + box]:
        total += value
    return total / np.float32(box)


@kernel
def upper_median(values: Floats) -> np.float32:
    """The upper median of those that are numbers, or NaN."""
    known = 0
    for value in values:
        known += not np.isnan(value)
    for value in values:
        below = same = 0
        for other in values:
            below, same = below + (other < value), same + (other == value)
        if below <= known // 2 < below + same:
            return np.float32(value)
    return np.float32(np.nan)


@kernel
def _shapes(rows: Floats, at: Indices, box: int) -> Floats:
    """Steps between the means of neighbouring boxes, which hum and wander hardly move."""
    shapes = np.empty((len(at), len(rows), _STEPS), np.float32)
    for beat, peak in enumerate(at):
        first = peak - (_STEPS + 1) * box // 2
        for lead in range(len(rows)):
            level = box_mean(rows[lead], first, box)
            for k in range(_STEPS):
                earlier, level = level, box_mean(rows[lead], first + (k + 1) * box, box)
                shapes[beat, lead, k] = 0 if np.isnan(level - earlier) else level - earlier
    return shapes


@kernel
def _similarity(shapes: Floats, model: int) -> Floats:
    """Shape (leads, beats): 1 for the model's own shape and size, 0 for an unrelated or flat one."""
    similarity = np.empty((shapes.shape[1], len(shapes)), np.float32)
    for lead in range(shapes.shape[1]):
        for beat in range(len(shapes)):
            product, power = np.float32(0), np.float32(0.01)
            for k in range(_STEPS):
                own, other = shapes[beat, lead, k], shapes[model, lead, k]
                product, power = product + own * other, power + own * own + other * other
            similarity[lead, beat] = max(np.float32(0), np.float32(2) * product / power)
    return similarity


@kernel
def dominant_beats(rows: Floats, at: Indices, rr: Floats, box: int) -> tuple[NDArray[np.bool_], int, Floats]:
    """Which beats to use, the most typical of them, and how alike they are in each lead."""
    usual_rr, timely, places, count = upper_median(rr), np.empty_like(at), np.empty_like(at), 0
    for beat in range(len(at)):
        if not (rr[beat] < _EARLY * usual_rr or (beat + 1 < len(rr) and rr[beat] < _EARLY * rr[beat + 1])):
            timely[count], places[count], count = beat, at[beat], count + 1
    timely, shapes = timely[:count], _shapes(rows, places[:count], box)
    model, most = 0, -1.0
    for rival in range(0, len(timely), 1 + len(timely) // _MOST_RIVALS):
        support = 0.0
        for value in _similarity(shapes, rival).ravel():
            support += float(value) ** 4
        if support > most:
            model, most = rival, support
    similarity, steadiness = _similarity(shapes, model), np.empty(len(rows), np.float32)
    for lead in range(len(rows)):
        steadiness[lead] = upper_median(similarity[lead])
    used = np.zeros(len(at), np.bool_)
    for beat in range(len(timely)):
        margin = 0.0
        for lead in range(len(rows)):
            margin += steadiness[lead] ** 8 * (similarity[lead, beat] - _ALIKE)
        used[timely[beat]] = margin > 0
    return used, timely[model], steadiness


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
        source = row[first:]
        target = out[first:]
        level = levels[k]
        slope = slopes[k]
        offset = first - knots[k]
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
