"""The small network that tells, for each lead and second, VF, VT, other beats and artefact apart."""

from collections.abc import Mapping

import numpy as np

from holter.dsp.nn.layers import LINEAR, MAGNITUDE, NO_SKIP, RECTIFY, Layer, Network
from holter.jit import kernel
from holter.jit.simd import TILE
from holter.model.stream import Floats

FIBRILLATION, BEATS, UNREADABLE, TACHYCARDIA = CLASSES = (0, 1, 2, 3)
# Taps, stride and outputs. The first layer takes magnitudes and has no bias, so polarity cannot matter.
SHAPES = ((12, 4, 16), (4, 2, 16), (4, 2, 16), (4, 2, 16), (4, 2, 32), (3, 1, 32), (1, 1, len(CLASSES)))
STEP = 256  # smooth samples from one output to the next: about a second
BEFORE, AFTER = 7 * STEP // 2, 3 * STEP // 2  # smooth samples that are read around a step

_STRIDE = 4  # smooth samples to a slope
_PART = 32  # slopes that share one scale
_HISTORY = 2  # parts that are read for their scale alone
_SMALLEST_SCALE_COUNTS = 0.25
_CEILING = 4.0


@kernel
def scaled_slopes(smooth: Floats, first: int, steps: int, room: int) -> Floats:
    """The input for `steps` steps from column `first`, shape (leads, slopes, 1), padded to `room` steps.

    The unit is the mean slope of the last 1.5 s. That is taken between neighbouring samples, so that
    hum shrinks to nothing rather than alias into a flutter. A lost stretch has no slope.
    """
    length = (BEFORE + AFTER + room * STEP) // _STRIDE - _HISTORY * _PART
    slopes = np.zeros((len(smooth), length), np.float32)
    rises = np.empty(_PART, np.float32)
    for lead in range(len(smooth)):
        earlier = latest = np.float32(0)
        for part in range((BEFORE + AFTER + steps * STEP) // (_STRIDE * _PART)):
            row, total = smooth[lead, first - BEFORE - 1 + part * _PART * _STRIDE :], np.float32(0)
            for k in range(_PART):
                rises[k] = row[_STRIDE * k + _STRIDE] - row[_STRIDE * k]
                fine = abs(row[_STRIDE * k + 1] - row[_STRIDE * k])
                total += np.float32(0) if np.isnan(fine) else fine
            scale = np.float32((earlier + latest + total) * _STRIDE / (3 * _PART) + _SMALLEST_SCALE_COUNTS)
            earlier, latest = latest, total
            if part >= _HISTORY:
                out = slopes[lead, (part - _HISTORY) * _PART :]
                for k in range(_PART):
                    slope = rises[k] / (scale + abs(rises[k]) / np.float32(_CEILING))
                    out[k] = np.float32(0) if np.isnan(slope) else slope
    return slopes.reshape(len(smooth), length, 1)


class VfNetwork:
    def __init__(self, stored: Mapping[str, Floats]) -> None:
        slopes = (MAGNITUDE, *[RECTIFY] * (len(SHAPES) - 2), LINEAR)
        layers = [
            Layer(stored[f"stack.{k}.weights"], stored[f"stack.{k}.bias"], stride, 1, NO_SKIP, slope)
            for k, ((_, stride, _), slope) in enumerate(zip(SHAPES, slopes, strict=True))
        ]
        self._network = Network(layers)

    def __call__(self, smooth: Floats, first: int, steps: int) -> Floats:
        """Log odds of shape (leads, steps or more, CLASSES or more)."""
        return self._network(scaled_slopes(smooth, first, steps, max(steps, TILE)))
