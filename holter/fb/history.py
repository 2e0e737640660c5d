"""The recent past of every lead, kept as the least and greatest value of each millisecond or so."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from holter.jit import kernel
from holter.model.leads import Lead
from holter.model.stream import LOST, Channel, Floats

HISTORY_S = 80  # two of the slowest sweeps, and the seconds before them that set their level
MAX_BIN_RATE_HZ = 1000


class History:
    """A ring of bins. One whose samples were all lost holds NaN."""

    def __init__(self, leads: list[Lead], rate_hz: float, counted: Sequence[Channel] | None = None) -> None:
        """Values are in each channel's unit, or are the counts of the channels in `counted`."""
        self._samples_per_bin = math.ceil(rate_hz / MAX_BIN_RATE_HZ)
        self.bin_rate_hz = rate_hz / self._samples_per_bin
        self.first_centre_s = (self._samples_per_bin - 1) / 2 / rate_hz
        # Filled now, so that memory does not go on growing for the first HISTORY_S.
        self.bins = np.full((len(leads), math.ceil(HISTORY_S * self.bin_rate_hz), 2), np.nan, np.float32)
        self.start = self.stop = 0  # of the whole bins held
        self.began_s = self.newest_s = 0.0
        self._next_sample = -1
        self._lost = float(LOST) if counted else math.nan
        self._channels = np.array([lead.channels for lead in leads], np.int64)
        self._weights = np.array([lead.weights for lead in leads])
        self._zeros = np.zeros(self._weights.shape)
        if counted:
            self._weights /= np.array([channel.counts_per_unit for channel in counted])[self._channels]
            self._zeros += np.array([channel.zero_count for channel in counted])[self._channels]

    def add(self, first_sample: int, values: NDArray[np.int16] | Floats) -> None:
        if not len(values):
            return
        if first_sample != self._next_sample:
            self.start = -(-first_sample // self._samples_per_bin)
            self.began_s = self.start / self.bin_rate_hz
        floats = np.array(values, np.float32, order="C")
        mix = self._channels, self._weights, self._zeros
        _fill_bins(self.bins, self._samples_per_bin, first_sample, floats, self._lost, *mix)
        self._next_sample = first_sample + len(values)
        self.stop = self._next_sample // self._samples_per_bin
        self.start = max(self.start, self.stop + 1 - self.bins.shape[1])
        self.newest_s = (self.stop - 1) / self.bin_rate_hz

    def between(self, lead: int, start_s: float, stop_s: float) -> Floats:
        """The bins that hold signal, as rows of (least, greatest)."""
        start = max(self.start, math.ceil(start_s * self.bin_rate_hz))
        stop = min(self.stop, math.ceil(stop_s * self.bin_rate_hz))
        bins = self.bins[lead].take(np.arange(start, stop), axis=0, mode="wrap")
        held: Floats = bins[~np.isnan(bins[:, 0])]
        return held


@kernel
def _fill_bins(
    bins: Floats,
    samples_per_bin: int,
    first_sample: int,
    values: Floats,
    lost: float,
    channels: NDArray[np.int64],
    weights: NDArray[np.float64],
    zeros: NDArray[np.float64],
) -> None:
    for lead in range(len(bins)):
        one, other = values[:, channels[lead, 0]], values[:, channels[lead, 1]]
        zero, other_zero = zeros[lead, 0], zeros[lead, 1]
        weight, other_weight = weights[lead, 0], weights[lead, 1]
        slot = first_sample // samples_per_bin % bins.shape[1]
        for start in range(-(first_sample % samples_per_bin), len(values), samples_per_bin):
            least, greatest = math.inf, -math.inf
            if start < 0 and not math.isnan(bins[lead, slot, 0]):  # the block before began this bin
                least, greatest = bins[lead, slot, 0], bins[lead, slot, 1]
            for row in range(max(start, 0), min(start + samples_per_bin, len(values))):
                a, b = one[row], other[row]
                value = (a - zero) * weight + (b - other_zero) * other_weight
                if a != lost and b != lost and math.isfinite(value):
                    least, greatest = min(least, value), max(greatest, value)
            bins[lead, slot, 0] = least if least <= greatest else np.nan
            bins[lead, slot, 1] = greatest if least <= greatest else np.nan
            slot = slot + 1 if slot + 1 < bins.shape[1] else 0
