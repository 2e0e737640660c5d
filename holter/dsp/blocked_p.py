"""Finds the P waves that no QRS complex follows, beside either delineator.

The conducted P waves give a template. Between one beat's T wave and the next beat's own P wave, a wave
that matches the template in shape and size, and stands alone, is a blocked one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from holter.dsp.buffers import SlidingBuffer
from holter.dsp.qrs.slopes import SMOOTH_RATE_HZ
from holter.jit import kernel
from holter.model.stream import Floats

Indices = NDArray[np.int64]


def _samples(seconds: float) -> int:
    return round(seconds * SMOOTH_RATE_HZ)


_STEP, _REACH = 2, 9  # the template has a point at every second sample, for 72 ms to each side
_POINTS = 2 * _REACH + 1
_SLOPE_REACH = _samples(0.012)
_ALONE = _samples(0.16)  # a match must be the best within this, which is also where its surroundings end
_AFTER_T_PEAK, _NO_T = _samples(0.06), _samples(0.44)  # a later "T wave" may be the blocked P itself
_BEFORE_P, _LONGEST_PR = _samples(0.24), _samples(0.36)
_MARGIN = _ALONE + _STEP * _REACH + _SLOPE_REACH
LOOK_BACK = _samples(0.8)  # a beat may claim a P wave this long before its fiducial point, with margin
_LEAST_SIMILARITY = 0.7
_MEMORY = 8  # beats
_FEWEST_LEARNT, _MOST_WITHOUT_P = 3, 24  # beats; fibrillation leaves the template stale


class Template(NamedTuple):
    """Each array is changed in place."""

    slopes: Floats  # (leads, _POINTS)
    scatter: Floats  # of the conducted P waves about it, in each lead: a mean square
    counts: Indices  # the P waves learnt; the beats since the last; the next sample to search


_LEARNT, _WITHOUT_P, _NEXT = range(3)


@kernel
def _slopes(row: Floats, first: int, count: int) -> Floats:
    slopes = np.zeros(count, np.float32)
    for k in range(count):
        for away in range(1, _SLOPE_REACH + 1):
            slopes[k] += row[first + _STEP * k + away] - row[first + _STEP * k - away]
    return slopes


@kernel
def _similarities(rows: Floats, first: int, count: int, template: Template) -> Floats:
    """At `count` steps from `first`: 1 for the template's shape and size, 0 for nothing like it.

    Each lead counts by how little its P waves scatter. The mean slope, such as a T wave's tail, is ignored.
    """
    product, power = np.zeros(count, np.float32), np.full(count, 1e-9, np.float32)
    for lead in range(len(rows)):
        usual, slopes = (
            template.slopes[lead],
            _slopes(rows[lead], first - _STEP * _REACH, count + _POINTS - 1),
        )
        both, own, total = (
            np.zeros(count, np.float32),
            np.zeros(count, np.float32),
            np.zeros(count, np.float32),
        )
        other = np.float32(0)
        for point in range(_POINTS):
            other, part = other + usual[point] ** 2, slopes[point:]
            for k in range(count):
                both[k], own[k], total[k] = (
                    both[k] + part[k] * usual[point],
                    own[k] + part[k] ** 2,
                    total[k] + part[k],
                )
        weight = 1 / (template.scatter[lead] + np.float32(0.05 / _POINTS) * other + np.float32(1e-3))
        for k in range(count):
            if not np.isnan(own[k]):
                product[k] += weight * 2 * both[k]
                power[k] += weight * (own[k] - total[k] ** 2 / _POINTS + other)
    return product / power


@kernel
def _learn(rows: Floats, peak: int, template: Template) -> None:
    if template.counts[_LEARNT]:  # align it: a delineator's peak may jump between two humps
        near = _similarities(rows, peak - 3 * _STEP, 7, template)
        peak += _STEP * (np.argmax(near) - 3) * (near.max() > _LEAST_SIMILARITY / 2)
    template.counts[_LEARNT], template.counts[_WITHOUT_P] = template.counts[_LEARNT] + 1, 0
    step = 1 / min(template.counts[_LEARNT], _MEMORY)
    for lead in range(len(rows)):
        slopes = _slopes(rows[lead], peak - _STEP * _REACH, _POINTS)
        level, scatter = slopes.sum() / _POINTS, 0.0
        for point in range(0 if np.isnan(level) else _POINTS):
            difference = slopes[point] - level - template.slopes[lead, point]
            template.slopes[lead, point] += step * difference
            scatter += difference**2 / _POINTS
        template.scatter[lead] += step * (scatter - template.scatter[lead])


@kernel
def _search(rows: Floats, origin: int, stop: int, template: Template, found: Indices, count: int) -> int:
    """Goes on up to sample `stop`. The rows begin at sample `origin`."""
    first, edge = template.counts[_NEXT] + template.counts[_NEXT] % _STEP, _ALONE // _STEP
    steps = (stop - first + _STEP - 1) // _STEP
    template.counts[_NEXT] = max(template.counts[_NEXT], stop)
    if steps <= 0 or template.counts[_LEARNT] < _FEWEST_LEARNT:
        return count
    similarities = _similarities(rows, first - origin - _STEP * edge, steps + 2 * edge, template)
    for k in range(steps):
        around = similarities[k : k + 2 * edge + 1]
        if around[edge] > _LEAST_SIMILARITY and np.argmax(around) == edge:
            found[count], count = first + _STEP * k, count + 1
    return count


@kernel
def _advance(
    rows: Floats, origin: int, beats: NDArray[np.float64], until: int, template: Template
) -> Indices:
    found, count = np.empty(rows.shape[1] // _ALONE + 1, np.int64), 0
    for beat in range(len(beats)):
        p, qrs_on, t = beats[beat, 0], beats[beat, 1], beats[beat, 2]
        claimed = qrs_on - _LONGEST_PR if np.isnan(p) else p - _BEFORE_P
        count = _search(rows, origin, int(claimed), template, found, count)
        template.counts[_WITHOUT_P] += 1
        if not np.isnan(p):
            _learn(rows, int(p + 0.5) - origin, template)
        elif template.counts[_WITHOUT_P] > _MOST_WITHOUT_P:
            template.counts[_LEARNT] = 0
        template.counts[_NEXT] = int(
            qrs_on + _NO_T if np.isnan(t) else min(t + _AFTER_T_PEAK, qrs_on + _NO_T)
        )
    return found[: _search(rows, origin, until, template, found, count)]


class BlockedPFinder:
    """Positions are samples of the smooth signal."""

    def __init__(self, leads: int) -> None:
        self._template = Template(
            np.zeros((leads, _POINTS), np.float32), np.zeros(leads, np.float32), np.zeros(3, np.int64)
        )

    def push(self, smooth: SlidingBuffer, beats: NDArray[np.float64], settled: int) -> Indices:
        """`beats` has rows of P peak, QRS onset and T peak, or NaN. No later one precedes `settled`."""
        return _advance(smooth.values, smooth.start, beats, settled - LOOK_BACK, self._template)
