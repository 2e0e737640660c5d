"""The demo patient's pacemaker, set to 60 a minute, and its failures. See `spells` for the arguments."""

import itertools
from random import Random

from holter.sources.demo.artefacts import Pulse
from holter.sources.demo.heart import QRS_ONSET_S, Complex, Heartbeat, Lobe
from holter.sources.demo.spells import Events, beat, in_order, sinus_times_s, vt, wave

INTERVAL_S = 1.0
AV_DELAY_S = 0.18
SENSED_S = -0.02  # when the pacemaker senses a beat, from its peak
SPIKE_TO_PEAK_S = 0.075
ATRIAL_PULSE_MV, VENTRICULAR_PULSE_MV = (2.0, 5.0, -3.0), (-6.0, -9.0, 7.0)
PACED_P = (Lobe(0.055, 0.018, 0.018, (0.03, 0.09, 0.02)), Lobe(0.09, 0.016, 0.016, (0.06, 0.05, 0.02)))
# From the right ventricle's apex: upward, leftward and backward.
PACED = Complex(
    (Lobe(0.000, 0.027, 0.022, (0.35, -1.05, 1.05)), Lobe(0.045, 0.018, 0.019, (0.40, -0.45, 0.45))),
    Lobe(-0.055, 0.065, 0.040, (-0.16, 0.36, -0.36)),
)
REFRACTORY_S = 0.42  # after a beat's peak
FAILS_EVERY = 12  # beats
ESCAPE_S = 1.8


def _captured(spike_s: float) -> tuple[Pulse, Heartbeat]:
    return Pulse(spike_s, VENTRICULAR_PULSE_MV), beat(spike_s + SPIKE_TO_PEAK_S, INTERVAL_S, "P", PACED)


def paced(after_s: float, chance: Random, *, atrium: bool, ventricle: bool) -> Events:
    """The sinus node stops, and the pacemaker takes over."""
    for cycle in itertools.count(1):
        due_s = after_s + SENSED_S + cycle * INTERVAL_S
        if atrium:
            yield Pulse(due_s - AV_DELAY_S, ATRIAL_PULSE_MV)
            yield wave(due_s - AV_DELAY_S, PACED_P)
        if ventricle:
            yield from _captured(due_s)
        else:
            yield beat(due_s + 0.015 - QRS_ONSET_S + chance.gauss(0, 0.002), INTERVAL_S)


def failing(after_s: float, _: Random, *, fires: bool) -> Events:
    """Now and then a spike does not capture, or does not come, and the junction escapes."""
    timer_s = after_s + SENSED_S
    for cycle in itertools.count(1):
        if cycle % FAILS_EVERY:
            timer_s += INTERVAL_S
            yield from _captured(timer_s)
            continue
        if fires:
            yield Pulse(timer_s + INTERVAL_S, VENTRICULAR_PULSE_MV)
        timer_s += ESCAPE_S
        yield beat(timer_s - SENSED_S, INTERVAL_S)


def not_sensing(after_s: float, chance: Random) -> Events:
    """The spikes march through sinus rhythm, and capture whenever the ventricles have recovered."""
    spikes = (Pulse(after_s + 0.3 + cycle * INTERVAL_S, VENTRICULAR_PULSE_MV) for cycle in itertools.count())
    # A sinus beat claims the ventricles at its QRS onset.
    onsets = (wave(time_s + QRS_ONSET_S) for time_s in sinus_times_s(after_s, chance))
    last_s, due = after_s, list[Pulse | Heartbeat]()
    for event in in_order(spikes, onsets):
        yield from sorted((each for each in due if each.time_s <= event.time_s), key=lambda each: each.time_s)
        due = [each for each in due if each.time_s > event.time_s]
        recovered = event.time_s - last_s > REFRACTORY_S
        if isinstance(event, Pulse):
            due += _captured(event.time_s) if recovered else [event]
        else:
            peak_s = event.time_s - QRS_ONSET_S
            due += [wave(peak_s), beat(peak_s, 0.83)] if recovered else [wave(peak_s)]
        if recovered:
            last_s = due[-1].time_s


def vt_under_spikes(after_s: float, chance: Random) -> Events:
    """The pacemaker does not sense the VT, and cannot capture."""
    run = list(vt(after_s, chance))
    cycles = range(1, int((run[-1].time_s - after_s) / INTERVAL_S) + 1)
    return in_order(run, (Pulse(after_s + SENSED_S + k * INTERVAL_S, VENTRICULAR_PULSE_MV) for k in cycles))
