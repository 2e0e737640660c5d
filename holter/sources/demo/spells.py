"""Stretches of each abnormal rhythm. Each is given the time of the last sinus beat, and yields in order."""

import heapq
import itertools
import math
from collections.abc import Iterable, Iterator
from random import Random

from holter.sources.demo.artefacts import Movement, Pulse
from holter.sources.demo.heart import (
    MEAN_RR_S,
    NARROW,
    SINUS_P,
    WIDE,
    Complex,
    Heartbeat,
    Lobe,
    qt_at,
    sinus_rr_s,
)

Event = Heartbeat | Pulse | Movement
Events = Iterator[Event]

# From a scar of the left ventricle: upward, rightward and forward.
SCAR = Complex(
    (Lobe(0.000, 0.030, 0.022, (-0.95, -1.30, -0.55)), Lobe(0.045, 0.020, 0.022, (-0.45, -0.45, -0.50))),
    Lobe(-0.070, 0.050, 0.045, (0.40, 0.52, 0.30)),
)
FLUTTER_CYCLE_S = 0.2
# Counterclockwise: a slow fall and a quick rise in the inferior leads, and upright in V1.
FLUTTER_WAVE = (Lobe(0.0, 0.055, 0.022, (-0.01, -0.21, -0.11)), Lobe(0.05, 0.020, 0.050, (0.0, 0.10, 0.03)))
RETROGRADE_P = (Lobe(0.052, 0.012, 0.014, (0.0, -0.07, -0.07)),)
WENCKEBACH_DELAYS_S = (0.01, 0.10, 0.14, None)  # beyond the usual PR interval; None is blocked


def in_order(*streams: Iterable[Event]) -> Events:
    return heapq.merge(*streams, key=lambda event: event.time_s)


def wave(time_s: float, lobes: tuple[Lobe, ...] = SINUS_P) -> Heartbeat:
    """By default, the P wave of a sinus beat at `time_s`."""
    return Heartbeat(time_s, "", 0.0, lobes, None)


def beat(time_s: float, rr_s: float, label: str = "N", ventricles: Complex = NARROW) -> Heartbeat:
    """Without a P wave, and with the QT interval of a rhythm at `rr_s`."""
    return Heartbeat(time_s, label, qt_at(rr_s), (), ventricles)


def sinus_times_s(time_s: float, chance: Random) -> Iterator[float]:
    while True:
        time_s += sinus_rr_s(time_s) * chance.gauss(1, 0.008)
        yield time_s


def _run_s(first_s: float, rr_s: float, length_s: float, chance: Random) -> Iterator[float]:
    """Re-entry, which is nearly as regular as a clock."""
    return (first_s + k * rr_s + chance.gauss(0, 0.002) for k in range(round(length_s / rr_s)))


def vt(after_s: float, chance: Random, length_s: float = 45) -> Events:
    """At 165 a minute. The atria go on at their own rate."""
    beats = [beat(at_s, 0.42, "V", SCAR) for at_s in _run_s(after_s + 0.5, 60 / 165, length_s, chance)]
    atria_s = itertools.takewhile(lambda at_s: at_s < beats[-1].time_s, sinus_times_s(after_s, chance))
    return in_order(beats, map(wave, atria_s))


def vf(after_s: float, chance: Random) -> Events:
    """A beat on the T wave sets off a dipole that tumbles some five times a second, waxing and waning."""
    time_s = after_s + 0.34
    yield beat(time_s, 0.3, "V", WIDE)
    turn_rad = tilt_rad = swell = pace = 0.0
    while True:
        pace, swell = 0.8 * pace + chance.gauss(0, 0.09), 0.9 * swell + chance.gauss(0, 0.16)
        step_s = 0.047 * math.exp(pace)
        time_s += step_s
        turn_rad += math.pi / 2 + chance.gauss(0, 0.3)
        tilt_rad += chance.gauss(0, 0.16)
        along, across = (0.5 * math.exp(swell) * part(turn_rad) for part in (math.cos, math.sin))
        dipole_mv = (
            across * math.cos(tilt_rad) + 0.4 * along,
            along,
            across * math.sin(tilt_rad) + 0.4 * along,
        )
        yield wave(time_s, (Lobe(0.0, 0.55 * step_s, 0.55 * step_s, dipole_mv),))


def arrest(after_s: float, _: Random, length_s: float) -> Events:
    """The sinus node stops, and nothing escapes."""
    yield Heartbeat(after_s + length_s, "N", qt_at(MEAN_RR_S), SINUS_P, NARROW)


def af(after_s: float, chance: Random) -> Events:
    def f_waves(time_s: float) -> Events:
        while True:
            time_s += chance.uniform(0.12, 0.19)
            x, y, z = (chance.gauss(mean, 0.025) for mean in (0.0, 0.05, -0.08))
            yield wave(
                time_s, (Lobe(0.0, 0.025, 0.022, (x, y, z)), Lobe(0.07, 0.03, 0.03, (-x, -y / 2, -z / 2)))
            )

    def beats(time_s: float) -> Events:
        while True:
            time_s += 0.36 + min(chance.gammavariate(2.5, 0.11), 0.9)
            yield beat(time_s, 0.6)

    return in_order(f_waves(after_s + 0.25), beats(after_s))


def flutter(after_s: float, chance: Random) -> Events:
    """At 300 a minute, of which every fourth is conducted."""
    for cycle in itertools.count(2):
        time_s = after_s + cycle * FLUTTER_CYCLE_S
        yield wave(time_s, FLUTTER_WAVE)
        if cycle % 4 == 3:
            yield beat(time_s + 0.07 + chance.gauss(0, 0.003), 4 * FLUTTER_CYCLE_S)


def svt(after_s: float, chance: Random) -> Events:
    """Re-entry in the AV node at 180 a minute, with the P wave at the end of the QRS complex."""
    for time_s in _run_s(after_s + 0.46, 60 / 180, 40, chance):
        yield Heartbeat(time_s, "S", qt_at(0.36), RETROGRADE_P, NARROW)


def second_degree(after_s: float, chance: Random, delays_s: tuple[float | None, ...]) -> Events:
    """The sinus node goes on, and its beats are delayed or blocked by turns."""
    for time_s, delay_s in zip(sinus_times_s(after_s, chance), itertools.cycle(delays_s)):
        yield wave(time_s)
        if delay_s is not None:
            yield beat(time_s + delay_s, 0.95)


def complete_block(after_s: float, chance: Random) -> Events:
    """The junction escapes at 44 a minute, well off half the sinus rate."""
    escapes = (beat(after_s + k * 60 / 44 + chance.gauss(0, 0.005), 1.25) for k in itertools.count(1))
    return in_order(map(wave, sinus_times_s(after_s, chance)), escapes)
