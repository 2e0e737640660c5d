"""The course of each of the demo patient's rhythms."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from random import Random

import numpy as np
from numpy.typing import NDArray

from holter.sources.demo import pacemaker, spells
from holter.sources.demo.artefacts import MOVEMENT_STEP_S, Movement
from holter.sources.demo.heart import LEAD_VECTORS, NARROW, Complex, Heartbeat, Lobe, heartbeats
from holter.sources.demo.names import SINUS
from holter.sources.demo.spells import Events, in_order, wave

ONSET_S = 20.0
AGAIN_S = 300.0  # a spell that ends comes back this often
RECOVERY_S = 0.95  # from a spell's last beat to the next sinus beat
NOISE_S = 30.0
PR_DELAY_S = 0.11
QT_STRETCH = 1.3
# Left bundle-branch block: no septal q wave, a notched R wave, and an opposite T wave.
BUNDLE_BLOCK = Complex(
    (Lobe(0.000, 0.019, 0.020, (0.85, 0.35, 1.15)), Lobe(0.052, 0.019, 0.021, (0.90, 0.25, 0.55))),
    Lobe(-0.050, 0.065, 0.038, (-0.26, -0.08, -0.38)),
)
ST_COURSE_S, ST_DEPTHS = (0, 30, 130, 160), (0, 1, 1, 0)
ST_DIPOLE_MV = (-0.19, -0.15, 0.02)  # away from the apex, as in ischaemia of the inner wall
ST_STEPS = 20

Spell = Callable[[float, Random], Events]
_SPELLS: dict[str, Spell] = {
    "vt": spells.vt,
    "nsvt": partial(spells.vt, length_s=3),
    "vf": spells.vf,
    "asystole": partial(spells.arrest, length_s=15),
    "pause": partial(spells.arrest, length_s=3.3),
    "af": spells.af,
    "flutter": spells.flutter,
    "svt": spells.svt,
    "wenckebach": partial(spells.second_degree, delays_s=spells.WENCKEBACH_DELAYS_S),
    "mobitz_2": partial(spells.second_degree, delays_s=(0, 0, 0, 0, None)),
    "block_2_to_1": partial(spells.second_degree, delays_s=(0, None)),
    "complete_block": spells.complete_block,
}
_PACED_SPELLS: dict[str, Spell] = {
    "paced_atrial": partial(pacemaker.paced, atrium=True, ventricle=False),
    "paced_ventricular": partial(pacemaker.paced, atrium=False, ventricle=True),
    "paced_dual": partial(pacemaker.paced, atrium=True, ventricle=True),
    "no_capture": partial(pacemaker.failing, fires=True),
    "no_sensing": pacemaker.not_sensing,
    "no_output": partial(pacemaker.failing, fires=False),
    "vt_under_spikes": pacemaker.vt_under_spikes,
}


def events(rhythm: str, seed: int) -> Events:
    """In order and without end."""
    if rhythm in _SPELLS:
        return _with_spells(heartbeats(seed), _SPELLS[rhythm], Random(seed))
    if rhythm in _PACED_SPELLS:  # the pause after an ectopic beat would be paced
        return _with_spells(heartbeats(seed, ectopics=False), _PACED_SPELLS[rhythm], Random(seed))
    if rhythm == "noise":
        return in_order(heartbeats(seed), _movements(Random(seed)))
    return itertools.chain.from_iterable(map(_TRAITS[rhythm], heartbeats(seed)))


def lead_vectors(rhythm: str) -> NDArray[np.float64]:
    vectors = {name: np.array(vector) for name, vector in LEAD_VECTORS.items()}
    if rhythm == "swapped_arms":  # lead I turns over, and II becomes III
        vectors["I"], vectors["II"] = -vectors["I"], vectors["II"] - vectors["I"]
    return np.array(list(vectors.values()))


def _with_spells(sinus: Iterator[Heartbeat], spell: Spell, chance: Random) -> Events:
    due_s, shift_s = ONSET_S, 0.0
    for beat, following in itertools.pairwise(sinus):
        last_s = beat.time_s + shift_s
        yield replace(beat, time_s=last_s)
        if last_s >= due_s and beat.label == following.label == "N":
            for event in spell(last_s, chance):
                yield event
                if isinstance(event, Heartbeat) and event.label:
                    last_s = event.time_s
            due_s, shift_s = due_s + AGAIN_S, last_s + RECOVERY_S - following.time_s


def _movements(chance: Random) -> Events:
    for start_s in itertools.count(ONSET_S, AGAIN_S):
        for piece in range(round(NOISE_S / MOVEMENT_STEP_S)):
            yield Movement(start_s + piece * MOVEMENT_STEP_S, chance.getrandbits(32))


def _long_pr(beat: Heartbeat) -> list[Heartbeat]:
    if not beat.waves:
        return [beat]
    return [wave(beat.time_s, beat.waves), replace(beat, time_s=beat.time_s + PR_DELAY_S, waves=())]


def _wide_qrs(beat: Heartbeat) -> list[Heartbeat]:
    return [replace(beat, ventricles=BUNDLE_BLOCK) if beat.ventricles == NARROW else beat]


def _st_shift(beat: Heartbeat) -> list[Heartbeat]:
    depth = round(np.interp((beat.time_s - ONSET_S) % AGAIN_S, ST_COURSE_S, ST_DEPTHS) * ST_STEPS) / ST_STEPS
    x, y, z = (depth * part for part in ST_DIPOLE_MV)
    level = (Lobe(0.05, 0.018, 0.04, (0.7 * x, 0.7 * y, 0.7 * z)), Lobe(0.135, 0.045, 0.065, (x, y, z)))
    return [replace(beat, waves=beat.waves + level) if beat.ventricles == NARROW else beat]


_TRAITS: dict[str, Callable[[Heartbeat], list[Heartbeat]]] = {
    SINUS: lambda beat: [beat],
    "swapped_arms": lambda beat: [beat],
    "long_pr": _long_pr,
    "wide_qrs": _wide_qrs,
    "long_qt": lambda beat: [replace(beat, qt_s=beat.qt_s * QT_STRETCH)],
    "st": _st_shift,
}
