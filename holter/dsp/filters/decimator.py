"""Brings counts at any rate down to float rows at 500 Hz or less, which all later stages share."""

import numpy as np

from holter.dsp.filters.bridge import Bridge
from holter.dsp.filters.fir import Fir, resampler
from holter.model.beats import FILTERED_RATE_HZ
from holter.model.stream import Counts, Floats

_CACHED_VALUES = 1 << 16  # a piece this long stays in the processor's cache through both stages


def to_filtered_rate(rate_hz: float) -> Fir:
    return resampler(rate_hz, FILTERED_RATE_HZ, cutoff_hz=200, cycles=2, kaiser_beta=6)


class Decimator:
    def __init__(self, rate_hz: float, leads: int) -> None:
        self.rate_hz = min(rate_hz, FILTERED_RATE_HZ)
        self._bridge = Bridge(rate_hz, leads)
        self._decimator = to_filtered_rate(rate_hz) if rate_hz > FILTERED_RATE_HZ else None
        self._piece = max(1, _CACHED_VALUES // leads)

    def push(self, counts: Counts, last: bool = False) -> Floats:
        """Shape (leads, samples), in counts; NaN in a gap."""
        if self._decimator is None:
            return self._bridge.push(counts, last)
        pieces = []
        for start in range(0, max(1, len(counts)), self._piece):
            ends = last and start + self._piece >= len(counts)
            pieces.append(
                self._decimator.push(self._bridge.push(counts[start : start + self._piece], ends), ends)
            )
        return np.concatenate(pieces, axis=1)
