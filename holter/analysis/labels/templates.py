"""Clusters beats by the shape of their QRS complex in all leads."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from holter.dsp.beat_shapes import POINTS, QRS_PART
from holter.jit import summing_kernel
from holter.model.beats import Waveforms
from holter.model.stream import Floats

MOST_SHAPES = 32
_WORKING_SHAPES = 56
_SAME_SHAPE = 0.08  # about 1 less the correlation
_FIRST, _POINTS = QRS_PART.start, QRS_PART.stop - QRS_PART.start
_FIRST_SHAPE = cast(int, np.int64(0))  # numba would compile a kernel anew for a plain 0

Indices = NDArray[np.int64]


class Shapes(NamedTuple):
    means: Floats  # (shapes, leads, points of the QRS part)
    sizes: Floats  # in beats
    quality: Floats  # in each lead, on the whole


class Clustering(NamedTuple):
    shapes: Shapes
    of_beat: Indices
    residuals: Floats  # (beats, leads): each one's distance from its shape


@summing_kernel
def distance(beat: Floats, mean: Floats, weights: Floats, by_lead: Floats) -> np.float32:
    """0 for the same shape and size, 1 for unrelated ones, after a shift of up to one point in each lead."""
    total = said = np.float32(0)
    for lead in range(len(beat)):
        a, b = beat[lead], mean[lead]
        error = along = steepness = energy = np.float32(0)
        for k in range(1, _POINTS - 1):
            difference, slope = a[k] - b[k], (a[k + 1] - a[k - 1] + b[k + 1] - b[k - 1]) * np.float32(0.25)
            error, along = error + difference * difference, along + difference * slope
            steepness, energy = steepness + slope * slope, energy + a[k] * a[k] + b[k] * b[k]
        shift = min(max(along / (steepness + np.float32(1e-3)), np.float32(-1)), np.float32(1))
        by_lead[lead] = abs(error - shift * (2 * along - shift * steepness)) / (energy + np.float32(1))
        weight = weights[lead] * np.sqrt(np.sqrt(energy))
        total, said = total + weight * by_lead[lead], said + weight
    return total / (said + np.float32(1e-9))


@summing_kernel
def load_qrs(waveform: NDArray[np.int16], beat: Floats) -> None:
    for lead in range(len(beat)):
        for k in range(_POINTS):
            beat[lead, k] = waveform[lead, _FIRST + k]


@summing_kernel
def _nearest(
    beat: Floats, means: Floats, weights: Floats, likely: int, by_lead: Floats
) -> tuple[int, np.float32]:
    """Most beats are plainly like the one before, which spares the search."""
    best, least = likely, distance(beat, means[likely], weights, by_lead)
    if least > _SAME_SHAPE / 4:
        for shape in range(len(means)):
            apart = distance(beat, means[shape], weights, by_lead)
            if apart < least:
                best, least = shape, apart
    return best, least


@summing_kernel
def _gather(waveforms: Waveforms, qualities: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    """One pass, in which a beat joins the nearest shape or takes the place of the rarest and oldest."""
    leads = waveforms.shape[1]
    means = np.zeros((_WORKING_SHAPES, leads, _POINTS), np.float32)
    counts = np.zeros(_WORKING_SHAPES, np.float32)
    beat, by_lead = np.empty((leads, _POINTS), np.float32), np.empty(leads, np.float32)
    last_seen, used, shape = np.zeros(_WORKING_SHAPES), 0, _FIRST_SHAPE
    for index in range(len(waveforms)):
        load_qrs(waveforms[index], beat)
        shape, apart = _nearest(beat, means[: max(used, 1)], qualities[index], shape, by_lead)
        if apart > _SAME_SHAPE or not used:
            shape = used if used < _WORKING_SHAPES else int(np.argmin(counts + last_seen / len(waveforms)))
            used, counts[shape] = min(used + 1, _WORKING_SHAPES), 0
        counts[shape], last_seen[shape] = counts[shape] + sizes[index], index
        step = sizes[index] / counts[shape]
        for lead in range(leads):
            for k in range(_POINTS):
                means[shape, lead, k] += step * (beat[lead, k] - means[shape, lead, k])
    return means[:used], counts[:used]


@summing_kernel
def _merge(means: Floats, counts: Floats, weights: Floats) -> Floats:
    """Join the pair that it costs least to join, while any are alike or there are too many."""
    used, by_lead = len(means), np.empty(len(weights), np.float32)
    aparts = np.full((used, used), -1, np.float32)
    while used > 1:
        least, first, second = np.inf, 0, 0
        for a in range(used):
            for b in range(a):
                if aparts[a, b] < 0:
                    aparts[a, b] = distance(means[a], means[b], weights, by_lead)
                cost = (aparts[a, b] - _SAME_SHAPE / 2) * np.sqrt(min(counts[a], counts[b]))
                if cost < least:
                    least, first, second = cost, b, a
        if least > 0 and used <= MOST_SHAPES:
            break
        counts[first] += counts[second]
        step, used = counts[second] / counts[first], used - 1
        for lead in range(len(weights)):
            for k in range(_POINTS):
                means[first, lead, k] += step * (means[second, lead, k] - means[first, lead, k])
                means[second, lead, k] = means[used, lead, k]
        counts[second] = counts[used]
        for k in range(used):
            aparts[k, first] = aparts[first, k] = aparts[k, second] = aparts[second, k] = -1
    return means[:used]


@summing_kernel
def _assign(waveforms: Waveforms, qualities: Floats, means: Floats) -> tuple[Indices, Floats]:
    leads = means.shape[1]
    of_beat, residuals = np.empty(len(waveforms), np.int64), np.empty((len(waveforms), leads), np.float32)
    beat, shape = np.empty((leads, _POINTS), np.float32), _FIRST_SHAPE
    for index in range(len(waveforms)):
        quality = qualities[index]
        load_qrs(waveforms[index], beat)
        shape = of_beat[index] = _nearest(beat, means, quality, shape, residuals[index])[0]
        distance(beat, means[shape], quality, residuals[index])
    return of_beat, residuals


def find_shapes(waveforms: Waveforms, qualities: Floats, sizes: Floats | None = None) -> Clustering:
    """A waveform may stand for many beats."""
    sizes, quality = np.ones(len(waveforms), np.float32) if sizes is None else sizes, qualities.mean(axis=0)
    means = _merge(*_gather(waveforms, qualities, sizes), quality)
    of_beat, residuals = _assign(waveforms, qualities, means)
    shapes = Shapes(means, np.bincount(of_beat, sizes, len(means)).astype(np.float32), quality)
    return Clustering(shapes, of_beat, residuals)


def shared_shapes(parts: Sequence[Shapes]) -> Indices:
    """For each shape of each part of a recording, in order, its shape in the whole."""
    if len(parts) < 2:
        return np.arange(sum(len(part.sizes) for part in parts))
    means, sizes = (np.concatenate(column) for column in zip(*(part[:2] for part in parts), strict=True))
    waveforms = np.zeros((*means.shape[:2], POINTS), np.int16)
    waveforms[..., QRS_PART] = means.round()
    qualities = np.concatenate([np.tile(part.quality, (len(part.sizes), 1)) for part in parts])
    return find_shapes(waveforms, qualities, np.maximum(sizes, np.float32(1))).of_beat
