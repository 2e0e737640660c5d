"""Rhythms made from a real patient's mean beat, of the kinds and rates that the records have too few of."""

from typing import NamedTuple

import numpy as np

from holter.dsp.atrial.network import AF, FLUTTER, OTHER
from holter.model.beats import ABSENT, Beats
from training.corpus import log_uniform

RATE_HZ, LENGTH_S = 250, 10
_TIMES_S = np.arange(LENGTH_S * RATE_HZ) / RATE_HZ


class Patient(NamedTuple):
    """Waves of shape (leads, samples), in mV."""

    p: np.ndarray
    qrst: np.ndarray
    qrs_samples: int
    rr_s: float


def patient_of(mv: np.ndarray, beats: Beats, rate_hz: float) -> Patient | None:
    """`mv` is at RATE_HZ. None unless the beats are slow and have P waves, so that the waves lie apart."""
    whole = beats[1:-1][(beats["p_on"][1:-1] != ABSENT) & (beats["t_off"][1:-1] != ABSENT)]
    if len(whole) < 5 or (rr_s := float(np.median(np.diff(beats["sample"]))) / rate_hz) < 0.65:
        return None
    peaks = np.rint(whole["qrs_on"] * RATE_HZ / rate_hz).astype(int)
    p_on, p_off, qrs_off, t_off = (
        round(np.median(whole[point] - whole["qrs_on"]) * RATE_HZ / rate_hz)
        for point in ("p_on", "p_off", "qrs_off", "t_off")
    )

    def mean(first: int, stop: int) -> np.ndarray:
        wave = np.median(mv.take(peaks[:, None] + np.arange(first, stop), axis=1, mode="clip"), axis=1)
        return wave - np.linspace(wave[:, 0], wave[:, -1], stop - first).T

    return Patient(mean(p_on - 2, p_off + 2), mean(-3, t_off + 8), qrs_off + 3, rr_s)


def _add(mv: np.ndarray, wave: np.ndarray, offsets_s: np.ndarray, at_s: float) -> None:
    first, stop = np.searchsorted(_TIMES_S, at_s + offsets_s[[0, -1]])
    for row, own in zip(mv, wave, strict=True):
        row[first:stop] += np.interp(_TIMES_S[first:stop] - at_s, offsets_s, own)


