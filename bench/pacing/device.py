"""A made pacemaker in a made heart: when each spike and each beat comes, and which are failures."""

import math
from dataclasses import dataclass, field

from numpy.random import Generator

AV_DELAY_S = 0.18
HYSTERESIS_S = 0.2
LOWER_INTERVAL_S, SENSOR_INTERVAL_S = 1.0, 0.7
_EXERCISE_EVERY_S = 120
_SENSED_AFTER_S = 0.05  # from the QRS onset
_FAILS = 0.06  # the share of the cycles
_OWN_RR_S = (0.65, 0.8, 0.97, 1.15, 3.0, 3.0)  # the heart keeps one of these for some beats


@dataclass
class Course:
    """Beats are timed by their QRS onset."""

    own_s: list[float] = field(default_factory=list)
    paced_s: list[float] = field(default_factory=list)
    spikes_s: list[float] = field(default_factory=list)
    failures_s: list[float] = field(default_factory=list)
    paced_cycles: int = 0


def course(mode: str, failure: str, length_s: float, random: Generator) -> Course:
    """`mode` is atrial, ventricular or dual, and `failure` a kind of episode, or empty.

    The pacemaker has hysteresis and rate response. When the heart's rate is near its own, there is
    pseudo-fusion.
    """
    made, timer_s, was_sensed, own_rr_s = Course(own_s=[0.5]), 0.5 + _SENSED_AFTER_S, True, _OWN_RR_S[-1]
    while timer_s < length_s - 3:
        if random.random() < 0.12:
            own_rr_s = random.choice(_OWN_RR_S)
        effort = max(0.0, -math.sin(math.tau * timer_s / _EXERCISE_EVERY_S))
        interval_s = LOWER_INTERVAL_S + effort * (SENSOR_INTERVAL_S - LOWER_INTERVAL_S)
        due_s = timer_s + interval_s + HYSTERESIS_S * was_sensed
        own_s = timer_s - _SENSED_AFTER_S * was_sensed + own_rr_s * random.normal(1, 0.03)
        lead_s = AV_DELAY_S * (mode == "atrial")  # an atrial lead senses the P wave
        if own_s + _SENSED_AFTER_S * (mode != "atrial") < due_s:
            made.own_s.append(own_s)
            timer_s, was_sensed = own_s + _SENSED_AFTER_S * (mode != "atrial"), True
            continue
        spikes_s = [due_s - AV_DELAY_S, due_s] if mode == "dual" else [due_s - lead_s]
        is_steady = not was_sensed and own_s > due_s + 0.5 and timer_s - max(made.failures_s, default=0) > 8
        has_room = due_s < length_s - 6 and (failure != "pace_no_sense" or interval_s > 0.85)
        fails = failure if is_steady and has_room and random.random() < _FAILS else ""
        made.spikes_s += spikes_s * (fails != "pace_no_output")
        if fails == "pace_no_sense":
            made.own_s.append(due_s - lead_s - random.uniform(0.22, 0.3) - AV_DELAY_S * (mode == "dual"))
            made.failures_s.append(due_s - lead_s)
            timer_s = due_s
        elif fails:
            late_s = random.uniform(0.45, 0.65) if fails == "pace_no_beat" else random.uniform(0.6, 1.2)
            made.own_s.append(due_s + late_s)
            made.failures_s.append(due_s - lead_s if fails == "pace_no_beat" else timer_s + 0.5)
            timer_s, was_sensed = made.own_s[-1] + _SENSED_AFTER_S, True
        else:
            is_pseudo_fusion = own_s < due_s
            (made.own_s if is_pseudo_fusion or mode == "atrial" else made.paced_s).append(min(own_s, due_s))
            made.paced_cycles += not is_pseudo_fusion
            timer_s, was_sensed = due_s, False
    return made
