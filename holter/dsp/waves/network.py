"""The small network that marks P, QRS and T in one beat of one lead.

It reads the beat's slopes and level, and the slopes of the beat before, which tell a P wave from
fibrillation. For each point it gives log odds over 16 ms bins, and for P and T that they are there.
"""

import numpy as np
from numpy.typing import NDArray

from holter.dsp.nn.layers import LINEAR, Layer, Network, load_weights
from holter.dsp.qrs.slopes import FLAT_COUNTS, SMOOTH_RATE_HZ
from holter.jit import kernel
from holter.model.stream import Floats

POINTS = ("p_on", "p", "p_off", "qrs_on", "qrs_off", "t_on", "t", "t_off")
HAS_P, HAS_T = len(POINTS), len(POINTS) + 1
OUTPUTS = 16  # for each bin; the last six are spare
WIDTH = 16
STEM_TAPS, STEM_STRIDE = 10, 4
DILATIONS = (1, 2, 4, 8, 1, 3, 6, 1)
FRAMES = 36
BINS = 2 * FRAMES
BIN = 4  # smooth samples
FEATURES = 6
ROWS = (FRAMES - 1) * STEM_STRIDE + STEM_TAPS  # at half the smooth rate
FIRST_BIN = -108  # smooth samples from the fiducial: the bins reach from -432 ms to 704 ms
FIRST_ROW = FIRST_BIN - 7
LONGEST_RR = 2 * SMOOTH_RATE_HZ + SMOOTH_RATE_HZ // 2
BEFORE, AFTER = LONGEST_RR - FIRST_ROW + 1, FIRST_ROW + 2 * ROWS  # smooth samples around a fiducial

_QRS_REACH = 16
_FINE_SLOPE, _COARSE_SLOPE, _LEVEL = 0.03, 0.5, 0.3  # shares of the QRS height at which each is halved

Indices = NDArray[np.int64]


@kernel
def _softsign(value: np.float32, knee: np.float32) -> np.float32:
    softsign = np.float32(2) * value / (abs(value) + knee)
    return np.float32(0) if np.isnan(softsign) else softsign


@kernel
def qrs_height(row: Floats, fiducial: int) -> np.float32:
    """Peak to peak, negative when the complex points down."""
    high, low = np.float32(-np.inf), np.float32(np.inf)
    for value in row[fiducial - _QRS_REACH : fiducial + _QRS_REACH + 1]:
        high, low = value if value > high else high, value if value < low else low
    height = max(high - low, np.float32(FLAT_COUNTS))
    return -height if high + low < row[fiducial - 2 * _QRS_REACH] + row[fiducial + 2 * _QRS_REACH] else height


@kernel
def beat_features(smooth: Floats, leads: Indices, fiducials: Indices, intervals: Indices) -> Floats:
    """Shape (beats, ROWS, FEATURES), with the QRS turned upright and one high. Interval 0: no beat before."""
    features = np.empty((len(fiducials), ROWS, FEATURES), np.float32)
    times = np.arange(FIRST_ROW, FIRST_ROW + 2 * ROWS, 2).astype(np.float32)
    nearness = times / (np.abs(times) + np.float32(40))
    for beat, fiducial in enumerate(fiducials):
        row, out = smooth[leads[beat]], features[beat].reshape(ROWS * FEATURES)
        gain = np.float32(1) / qrs_height(row, fiducial)
        known = 0 < intervals[beat] <= LONGEST_RR
        now = row[fiducial + FIRST_ROW - 1 :]
        before = row[fiducial - known * intervals[beat] + FIRST_ROW - 1 :]
        before_gain = gain * np.float32(known)
        pace = np.float32(np.log(intervals[beat] / 200) if known else 1)
        level, seen = np.float32(0), np.float32(0)
        for k in range(0, 2 * ROWS, 8):
            if not np.isnan(now[k]):
                level, seen = level + now[k], seen + np.float32(1)
        level /= seen
        for k in range(ROWS):
            slope = gain * (now[2 * k + 2] - now[2 * k])
            out[FEATURES * k] = _softsign(slope, np.float32(_FINE_SLOPE))
            out[FEATURES * k + 1] = _softsign(slope, np.float32(_COARSE_SLOPE))
            out[FEATURES * k + 2] = _softsign(gain * (now[2 * k + 1] - level), np.float32(_LEVEL))
            earlier = before_gain * (before[2 * k + 2] - before[2 * k])
            out[FEATURES * k + 3] = _softsign(earlier, np.float32(_FINE_SLOPE))
            out[FEATURES * k + 4] = nearness[k]
            out[FEATURES * k + 5] = pace
    return features


class WaveNetwork:
    def __init__(self) -> None:
        stored = load_weights("waves")
        names = ["stem", *(f"stack.{k}" for k in range(len(DILATIONS))), "head"]
        stem, *stack, head = (Layer(stored[f"{name}.weights"], stored[f"{name}.bias"]) for name in names)
        stack = [
            layer._replace(dilation=dilation, skip=1, padding=dilation)
            for layer, dilation in zip(stack, DILATIONS, strict=True)
        ]
        stem, head = stem._replace(stride=STEM_STRIDE), head._replace(negative_slope=LINEAR)
        self._network = Network([stem, *stack, head])

    def __call__(self, features: Floats) -> Floats:
        """Log odds of shape (beats, BINS, OUTPUTS)."""
        return self._network(features).reshape(len(features), BINS, OUTPUTS)
