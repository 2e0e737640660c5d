"""How each beat's waveform compares with the normal beats around it."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from holter.analysis.cores import Runner, in_turn
from holter.analysis.labels.local import sums_around
from holter.dsp.beat_shapes import P_PART, POINTS, QRS_PART, T_PART
from holter.jit import summing_kernel
from holter.model.beats import Waveforms
from holter.model.stream import Floats

BLOCK = 8  # beats that share one normal waveform
MOST_LEADS = 3
LEAD_INPUTS = 2 * POINTS
MEASURES = (
    *("qrs_apart", "qrs_nearest", "qrs_farthest", "size", "shape_apart", "t_apart"),
    *("p_alike", "p_apart", "p_as_before", "qrs_as_before"),
)
_REACH_BLOCKS = 4
_BEATS_AT_ONCE = 1024
_P, _QRS, _T = P_PART.stop, QRS_PART.stop, T_PART.stop

Indices = NDArray[np.int64]


@summing_kernel
def _block_sums(waveforms: Waveforms, weights: Floats) -> Floats:
    """The last column is the sum of the weights."""
    sums = np.zeros((-(-len(waveforms) // BLOCK), waveforms.shape[1], POINTS + 1), np.float32)
    for beat in range(len(waveforms)):
        for lead in range(waveforms.shape[1]):
            weight, row, out = weights[beat, lead], waveforms[beat, lead], sums[beat // BLOCK, lead]
            for k in range(POINTS):
                out[k] += weight * np.float32(row[k])
            out[POINTS] += weight
    return sums


def normal_waveforms(waveforms: Waveforms, weights: Floats) -> Floats:
    """Of shape (blocks, leads, POINTS). Far from any beat with weight, it is that of the whole recording."""
    sums = _block_sums(waveforms, weights + np.float32(1e-9))
    sums = sums_around(sums, _REACH_BLOCKS) + np.float32(0.02) * sums.mean(axis=0)
    means: Floats = sums[..., :POINTS] / sums[..., POINTS:]
    return means


@summing_kernel
def _products(a: Floats, b: Floats, start: int, stop: int) -> tuple[np.float32, np.float32]:
    """The distance as templates measure it, and the correlation."""
    aa = bb = np.float32(1)
    ab = np.float32(0)
    for k in range(start, stop):
        aa, bb, ab = aa + a[k] * a[k], bb + b[k] * b[k], ab + a[k] * b[k]
    return 1 - 2 * ab / (aa + bb), ab / np.sqrt(aa * bb)


@summing_kernel
def _energy(row: Floats) -> np.float32:
    total = np.float32(1)
    for k in range(_P, _QRS):
        total += row[k] * row[k]
    return total


def compare(waveforms: Waveforms, normals: Floats, weights: Floats, run: Runner = in_turn) -> Floats:
    """Of shape (beats, MEASURES). Each beat's `weights` add up to 1."""
    result = np.zeros((len(waveforms), len(MEASURES)), np.float32)
    some = partial(_compare, waveforms, normals, weights, result)
    run([partial(some, first, first + _BEATS_AT_ONCE) for first in range(0, len(result), _BEATS_AT_ONCE)])
    return result


@summing_kernel
def _compare(
    waveforms: Waveforms, normals: Floats, weights: Floats, result: Floats, first: int, stop: int
) -> None:
    beat, before = np.empty(POINTS, np.float32), np.empty(POINTS, np.float32)
    for index in range(first, min(stop, len(result))):
        out = result[index]
        out[1], fair_share = 2, np.float32(0.3) / waveforms.shape[1]
        for lead in range(waveforms.shape[1]):
            weight, normal = weights[index, lead], normals[index // BLOCK, lead]
            for k in range(POINTS):
                beat[k], before[k] = waveforms[index, lead, k], waveforms[max(index - 1, 0), lead, k]
            apart, alike = _products(beat, normal, _P, _QRS)
            p_apart, p_alike = _products(beat, normal, 0, _P)
            out[0] += weight * apart
            if weight > fair_share:
                out[1], out[2] = min(out[1], apart), max(out[2], apart)
            out[3] += weight * (1 - 2 / (1 + np.sqrt(_energy(beat) / _energy(normal))))
            out[4] += weight * (1 - alike)
            out[5] += weight * _products(beat, normal, _QRS, _T)[0]
            out[6] += weight * p_alike
            out[7] += weight * p_apart
            out[8] += weight * _products(beat, before, 0, _P)[1]
            out[9] += weight * _products(beat, before, _P, _QRS)[0]


def best_leads(weights: Floats) -> tuple[Indices, Floats]:
    """For each beat its best few leads, and their shares."""
    leads = np.argsort(-weights, axis=1)[:, :MOST_LEADS]
    chosen = np.take_along_axis(weights, leads, axis=1)
    return np.ascontiguousarray(leads), chosen / chosen.sum(axis=1, keepdims=True)


@summing_kernel
def lead_inputs(waveforms: Waveforms, normals: Floats, beats: Indices, leads: Indices) -> Floats:
    """Each waveform and its difference from the normal one, which is turned upright and is 1 in size."""
    inputs = np.empty((len(beats), leads.shape[1], LEAD_INPUTS), np.float32)
    knees = np.full(POINTS, 2.0, np.float32)
    knees[:_P], knees[_QRS:] = 0.3, 1.0
    for row, index in enumerate(beats):
        for column, lead in enumerate(leads[index]):
            beat, normal, out = waveforms[index, lead], normals[index // BLOCK, lead], inputs[row, column]
            skew = np.float32(0)
            for k in range(_P, _QRS):
                skew += normal[k] * abs(normal[k])
            gain = np.float32(np.sqrt((_QRS - _P) / _energy(normal)) * (1 if skew > 0 else -1))
            for k in range(POINTS):
                value, change = gain * np.float32(beat[k]), gain * (np.float32(beat[k]) - normal[k])
                out[k] = np.float32(2) * value / (abs(value) + knees[k])
                out[POINTS + k] = np.float32(2) * change / (abs(change) + knees[k] / np.float32(2))
    return inputs
