"""Augmented examples for the fibrillation network, and synthetic signals that resemble fibrillation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from holter.dsp.filters.decimator import Decimator
from holter.dsp.qrs.slopes import SMOOTH_RATE_HZ, smoother
from holter.dsp.vf.network import AFTER, BEFORE, STEP, scaled_slopes
from training.corpus import NOISE_RECORDS, Record, log_uniform

T = TypeVar("T")

STEPS = 4
LENGTH = 1 + BEFORE + STEPS * STEP + AFTER
_TIMES = np.arange(LENGTH)
_SECONDS = _TIMES / SMOOTH_RATE_HZ
_CENTRES = 1 + BEFORE + STEP // 2 + STEP * np.arange(STEPS)
# A target says which classes count as correct: fibrillation, beats, unreadable.
_VF, _BEATS, _UNREADABLE, _NOT_VF, _ANY = np.array(
    [[1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 1, 1], [1, 1, 1]], bool
)


@dataclass(eq=False)
class Strip:
    database: str
    name: str
    smooth: np.ndarray  # (leads, samples) in counts; NaN where lost
    vf: np.ndarray
    vt: np.ndarray
    beats: np.ndarray  # not ventricular
    ectopics: np.ndarray


def read_strip(record: Record) -> Strip:
    signal = record.signal()
    decimator = Decimator(signal.rate_hz, len(signal.channels))
    smooth = smoother(decimator.rate_hz).push(decimator.push(signal.counts(), last=True), last=True)
    vf, vt = np.zeros((2, smooth.shape[1]), bool)
    beats = ectopics = np.empty(0, int)
    if "atr" in record.annotators:
        marks = record.annotations()
        for at, symbol, note in zip(marks.at.astype(int), marks.symbols, marks.notes, strict=True):
            if symbol in "[]":
                vf[at:] = symbol == "["
            if note.startswith("("):
                vt[at:] = note == "(VT"
        beats, ectopics = (marks.at[np.isin(marks.symbols, list(s))].astype(int) for s in ("NRA", "V"))
    return Strip(record.database, record.name, smooth, vf, vt, beats, ectopics)


class Examples:
    def __init__(self, strips: list[Strip], seed: int) -> None:
        self._random = np.random.default_rng(seed)
        self._strips = {
            name: [s for s in strips if s.database == name] for name in {s.database for s in strips}
        }
        self._strips["holter"] = self._strips["mitdb"] + self._strips["svdb"]
        self._with_vf = [(s, np.flatnonzero(s.vf)) for s in strips if s.vf.any()]
        self._noises = [s for s in self._strips["nstdb"] if s.name in NOISE_RECORDS]

    def example(self) -> tuple[np.ndarray, np.ndarray, Strip | None]:
        """The network's input, each step's target, and the patient's record."""
        kind = self._random.random()
        if kind < 0.1:
            row, targets, strip = self._artefact(), np.tile(_UNREADABLE, (STEPS, 1)), None
        elif kind < 0.2:
            strip = self._pick([s for s in self._strips["holter"] if len(s.beats) > 20])
            row, targets = self._atrial_rhythm(strip), np.tile(_BEATS, (STEPS, 1))
        else:
            row, targets, strip = self._real()
        if strip is not None and self._random.random() < 0.4:
            size = log_uniform(self._random, 0.1, 0.7 if targets[:, 0].any() else 5)
            row = row + size * _activity(row) * self._noise()
            targets[:, 2] |= targets[:, 1] & (size > 1)
        return scaled_slopes(row[None].astype(np.float32), BEFORE + 1, STEPS, STEPS)[0], targets, strip

    def _pick(self, items: Sequence[T]) -> T:
        return items[self._random.integers(len(items))]

    def _cut(self, strip: Strip, centre: float | None, speed: float) -> tuple[np.ndarray, np.ndarray]:
        samples = strip.smooth.shape[1]
        speed = min(speed, (samples - 2) / LENGTH)
        room = samples - 1 - speed * LENGTH
        start = self._random.uniform(0, room) if centre is None else centre - speed * LENGTH / 2
        at = min(max(start, 0), room) + speed * _TIMES
        row, whole = self._pick(strip.smooth), at.astype(int)
        return row[whole] + (at - whole) * (row[whole + 1] - row[whole]), whole[_CENTRES]

    def _real(self) -> tuple[np.ndarray, np.ndarray, Strip]:
        random, centre = self._random, None
        source = self._pick(["vf"] * 6 + ["cudb"] * 5 + ["holter"] * 5 + ["cinc2017"] * 2 + ["ludb"])
        if source == "vf":
            strip, inside = self._pick(self._with_vf)
            centre = self._pick(inside)
        else:
            strip = self._pick(self._strips[source])
            if len(strip.ectopics) and random.random() < 0.5:
                centre = self._pick(strip.ectopics)
        row, centres = self._cut(strip, centre, log_uniform(random, 0.85, 1.25))
        targets = np.tile(_NOT_VF if strip.database in ("cudb", "cinc2017") else _BEATS, (STEPS, 1))
        if strip.database == "cudb":  # whose tachycardias shade into flutter
            targets[strip.vt[centres]] = _ANY
        targets[strip.vf[centres]] = _VF
        targets[np.isnan(row[_CENTRES]) & strip.vf[centres]] = _ANY
        # Leads differ in how sharp they are.
        return row + random.uniform(-0.5, 1) ** 3 * 4 * np.gradient(row), targets, strip

    def _noise(self) -> np.ndarray:
        row = self._cut(self._pick(self._noises), None, log_uniform(self._random, 0.7, 1.5))[0]
        return (row - row[0]) / _activity(row)

    def _artefact(self) -> np.ndarray:
        random = self._random
        phase = random.random()
        white_noise = np.convolve(random.normal(size=LENGTH), np.hanning(random.integers(5, 11)), "same")
        shape = self._pick(["noise"] * 5 + ["square", "sine", "flat"])
        if shape == "noise":
            row = self._noise()
        elif shape == "square":
            row = np.sign(np.sin(2 * np.pi * (phase + _SECONDS * log_uniform(random, 0.4, 4))))
            row = np.convolve(row, np.hanning(9) / 4, "same")
        elif shape == "sine":
            rate_hz = log_uniform(random, *self._pick([(0.2, 1.8), (11, 125)]))
            row = np.sin(2 * np.pi * (phase + _SECONDS * rate_hz))
        else:
            return white_noise * log_uniform(random, 0.001, 10)
        return (row / _activity(row) + white_noise * log_uniform(random, 0.002, 0.2)) * log_uniform(
            random, 0.3, 100
        )

    def _atrial_rhythm(self, strip: Strip) -> np.ndarray:
        """One real beat repeated: a tachycardia of up to 250 a minute, or with flutter waves."""
        random = self._random
        at = self._pick(strip.beats[2:-2])
        beat = np.nan_to_num(self._pick(strip.smooth)[at - 25 : at + 115])
        beat = beat - np.linspace(beat[0], beat[-1], len(beat))
        flutter = SMOOTH_RATE_HZ / random.uniform(3.8, 6)
        is_flutter = random.random() < 0.5
        if is_flutter:
            intervals = flutter * (random.integers(2, 7) + random.integers(0, random.integers(1, 4), 60))
        else:
            intervals = random.uniform(60, 110) * (1 + random.normal(0, self._pick([0.01, 0.15]), 60))
        shortening = min(1, np.sqrt(intervals.min() / 200))
        beat = np.interp(np.r_[0:45, 45 : len(beat) : 1 / shortening], np.arange(len(beat)), beat)
        pulses = np.zeros(LENGTH)
        starts = (np.cumsum(intervals) - random.random() * intervals[0]).astype(int)
        pulses[starts[starts < LENGTH]] = 1
        row = np.convolve(pulses, beat, "same")
        if is_flutter:
            phase = 2 * np.pi * (_TIMES / flutter + random.random())
            flutter_waves = np.sin(phase) + random.uniform(0, 0.5) * np.sin(
                2 * phase + random.uniform(0, 6.3)
            )
            row += flutter_waves * np.ptp(beat) * log_uniform(random, 0.04, 0.25)
        return row


def _activity(row: np.ndarray) -> float:
    """The mean change in 16 ms."""
    return np.abs(np.nan_to_num(np.diff(row[::4]))).mean() + 1e-6
