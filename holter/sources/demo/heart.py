"""What the demo patient's beats look like: a moving dipole, seen from each lead.

Axes are x to the patient's left, y to the feet and z to the back. The dipole is a sum of lobes, each
a bell-shaped swell along one direction. Times count from the QRS complex's largest deflection.
"""

import itertools
import math
import random
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# Dower's lead vectors, in the order of the board's channels.
LEAD_VECTORS = {
    "V6": (0.831, 0.076, 0.230),
    "I": (0.632, -0.235, 0.059),
    "II": (0.235, 1.066, -0.132),
    "V2": (0.044, 0.164, -1.387),
    "V3": (0.882, 0.098, -1.277),
    "V4": (1.213, 0.127, -0.601),
    "V5": (1.125, 0.127, -0.086),
    "V1": (-0.515, 0.157, -0.917),
}
BEFORE_S, AFTER_S = 0.26, 0.52  # an ordinary beat has died away outside this span
QRS_ONSET_S = -0.042
BREATH_DEPTH = 0.04  # the share by which a full breath changes the beat's height
MEAN_RR_S = 60 / 72
BREATH_S = 4.0
FIRST_BEAT_S = 0.5
QTC_S = 0.405
QT_MEMORY = 0.1  # the share of the QT interval's lag behind the rate that one beat makes up
# Depth and period of the swings in RR: breathing, blood-pressure waves, then changes of activity.
RR_SWINGS = ((0.03, BREATH_S), (0.025, 10.7), (0.04, 173.0), (0.09, 1900.0))
# As shares of a sinus interval: how soon the beat comes, and the pause after it. A ventricular beat
# leaves the sinus node's timing alone, so its two sum to 2; an atrial one resets the node.
ECTOPIC_TIMING = {"V": (0.64, 1.36), "S": (0.68, 1.12)}
FIRST_ECTOPICS = ((7, "V"), (19, "S"))  # by beat number, so that a short demo shows both kinds
BEATS_BETWEEN_ECTOPICS = (20, 90)


class Lobe(NamedTuple):
    peak_s: float
    rise_s: float  # the bell's standard deviation before its peak
    fall_s: float
    dipole_mv: tuple[float, float, float]


SINUS_P = (
    Lobe(-0.165, 0.017, 0.017, (0.035, 0.085, -0.045)),  # right atrium
    Lobe(-0.133, 0.016, 0.015, (0.075, 0.075, 0.020)),  # left atrium
)
LOW_ATRIAL_P = (Lobe(-0.125, 0.018, 0.016, (0.03, -0.11, -0.04)),)
NARROW_QRS = (
    Lobe(-0.023, 0.0075, 0.007, (-0.14, -0.08, -0.27)),  # septum
    Lobe(0.000, 0.0100, 0.009, (1.32, 0.88, 0.04)),  # apex and free wall
    Lobe(0.016, 0.0085, 0.009, (0.00, 0.02, 0.88)),  # back wall
    Lobe(0.027, 0.0070, 0.008, (-0.20, -0.18, 0.12)),  # base
)
# From the right ventricle's outflow tract: wide, downward and backward, with an opposite T wave.
WIDE_QRS = (
    Lobe(0.000, 0.026, 0.018, (0.65, 1.35, 1.20)),
    Lobe(0.038, 0.015, 0.018, (0.55, 0.55, 0.45)),
)


class Complex(NamedTuple):
    """A QRS complex with its ST segment, and its T wave, whose times count from the T wave's end."""

    qrs: tuple[Lobe, ...]
    t_wave: Lobe


NARROW = Complex(NARROW_QRS, Lobe(-0.075, 0.055, 0.033, (0.29, 0.21, -0.24)))
WIDE = Complex(WIDE_QRS, Lobe(-0.075, 0.070, 0.042, (-0.22, -0.42, -0.38)))
_WAVES = {"N": (SINUS_P, NARROW), "S": (LOW_ATRIAL_P, NARROW), "V": ((), WIDE)}


@dataclass(frozen=True, slots=True)
class Heartbeat:
    """A beat; or, without a label, a wave that is none, such as a blocked P wave."""

    time_s: float  # of the QRS complex's largest deflection
    label: str
    qt_s: float
    waves: tuple[Lobe, ...]  # other than those of `ventricles`
    ventricles: Complex | None

    def lobes(self, qt_s: float) -> tuple[Lobe, ...]:
        if self.ventricles is None:
            return self.waves
        qrs, t_wave = self.ventricles
        return (*self.waves, *qrs, t_wave._replace(peak_s=QRS_ONSET_S + qt_s + t_wave.peak_s))


def dipole_mv(lobes: tuple[Lobe, ...], rate_hz: float) -> NDArray[np.float64]:
    """With time 0 at row `round(BEFORE_S * rate_hz)`."""
    after_s = max(AFTER_S, *(lobe.peak_s + 3.5 * lobe.fall_s for lobe in lobes))
    times_s = np.arange(-round(BEFORE_S * rate_hz), round(after_s * rate_hz)) / rate_hz
    total_mv = np.zeros((len(times_s), 3))
    for lobe in lobes:
        width_s = np.where(times_s < lobe.peak_s, lobe.rise_s, lobe.fall_s)
        total_mv += np.outer(np.exp(-0.5 * ((times_s - lobe.peak_s) / width_s) ** 2), lobe.dipole_mv)
    return total_mv


def qt_at(rr_s: float) -> float:
    return float(QTC_S * rr_s ** (1 / 3))  # Fridericia's relation


def heartbeats(seed: int, ectopics: bool = True) -> Iterator[Heartbeat]:
    """Every beat, in order and without end."""
    chance = random.Random(seed)
    time_s, felt_rr_s = FIRST_BEAT_S, MEAN_RR_S
    for label, following in itertools.pairwise(_labels(chance) if ectopics else itertools.repeat("N")):
        yield Heartbeat(time_s, label, qt_at(felt_rr_s), *_WAVES[label])
        rr_s = sinus_rr_s(time_s) * chance.gauss(1, 0.008)
        felt_rr_s += QT_MEMORY * (rr_s - felt_rr_s)
        if following in ECTOPIC_TIMING:
            rr_s *= ECTOPIC_TIMING[following][0]
        elif label in ECTOPIC_TIMING:
            rr_s *= ECTOPIC_TIMING[label][1]
        time_s += rr_s


def sinus_rr_s(time_s: float) -> float:
    swing = sum(depth * math.sin(math.tau * time_s / period_s) for depth, period_s in RR_SWINGS)
    return MEAN_RR_S * (1 - swing)


def _labels(chance: random.Random) -> Iterator[str]:
    opening = dict(FIRST_ECTOPICS)
    yield from (opening.get(number, "N") for number in range(max(opening) + 1))
    while True:
        yield from itertools.repeat("N", chance.randint(*BEATS_BETWEEN_ECTOPICS))
        yield chance.choice("VVS")
