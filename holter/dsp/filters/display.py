"""The filtered signal that people look at: 500 Hz, baseline removed, low-passed at 40 Hz."""

import numpy as np

from holter.dsp.filters.baseline import BaselineFilter
from holter.dsp.filters.decimator import to_filtered_rate
from holter.dsp.filters.fir import Fir, forward_backward
from holter.model.beats import FILTERED_RATE_HZ
from holter.model.stream import Floats, StreamInfo

LOW_PASS_HZ = 40
LOW_PASS_TAPS = 55  # the shortest that leaves under 1 % of 50 Hz hum and still fills whole vectors


class DisplayFilter:
    def __init__(self, info: StreamInfo) -> None:
        """Takes the rows that `Decimator` makes of this stream."""
        self._stages: list[Fir | BaselineFilter] = [
            *([to_filtered_rate(info.rate_hz)] if info.rate_hz < FILTERED_RATE_HZ else []),
            BaselineFilter(FILTERED_RATE_HZ),
            forward_backward(FILTERED_RATE_HZ, LOW_PASS_HZ, LOW_PASS_TAPS),
        ]
        self._units_per_count = np.array([[1 / c.counts_per_unit] for c in info.channels], np.float32)

    def push(self, rows: Floats, last: bool = False) -> Floats:
        """From counts of shape (leads, samples) to each channel's unit, of shape (samples, leads)."""
        for stage in self._stages:
            rows = stage.push(rows, last)
        return np.ascontiguousarray((rows * self._units_per_count).T)
