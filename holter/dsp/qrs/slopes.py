"""The detector's input: each lead's first derivative, in units of that lead's own QRS slope."""

import numpy as np

from holter.dsp.filters.fir import Fir, resampler
from holter.jit import kernel
from holter.model.stream import Floats

SMOOTH_RATE_HZ = 250
SLOPE_RATE_HZ = 125
HOP = 64  # slopes that share one scale: about half a second
START_HOPS = 4  # long enough to hold a beat at 30 a minute
FLAT_COUNTS = 0.02  # above rounding error, below the trace that a converter's own noise leaves
_SMALLEST_SCALE_COUNTS = 1.0
_RECENT_HOPS = 16
_MEMORY_SHARE = 0.25
_MEMORY_STEP = 0.01
_CEILING = 3.0
_SEEN, _MEMORY, _STATE_SIZE = _RECENT_HOPS, _RECENT_HOPS + 1, _RECENT_HOPS + 2


def smoother(rate_hz: float) -> Fir:
    """The low-pass behind detection and delineation. Its first null is at 50 Hz; 60 Hz is 50 dB down."""
    return resampler(rate_hz, SMOOTH_RATE_HZ, cutoff_hz=37, cycles=1.9, kaiser_beta=3.8)


@kernel
def differentiate(smooth: Floats, first: int, count: int) -> Floats:
    """Slope k is centred on `smooth[:, first + 2 * k]`. A lost stretch has no slope."""
    slopes = np.empty((len(smooth), count), np.float32)
    for lead in range(len(smooth)):
        row, out = smooth[lead, first - 1 :], slopes[lead]
        for k in range(count):
            slope = row[2 * k + 2] - row[2 * k]
            out[k] = np.float32(0) if np.isnan(slope) else slope
    return slopes


@kernel
def hop_peaks(slopes: Floats) -> Floats:
    # The bits of a float's magnitude sort as the magnitude does, and an integer maximum vectorises.
    bits = slopes.view(np.int32)
    peaks = np.empty((len(slopes), slopes.shape[1] // HOP), np.int32)
    for lead in range(len(slopes)):
        for hop in range(peaks.shape[1]):
            part, peak = bits[lead, hop * HOP :], np.int32(0)
            for k in range(HOP):
                peak = max(peak, np.int32(part[k] & np.int32(0x7FFFFFFF)))
            peaks[lead, hop] = peak
    return peaks.view(np.float32)


@kernel
def _next_scale(state: Floats, peak: float) -> float:
    """The fourth largest peak of the last 8 s, which is a QRS at any heart rate, whatever one artefact does.

    A slow running median sets a floor, so that the noise of an asystole is not magnified into beats.
    """
    if peak > FLAT_COUNTS:
        for k in range(_RECENT_HOPS - 1):
            state[k] = state[k + 1]
        state[_RECENT_HOPS - 1] = peak
        state[_SEEN] = min(state[_SEEN] + 1, 1 / _MEMORY_STEP**2)
    first = second = third = fourth = np.float32(0)
    for value in state[:_RECENT_HOPS]:
        fourth = max(fourth, min(third, value))
        third = max(third, min(second, value))
        second = max(second, min(first, value))
        first = max(first, value)
    scale = (first, first, second, third, fourth)[min(int(state[_SEEN]) // 4, 4)]
    if state[_SEEN] <= START_HOPS:
        state[_MEMORY] = scale
    elif peak > FLAT_COUNTS:
        factor = 1 + max(_MEMORY_STEP, 2 / state[_SEEN])
        state[_MEMORY] *= factor if scale > state[_MEMORY] else 1 / factor
    return max(float(scale), _MEMORY_SHARE * float(state[_MEMORY]), _SMALLEST_SCALE_COUNTS)


@kernel
def hop_scales(peaks: Floats, states: Floats) -> Floats:
    scales = np.empty_like(peaks)
    for lead in range(len(peaks)):
        for hop in range(peaks.shape[1]):
            scales[lead, hop] = _next_scale(states[lead], peaks[lead, hop])
    return scales


@kernel
def normalise(slopes: Floats, scales: Floats) -> None:
    """In place. The largest are soft-clipped, so that no artefact is more than a few beats' worth."""
    for lead in range(len(slopes)):
        for hop in range(scales.shape[1]):
            part, scale = slopes[lead, hop * HOP :], scales[lead, hop]
            for k in range(HOP):
                part[k] /= scale + abs(part[k]) / np.float32(_CEILING)


class Scaler:
    def __init__(self, leads: int) -> None:
        self._states = np.zeros((leads, _STATE_SIZE), np.float32)
        self._started = False

    def scales(self, peaks: Floats) -> Floats:
        """The first call must hold START_HOPS hops, which all get the scale of the last of them."""
        scales = hop_scales(peaks, self._states)
        if not self._started:
            scales[:, :START_HOPS] = scales[:, :START_HOPS].max(axis=1, keepdims=True)
            self._started = True
        return scales