def _ventricles(patient: Patient, times_s: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """The T wave comes sooner at a higher rate, and breathing changes each lead's size."""
    mv, samples = np.zeros((len(patient.qrst), len(_TIMES_S))), np.arange(patient.qrst.shape[1])
    intervals_s, t_size = np.gradient(times_s), random.uniform(0.4, 1.1)
    breath_hz, depths = random.uniform(0.2, 0.4), random.normal(0, 0.06, (len(mv), 1))
    late = np.maximum(samples - patient.qrs_samples, 0)
    wave = patient.qrst * np.interp(late, [0, 15], [1, t_size])
    for at_s, rr_s in zip(times_s, (intervals_s + 3 * intervals_s.mean()) / 4, strict=True):
        offsets_s = (samples - late + late * min(rr_s / patient.rr_s, 1.2) ** 0.65) / RATE_HZ
        _add(mv, wave * (1 + depths * np.sin(2 * np.pi * breath_hz * at_s)), offsets_s, at_s)
    return mv


def _p_waves(p: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    mv = np.zeros((len(p), len(_TIMES_S)))
    for at_s in times_s:
        _add(mv, p, np.arange(p.shape[1]) / RATE_HZ, at_s)
    return mv


def _circling(leads: int, cycles: np.ndarray, size_mv: float, random: np.random.Generator) -> np.ndarray:
    """Three sources, each with a few harmonics, that every lead sees in its own mixture."""
    harmonics = np.arange(1, 5)[:, None]
    sizes = random.uniform(0.4, 1, (3, 4, 1)) / harmonics ** random.uniform(1, 2.2)
    sources = (sizes * np.sin(2 * np.pi * (harmonics * cycles + random.random((3, 4, 1))))).sum(axis=1)
    return size_mv * (random.normal(0, 1, (leads, 3)) * [1, 0.6, 0.3]) @ sources


def _wander(size: float, every_s: float, random: np.random.Generator) -> np.ndarray:
    knots_s = np.arange(0, LENGTH_S + every_s, every_s)
    return np.interp(_TIMES_S, knots_s, random.normal(0, size, len(knots_s)))


def _flutter(patient: Patient, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    cycle_s = random.uniform(0.175, 0.27)
    ratios = [[2], [2], [3], [4], [4], [2, 4], [2, 2, 2, 3, 4], [3, 4, 4, 5], [2, 3, 4]][random.integers(9)]
    steps = random.choice(ratios, 40)
    delays_s = random.normal(0, random.uniform(0, 0.004), 40) - random.uniform(0, 0.03) * steps
    cycles = _TIMES_S / cycle_s + _wander(0.015, 1, random)
    atria = _circling(len(patient.p), cycles, log_uniform(random, 0.025, 0.12), random)
    return np.cumsum(steps) * cycle_s + delays_s - 1 - random.random(), atria


def _fibrillation(patient: Patient, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    rr_s = 0.22 + log_uniform(random, 0.15, 1) * random.lognormal(0, random.uniform(0.2, 0.45), 50)
    rate_hz, size_mv, atria = random.uniform(5, 8), log_uniform(random, 0.004, 0.04), 0
    for _ in range(2):
        cycles = np.cumsum(rate_hz + _wander(random.uniform(0.6, 1.5), 0.2, random)) / RATE_HZ
        atria += _circling(len(patient.p), cycles, size_mv, random) * (1 + _wander(0.4, 0.3, random))
    return np.cumsum(rr_s) - 1, atria


def _other(patient: Patient, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    kind = random.choice(
        ["fast", "fast", "fast", "no P", "breathing", "early", "early", "block", "slow", "slow"]
    )
    p, pr_s, count = patient.p * random.uniform(0.6, 1.4), random.uniform(0.12, 0.2), np.arange(60)
    rr_s = np.full(60, random.uniform(0.55, 1.1))
    if kind == "fast":
        rr_s[:], pr_s = random.uniform(0.35, 0.6), random.uniform(0.11, 0.17)
    elif kind == "slow":
        rr_s[:], pr_s = random.uniform(0.6, 1.5), random.uniform(0.12, 0.34)
    elif kind == "no P":  # a re-entrant tachycardia, or a junctional rhythm
        rr_s[:] = random.uniform(0.28, 0.45) if random.random() < 0.7 else random.uniform(0.6, 1.5)
        p, pr_s = -p * random.random(), random.uniform(-0.1, 0.03)
    depth = random.uniform(0.05, 0.25) if kind == "breathing" else random.uniform(0, 0.03) * rr_s
    rr_s *= 1 + depth * np.sin(count * random.uniform(0.8, 1.8)) + random.normal(0, 0.004, 60)
    early = (random.random(60) < random.uniform(0.1, 0.45)) & (kind == "early")
    rr_s *= np.where(early, random.uniform(0.55, 0.8, 60), np.where(np.roll(early, 1), 1.1, 1))
    p_s = np.cumsum(rr_s) - 1.5
    atria = _p_waves(p, p_s[~early]) + _p_waves(p * random.uniform(-1, 1, (len(p), 1)), p_s[early])
    if kind != "block":
        return p_s + pr_s, atria
    if (group := random.integers(1, 6)) == 1:  # complete
        return count * random.uniform(1.1, 1.8) - random.random(), atria
    return (p_s + pr_s + random.uniform(0, 0.1) * np.sqrt(count % group))[count % group < group - 1], atria


def tremor(leads: int, samples: int, random: np.random.Generator) -> np.ndarray:
    """As regular as flutter, from a shaking limb or a machine, in some of the leads."""
    cycles = np.arange(samples) / RATE_HZ * random.uniform(3.3, 7)
    shaken = random.random((leads, 1)) < 0.6
    return shaken * _circling(leads, cycles, log_uniform(random, 0.01, 0.05), random)


def _with_pacing(times_s: np.ndarray, escape_s: float) -> tuple[np.ndarray, np.ndarray]:
    """The conducted beats, and those that a pacemaker adds when none has come in time."""
    conducted, paced, last_s = [], [], times_s[0]
    for at_s in times_s:
        while at_s > last_s + escape_s:
            paced.append(last_s := last_s + escape_s)
        if at_s > last_s + 0.45:
            conducted.append(last_s := at_s)
    return np.array(conducted), np.array(paced)


def made(patient: Patient, random: np.random.Generator) -> tuple[np.ndarray, int]:
    """Ten seconds in mV, and their class."""
    rhythm = int(random.choice([OTHER, AF, FLUTTER], p=[0.58, 0.15, 0.27]))
    times_s, mv = {OTHER: _other, AF: _fibrillation, FLUTTER: _flutter}[rhythm](patient, random)
    times_s = times_s[times_s < LENGTH_S + 2]
    conducted_s, paced_s = _with_pacing(times_s, random.uniform(0.75, 1))
    if random.random() < 0.5 and 1 < len(paced_s) < len(conducted_s):
        wide = patient.qrst * random.choice([-1.5, 1.5], (len(mv), 1))
        offsets_s = np.interp(
            np.arange(wide.shape[1]), [0, patient.qrs_samples, wide.shape[1]], [0, 0.2, 0.5]
        )
        for at_s in paced_s:
            _add(mv, wide, offsets_s, at_s)
        times_s = conducted_s
    return mv + _ventricles(patient, times_s, random), rhythm
