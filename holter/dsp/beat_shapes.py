"""Cuts a 64-point waveform out of each beat in every lead, which is what the classifier reads."""

import numpy as np

from holter.dsp.waves.network import Indices
from holter.jit import kernel
from holter.model.beats import Waveforms
from holter.model.stream import FULL_SCALE, Floats

# Where each part lies in a waveform, and its first point and step in smooth samples from the fiducial.
P_PART, QRS_PART, T_PART = slice(0, 16), slice(16, 48), slice(48, 64)
POINTS = 64
_P_FIRST, _QRS_FIRST, _T_FIRST = -92, -26, 42
_P_STEP, _QRS_STEP, _T_STEP = 4, 2, 6
_P_POINTS, _QRS_POINTS = 16, 32


@kernel
def _mean_around(row: Floats, centre: int, count: int) -> np.float32:
    total = np.float32(0)
    for value in row[centre - count // 2 : centre + count - count // 2]:
        total += value
    return total / np.float32(count)


@kernel
def waveforms(smooth: Floats, fiducials: Indices) -> Waveforms:
    """The P part has no level or slope; the others share the level of the QRS part. Lost signal is 0."""
    result, points = np.empty((len(fiducials), len(smooth), POINTS), np.int16), np.empty(POINTS, np.float32)
    middle = np.float32((_P_POINTS - 1) / 2)
    for beat, fiducial in enumerate(fiducials):
        for lead, row in enumerate(smooth):
            level = seen = p_level = p_slope = np.float32(0)
            for k in range(_QRS_POINTS):
                value = points[_P_POINTS + k] = row[fiducial + _QRS_FIRST + k * _QRS_STEP]
                if not np.isnan(value):
                    level, seen = level + value, seen + np.float32(1)
            for k in range(_P_POINTS):
                value = points[k] = _mean_around(row, fiducial + _P_FIRST + k * _P_STEP, _P_STEP)
                p_level, p_slope = p_level + value, p_slope + value * (np.float32(k) - middle)
                points[_P_POINTS + _QRS_POINTS + k] = _mean_around(
                    row, fiducial + _T_FIRST + k * _T_STEP, _T_STEP
                )
            p_level /= np.float32(_P_POINTS)
            p_slope /= np.float32(_P_POINTS * (_P_POINTS**2 - 1) / 12)
            for k in range(POINTS):
                value = points[k] - (
                    p_level + p_slope * (np.float32(k) - middle) if k < _P_POINTS else level / seen
                )
                result[beat, lead, k] = (
                    0 if np.isnan(value) else np.rint(min(max(value, -FULL_SCALE), FULL_SCALE))
                )
    return result
