"""When the demo patient's heart beats: sinus rhythm with a few ectopic beats."""

import itertools
import math
import random
from collections.abc import Iterator
from dataclasses import dataclass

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


@dataclass(frozen=True, slots=True)
class Heartbeat:
    time_s: float  # of the QRS complex's largest deflection
    label: str  # N, S or V
    qt_s: float


def heartbeats(seed: int) -> Iterator[Heartbeat]:
    """Every beat, in order and without end."""
    chance = random.Random(seed)
    time_s, felt_rr_s = FIRST_BEAT_S, MEAN_RR_S
    for label, following in itertools.pairwise(_labels(chance)):
        yield Heartbeat(time_s, label, QTC_S * felt_rr_s ** (1 / 3))  # Fridericia's relation
        rr_s = _sinus_rr_s(time_s) * chance.gauss(1, 0.008)
        felt_rr_s += QT_MEMORY * (rr_s - felt_rr_s)
        if following in ECTOPIC_TIMING:
            rr_s *= ECTOPIC_TIMING[following][0]
        elif label in ECTOPIC_TIMING:
            rr_s *= ECTOPIC_TIMING[label][1]
        time_s += rr_s


def _sinus_rr_s(time_s: float) -> float:
    swing = sum(depth * math.sin(math.tau * time_s / period_s) for depth, period_s in RR_SWINGS)
    return MEAN_RR_S * (1 - swing)


def _labels(chance: random.Random) -> Iterator[str]:
    opening = dict(FIRST_ECTOPICS)
    yield from (opening.get(number, "N") for number in range(max(opening) + 1))
    while True:
        yield from itertools.repeat("N", chance.randint(*BEATS_BETWEEN_ECTOPICS))
        yield chance.choice("VVS")
