"""What the demo patient's electrodes pick up besides the heart. Rows count from `BEFORE_S` before it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from holter.model.stream import Floats
from holter.sources.demo.heart import BEFORE_S, LEAD_VECTORS

PULSE_S = 0.0006
MOVEMENT_STEP_S = 0.4  # each piece lasts twice this, and fades into the next
_ELECTRODE_MV, _SLOWEST_HZ, _FASTEST_HZ, _TONES = 1.1, 0.7, 14.0, 16
_MUSCLE_MV, _MUSCLE_RATE_HZ = 0.45, 200


@dataclass(frozen=True, slots=True)
class Pulse:
    """A pacemaker's."""

    time_s: float
    dipole_mv: tuple[float, float, float]

    def mv(self, rate_hz: int, leads: NDArray[np.float64]) -> Floats:
        """As the chip's sinc3 filter spreads it, which leaves it lower the slower the sampling."""
        width = PULSE_S * rate_hz
        onset = round(BEFORE_S * rate_hz) + self.time_s * rate_hz - round(self.time_s * rate_hz)
        since = np.arange(math.ceil(onset + width) + 2, dtype=np.float64) - onset
        shape = _filtered_step(since) - _filtered_step(since - width)
        return np.outer(shape, leads @ self.dipole_mv).astype(np.float32)


def _filtered_step(samples: NDArray[np.float64]) -> NDArray[np.float64]:
    span = np.clip(samples + 1.5, 0, 3)
    return np.asarray((span**3 - 3 * np.maximum(span - 1, 0) ** 3 + 3 * np.maximum(span - 2, 0) ** 3) / 6)


@dataclass(frozen=True, slots=True)
class Movement:
    """A piece of electrode motion and muscle noise, different in each lead."""

    time_s: float
    seed: int

    def mv(self, rate_hz: int, leads: NDArray[np.float64]) -> Floats:
        chance, length_s = np.random.default_rng(self.seed), 2 * MOVEMENT_STEP_S
        times_s = np.arange(round(length_s * rate_hz)) / rate_hz
        tones_hz = np.exp(chance.uniform(math.log(_SLOWEST_HZ), math.log(_FASTEST_HZ), _TONES))
        tones = np.sin(math.tau * (np.outer(times_s, tones_hz) + chance.random(_TONES)))
        heights_mv = chance.normal(0, _ELECTRODE_MV * math.sqrt(2 / _TONES), (_TONES, len(LEAD_VECTORS)))
        knots_s = np.arange(round(length_s * _MUSCLE_RATE_HZ) + 1) / _MUSCLE_RATE_HZ
        muscle_mv = chance.normal(0, _MUSCLE_MV, (len(LEAD_VECTORS), len(knots_s)))
        noise_mv = tones @ heights_mv + np.transpose([np.interp(times_s, knots_s, row) for row in muscle_mv])
        fade = np.sin(math.pi * times_s / length_s)[:, None]
        return np.asarray(fade * noise_mv[:, : len(leads)], np.float32)
