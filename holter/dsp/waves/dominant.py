"""Picks the beats of a window that share its commonest shape and are not early."""

import numpy as np
from numpy.typing import NDArray

from holter.dsp.waves.network import Indices
from holter.jit import kernel
from holter.model.stream import Floats

_EARLY = 0.8  # of the window's usual interval, or of the next one, since in bigeminy early is usual
_ALIKE = 0.8
_STEPS = 9  # of one box each, across the complex
_MOST_RIVALS = 12  # for the typical beat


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
    early = rr < _EARLY * upper_median(rr)
    early[:-1] |= rr[:-1] < _EARLY * rr[1:]
    timely = np.flatnonzero(~early)
    shapes = _shapes(rows, at[timely], box)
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
