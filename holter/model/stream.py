"""The samples that every source gives and every later stage takes."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from holter.errors import HolterError
from holter.model.episodes import Episode
from holter.model.sensors import Sensor, SensorBlock

LOST = -32768  # WFDB's mark for a missing sample, so a clipped one is -FULL_SCALE
FULL_SCALE = 32767

Counts = NDArray[np.int16]  # C-contiguous, (samples, channels)
Floats = NDArray[np.float32]
LOWEST_RATE_HZ, HIGHEST_RATE_HZ = 40, 1_000_000


@dataclass(frozen=True, slots=True)
class Channel:
    """One signal, whose value is `(count - zero_count) / counts_per_unit`."""

    name: str
    unit: str  # "mV" for every voltage; empty when the signal is uncalibrated
    counts_per_unit: float
    zero_count: float = 0  # whole, unless the file's zero lies between two counts
    sensor: str = ""  # what it measures, where the device says so: "ecg", "emg", "eeg", "acc" and so on


@dataclass(frozen=True, slots=True)
class StreamInfo:
    rate_hz: float  # nominal: the true rate follows the device's own clock
    channels: tuple[Channel, ...]
    sensors: tuple[Sensor, ...] = field(default=(), compare=False, repr=False)  # a source's, beside these


@dataclass(frozen=True, slots=True)
class Block:
    """Consecutive samples. Blocks follow each other with no hole: a lost sample keeps its slot."""

    start: int
    counts: Counts
    electrodes_off: tuple[str, ...] = ()  # as the front end sensed them during this block
    events: tuple[Episode, ...] = ()  # the source's own markers and the like that begin in this block
    sensors: tuple[SensorBlock, ...] = ()  # what they measured since the last block, which may lag it
    lost_by_cause: tuple[tuple[str, int], ...] = ()  # only the chip tells; see losses.py

    @property
    def stop(self) -> int:
        return self.start + len(self.counts)


def check_rate(rate_hz: float) -> None:
    if not LOWEST_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ:
        raise HolterError(
            f"beats cannot be found at {rate_hz:g} Hz, only from {LOWEST_RATE_HZ} Hz to 1 MHz; "
            "check the sample rate"
        )
