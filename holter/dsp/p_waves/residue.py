"""A window's slopes, and what is left of them without the QRS complexes and the usual T wave."""

import numpy as np
from numpy.typing import NDArray

from holter.dsp.qrs.slopes import SMOOTH_RATE_HZ
from holter.dsp.waves.network import Indices
from holter.jit import kernel, summing_kernel
from holter.model.stream import Floats

Marks = NDArray[np.float64]  # a row for each beat: its P peak or NaN, and its QRS onset and end

STEP = 2  # smooth samples to a slope
RATE_HZ = SMOOTH_RATE_HZ // STEP
REACH = round(0.072 * RATE_HZ)  # of a P wave or a QRS complex, to each side
ALONE = round(0.13 * RATE_HZ)  # no two P waves are closer
_SLOPE_REACH = 3  # smooth samples
_T_LENGTH, _MOST_T_WAVES = round(0.6 * RATE_HZ), 7
_SMALL = 0.08  # of the usual complex's energy: such a "beat" may be a P wave
_SAME_QRS = 0.7


@kernel
def slopes_of(rows: Floats) -> Floats:
    slopes = np.zeros((len(rows), rows.shape[1] // STEP), np.float32)
    for lead in range(len(rows)):
        row, out = rows[lead], slopes[lead, _SLOPE_REACH:]
        for k in range(len(out) - _SLOPE_REACH):
            at = STEP * (k + _SLOPE_REACH)
            slope = row[at + 1] + row[at + 2] + row[at + 3] - row[at - 1] - row[at - 2] - row[at - 3]
            out[k] = 0 if np.isnan(slope) else slope
    return slopes


@kernel
def ranked(values: Floats, rank: int) -> np.float32:
    """Sorts a few values in place."""
    for k in range(1, len(values)):
        value = values[k]
        while k and values[k - 1] > value:
            values[k], k = values[k - 1], k - 1
        values[k] = value
    return np.float32(values[rank])


@kernel
def true_beats(rows: Floats, marks: Marks, first: int) -> tuple[Indices, Indices]:
    """In slopes from sample `first`, with -1 for no P wave. Those as small as a P wave come apart."""
    beats, energies, count = np.empty((len(marks), 3), np.int64), np.zeros(len(marks), np.float32), 0
    for beat in range(len(marks)):
        for k in range(3):
            beats[count, k] = -1 if np.isnan(marks[beat, k]) else int((marks[beat, k] - first) / STEP + 0.5)
        if beats[count, 1] >= ALONE and beats[count, 2] < rows.shape[1] // STEP - ALONE:
            for row in rows:
                for at in range(STEP * beats[count, 1], STEP * beats[count, 2], STEP):
                    slope = row[at + STEP] - row[at - STEP]
                    energies[count] += 0 if np.isnan(slope) else slope * slope
            count += 1
    least, kept = _SMALL * ranked(energies[:count].copy(), 3 * count // 4) if count else 0, 0
    small = np.empty(count, np.int64)
    for beat in range(count):
        small[beat - kept] = (beats[beat, 1] + beats[beat, 2]) // 2
        if energies[beat] >= least:
            for k in range(3):
                beats[kept, k] = beats[beat, k]
            kept += 1
    return beats[:kept], small[: count - kept]


@kernel
def _likeness_of_qrs(slopes: Floats, one: int, other: int, shift: int) -> float:
    product, power = 0.0, 1e-9
    for row in slopes:
        for k in range(-REACH, REACH + 1):
            a, b = row[one + k], row[other + shift + k]
            product, power = product + 2 * a * b, power + a * a + b * b
    return product / power


@kernel
def _aligned(slopes: Floats, beats: Indices, model: int) -> Indices:
    """The middle of each complex that is like the model's, and -1 for the others."""
    middles = np.full(len(beats), -1)
    for beat in range(len(beats)):
        best, middle = _SAME_QRS, (beats[beat, 1] + beats[beat, 2]) // 2
        for shift in range(-2, 3):
            likeness = _likeness_of_qrs(slopes, (beats[model, 1] + beats[model, 2]) // 2, middle, shift)
            if likeness > best:
                best, middles[beat] = likeness, middle + shift
    return middles


@kernel
def _cancel_t(slopes: Floats, beats: Indices, middles: Indices, residue: Floats) -> None:
    """Subtracts the median of what follows these complexes, up to each one's next beat."""
    values, ends = np.empty(_MOST_T_WAVES, np.float32), np.full(len(beats), slopes.shape[1])
    for beat in range(len(beats) - 1):
        ends[beat] = beats[beat + 1, 1] if beats[beat + 1, 0] < 0 else beats[beat + 1, 0] - REACH
    for lead in range(len(slopes)):
        for k in range(_T_LENGTH):
            count = 0
            for beat in range(len(beats) - 1, -1, -1):
                if middles[beat] >= 0 and middles[beat] + k < ends[beat] and count < _MOST_T_WAVES:
                    values[count], count = slopes[lead, middles[beat] + k], count + 1
            if count >= 3:
                usual = (ranked(values[:count], count // 2) + values[(count - 1) // 2]) / 2
                for beat in range(len(beats)):
                    if middles[beat] >= 0 and middles[beat] + k < slopes.shape[1]:
                        residue[lead, middles[beat] + k] -= usual


def without_t_waves(slopes: Floats, beats: Indices) -> Floats:
    """For the latest shape of beat, and then for the latest other one."""
    residue, left = slopes.copy(), np.ones(len(beats), np.bool_)
    for _ in range(2):
        if len(models := left.nonzero()[0]) >= 3:
            middles = np.where(left, _aligned(slopes, beats, models[-1]), -1)
            _cancel_t(slopes, beats, middles, residue)
            left &= middles < 0
    return residue


@kernel
def blank_qrs(slopes: Floats, beats: Indices) -> None:
    for beat in range(len(beats)):
        slopes[:, beats[beat, 1] - 1 : beats[beat, 2] + 2] = 0


@summing_kernel
def noise_of(residue: Floats) -> Floats:
    """Each lead's mean square slope, with the waves that stand out of it clipped."""
    noise = np.empty(len(residue), np.float32)
    for lead, row in enumerate(residue):
        ceiling = np.float32(np.inf)
        for _ in range(4):
            total = count = np.float32(0)
            for value in row:
                total, count = total + min(value * value, ceiling), count + np.float32(value != 0)
            noise[lead] = total / max(count, np.float32(1))
            ceiling = np.float32(3) * noise[lead]
    return noise
