"""Pacing pulses as the ADS1198 would record them, at gain 6 with the 2.4 V reference."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from holter.model.stream import FULL_SCALE, Counts, Floats

COUNTS_PER_MV = FULL_SCALE * 6 / 2400
NOISE_RMS_MV = {4000: 0.0077, 8000: 0.0436}  # a tenth of the data sheet's peak-to-peak figures
SMALLEST_MV, LARGEST_MV = 2.0, 200.0
SHORTEST_S, LONGEST_S = 0.0005, 0.002
BAD_SAMPLE_EVERY_S = 10

_FINE = 64  # steps to a sample in which a pulse is drawn
_TAIL_TIME_CONSTANTS = 8
_BOX = np.full(_FINE, 1 / _FINE)
_SINC3 = np.convolve(np.convolve(_BOX, _BOX), _BOX)


@dataclass(frozen=True)
class Pulse:
    onset_s: float  # in the recording's time, which includes the filter's delay
    width_s: float
    heights_mv: tuple[float, ...]  # in each lead
    tail: float  # the height of the opposite recharge tail, as a share of the pulse's; 0 for none
    captured: bool  # a beat follows

    @property
    def end_s(self) -> float:
        return self.onset_s + self.width_s


def plan_pulses(beats_s: NDArray[np.float64], leads: int, random: Generator) -> list[Pulse]:
    """Ventricular, atrial or both before most beats, and pulses that no beat follows in long intervals."""
    pulses = []
    for before_s, beat_s in zip(beats_s[:-1].tolist(), beats_s[1:].tolist(), strict=True):
        if beat_s - before_s > 0.75 and random.random() < 0.3:
            pulses.append(_pulse(random.uniform(before_s + 0.2, beat_s - 0.5), leads, False, random))
        if beat_s - before_s > 0.4 and random.random() < 0.3:
            pulses.append(_pulse(beat_s - random.uniform(0.15, 0.25), leads, True, random))
        if random.random() < 0.5:
            pulses.append(_pulse(beat_s - random.uniform(0.03, 0.08), leads, True, random))
    return sorted(pulses, key=lambda pulse: pulse.onset_s)


def _pulse(onset_s: float, leads: int, captured: bool, random: Generator) -> Pulse:
    """Half have the least height, and half the least width."""
    height_mv = SMALLEST_MV * (LARGEST_MV / SMALLEST_MV) ** max(0.0, random.uniform(-1, 1))
    width_s = SHORTEST_S + (LONGEST_S - SHORTEST_S) * max(0.0, random.uniform(-1, 1))
    shares = random.uniform(0.2, 1, leads) * (random.random() < 0.5)
    shares[random.integers(leads)] = 1
    heights_mv = height_mv * shares * random.choice((-1, 1), leads)
    tail = random.uniform(0.03, 0.15) if random.random() < 1 / 3 else 0.0
    return Pulse(onset_s, width_s, tuple(heights_mv.tolist()), tail, captured)


def add_pulse(signal_mv: Floats, pulse: Pulse, rate_hz: int) -> None:
    """Through the sinc3 filter. The tail decays so that it gives back the pulse's charge."""
    width = round(pulse.width_s * rate_hz * _FINE)
    shape = np.ones(width)
    if pulse.tail:
        decay = width / pulse.tail
        shape = np.append(shape, -pulse.tail * np.exp(-np.arange(_TAIL_TIME_CONSTANTS * decay) / decay))
    start = round(pulse.onset_s * rate_hz * _FINE) - (len(_SINC3) - 1) // 2
    first = -(-start // _FINE)
    sampled = np.convolve(shape, _SINC3)[first * _FINE - start :: _FINE]
    stretch = signal_mv[first : first + len(sampled)]
    stretch += np.outer(sampled[: len(stretch)], pulse.heights_mv)


def chip_noise_mv(samples: int, rate_hz: int, random: Generator) -> Floats:
    """Differences of Laplace noise: heavy-tailed, and rising with frequency."""
    return np.diff(random.laplace(0, NOISE_RMS_MV[rate_hz] / 2, samples + 1).astype(np.float32))


def add_bad_samples(signal_mv: Floats, rate_hz: int, random: Generator) -> None:
    """Lone wrong values of 1 to 300 mV, in one lead or all. They arise after the filter."""
    samples, leads = signal_mv.shape
    for at in random.integers(samples, size=samples // (BAD_SAMPLE_EVERY_S * rate_hz)):
        errors_mv = 300 ** random.random(leads) * random.choice((-1, 1), leads)
        hit = (np.arange(leads) == random.integers(leads)) | (random.random() < 0.5)
        signal_mv[at] += errors_mv * hit


def quantised(signal_mv: Floats) -> Counts:
    return np.ascontiguousarray(np.rint(signal_mv * COUNTS_PER_MV).clip(-FULL_SCALE, FULL_SCALE), np.int16)
