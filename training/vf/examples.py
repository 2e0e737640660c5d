"""Augmented examples for the VF network: real strips, made VT, and signals that resemble either."""

import csv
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
# A target says which classes count as correct: fibrillation, beats, unreadable, ventricular tachycardia.
_VF, _BEATS, _UNREADABLE, _VT = np.eye(4, dtype=bool)
_NOT_VENTRICULAR, _ANY = _BEATS | _UNREADABLE, np.ones(4, bool)
_VF_RHYTHMS = ("(VF", "(VFL", "(VFIB")
_ALARM_S = 16  # a cinc2015 record ends with this much of what set off its alarm
_READABLE, _HOPELESS = 0.45, 0.9  # the steepest noise, as a share of a QRS complex's slope


@dataclass(eq=False)
class Strip:
    database: str
    name: str
    smooth: np.ndarray  # (leads, samples) in counts; NaN where lost
    vf: np.ndarray
    vt: np.ndarray
    beats: np.ndarray  # not ventricular
    ectopics: np.ndarray
    unknown: np.ndarray  # where the record does not say what the rhythm is


def read_strip(record: Record) -> Strip:
    signal = record.signal().select_ecg()
    decimator = Decimator(signal.rate_hz, len(signal.channels))
    smooth = smoother(decimator.rate_hz).push(decimator.push(signal.counts(), last=True), last=True)
    vf, vt, unknown = np.zeros((3, smooth.shape[1]), bool)
    beats = ectopics = np.empty(0, int)
    if "atr" in record.annotators:
        marks = record.annotations()
        for at, symbol, note in zip(marks.at.astype(int), marks.symbols, marks.notes, strict=True):
            if symbol in "[]":
                vf[at:] = symbol == "["
            if note.startswith("("):
                vt[at:] = note == "(VT"
                if record.database == "vfdb":
                    vf[at:], unknown[at:] = note in _VF_RHYTHMS, note in ("(HGEA", "(VER")
        beats, ectopics = (marks.at[np.isin(marks.symbols, list(s))].astype(int) for s in ("NRA", "V"))
    if record.database == "cinc2015":
        unknown[:] = is_true_alarm(record)
    return Strip(record.database, record.name, smooth, vf, vt, beats, ectopics, unknown)


def is_true_alarm(record: Record) -> bool:
    """The challenge's headers end with their verdict. The cut records have it in a table instead."""
    table = record.path.with_name("REFERENCE.csv")
    if table.exists():
        return dict(csv.reader(table.read_text().split()))[record.name] == "vt"
    return "true alarm" in record.header.read_text().lower()


class Examples:
    def __init__(self, strips: list[Strip], seed: int) -> None:
        self._random = np.random.default_rng(seed)
        self._strips = {
            name: [s for s in strips if s.database == name] for name in {s.database for s in strips}
        }
        self._strips["holter"] = self._strips["mitdb"] + self._strips["svdb"]
        self._with_vf = [(s, np.flatnonzero(s.vf)) for s in strips if s.vf.any()]
        self._with_vt = [(s, np.flatnonzero(s.vt)) for s in strips if s.vt.sum() > 4 * SMOOTH_RATE_HZ]
        self._with_ectopy = [s for s in self._strips["holter"] if len(s.ectopics) > 4]
        self._strips["cinc2015"] = [s for s in self._strips["cinc2015"] if not s.unknown.any()]
        self._noises = [s for s in self._strips["nstdb"] if s.name in NOISE_RECORDS]

    def example(self) -> tuple[np.ndarray, np.ndarray, Strip | None]:
        """The network's input, each step's target, and the patient's record."""
        kind = self._random.random()
        if kind < 0.13:
            row, targets, strip = self._artefact(), np.tile(_UNREADABLE, (STEPS, 1)), None
        elif kind < 0.22:
            strip = self._pick([s for s in self._strips["holter"] if len(s.beats) > 20])
            row, targets = self._atrial_rhythm(strip), np.tile(_BEATS, (STEPS, 1))
        elif kind < 0.34:
            strip = self._pick(self._with_ectopy)
            row, targets = self._ventricular_run(strip)
        else:
            row, targets, strip = self._real()
        if strip is not None and self._random.random() < 0.45:
            row = self._with_noise(row, targets)
        return scaled_slopes(row[None].astype(np.float32), BEFORE + 1, STEPS, STEPS)[0], targets, strip

    def _with_noise(self, row: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Steady, or in a burst. A step whose beats it swamps becomes unreadable."""
        random, noise = self._random, self._noise()
        if (targets[:, [0, 3]].any(axis=1) & ~targets[:, 1]).any():
            return row + log_uniform(random, 0.1, 0.7) * _activity(row) * noise
        if random.random() < 0.5:
            away = np.abs(_TIMES - random.uniform(0, LENGTH)) / SMOOTH_RATE_HZ
            noise *= np.clip(4 * (random.uniform(0.7, 4) - away), 0.05, 1)
        qrs = np.quantile(_steepness(row), 0.99) + 1e-6
        noise *= log_uniform(random, 0.1, 4) * qrs / np.quantile(_steepness(noise), 0.97)
        if random.random() < 0.2:  # the amplifier's limit
            noise = noise.clip(*np.quantile(noise, (random.uniform(0, 0.3), random.uniform(0.7, 1))))
        for target, centre in zip(targets, _CENTRES, strict=True):
            share = np.quantile(_steepness(noise[centre - STEP : centre + STEP]), 0.95) / qrs
            target[:] = _UNREADABLE if share > _HOPELESS else target | (_UNREADABLE & (share > _READABLE))
        return row + noise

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
        shares = {
            "vf": 7,
            "vt": 2,
            "cudb": 3,
            "vfdb": 3,
            "cinc2015": 5,
            "holter": 6,
            "cinc2017": 2,
            "ludb": 1,
        }
        source = self._pick([name for name, share in shares.items() for _ in range(share)])
        if source in ("vf", "vt"):
            strip, inside = self._pick(self._with_vf if source == "vf" else self._with_vt)
            centre = self._pick(inside)
        else:
            strip = self._pick(self._strips[source])
            if len(strip.ectopics) and random.random() < 0.5:
                centre = self._pick(strip.ectopics)
            elif source == "cinc2015" and random.random() < 0.6:
                centre = len(strip.vf) - random.uniform(0, _ALARM_S * SMOOTH_RATE_HZ)
        row, centres = self._cut(strip, centre, log_uniform(random, 0.85, 1.25))
        is_clean = strip.database in ("mitdb", "svdb", "ludb")
        targets = np.tile(_BEATS if is_clean else _NOT_VENTRICULAR, (STEPS, 1))
        # Marked VT may be slow, or may shade into flutter and fibrillation.
        targets[strip.vt[centres]] = _VT | (_BEATS if is_clean else _VF)
        targets[strip.vf[centres]] = _VF
        targets[strip.unknown[centres] | np.isnan(row[_CENTRES])] = _ANY
        # Leads differ in how sharp they are.
        return row + random.uniform(-0.5, 1) ** 3 * 4 * np.gradient(row), targets, strip

    def _noise(self) -> np.ndarray:
        """Recorded, or made with a broad spectrum: VF's is narrow."""
        if (random := self._random).random() < 0.3:
            hz = np.fft.rfftfreq(LENGTH, 1 / SMOOTH_RATE_HZ)
            motion = 1 / (1 + (hz / log_uniform(random, 1, 10)) ** random.uniform(1, 5))
            muscle = log_uniform(random, 0.03, 0.5) / (1 + (hz / log_uniform(random, 15, 40)) ** 4)
            row = np.fft.irfft(np.fft.rfft(random.normal(size=LENGTH)) * np.hypot(motion, muscle), LENGTH)
            return (row - row[0]) / _activity(row)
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

    def _ventricular_run(self, strip: Strip) -> tuple[np.ndarray, np.ndarray]:
        """One real ventricular beat repeated at 110 to 270 a minute, alone or amid the own rhythm."""
        random, lead = self._random, np.nan_to_num(self._pick(strip.smooth))
        at = self._pick(strip.ectopics)
        beat = lead.take(np.arange(at - 30, at + 110), mode="clip")
        beat = (beat - np.linspace(beat[0], beat[-1], len(beat))) * np.minimum(np.arange(len(beat)) / 8, 1)
        interval, widening = 60 * SMOOTH_RATE_HZ / log_uniform(random, 110, 270), log_uniform(random, 1, 1.5)
        points = np.r_[0 : 55 : 1 / widening, 55 : len(beat) : max(1, 140 / interval)]
        starts = np.cumsum(interval * (1 + random.normal(0, self._pick([0.005, 0.03, 0.1]), 80))) - interval
        first, stop = np.sort(random.uniform(0, LENGTH, 2)) if random.random() < 0.5 else (0, LENGTH)
        stop = min(max(stop, first + 5 * interval), LENGTH)
        pulses = np.zeros(LENGTH)
        starts = (first + starts[starts < stop - first - 1].clip(0)).astype(int)
        pulses[starts] = 1 + random.normal(0, self._pick([0.03, 0.2]), len(starts))
        run = np.convolve(pulses, np.interp(points, np.arange(len(beat)), beat))[:LENGTH]
        around = lead.take(random.integers(len(lead)) + _TIMES, mode="wrap")
        outside = np.clip(np.maximum(first - _TIMES, _TIMES - stop - interval) / 20, 0, 1)
        depth = np.minimum(_CENTRES - first, stop - _CENTRES)[:, None]
        inside = _VT | (_VF & (interval < 70))
        targets = np.where(depth > STEP / 3, inside, np.where(depth < -STEP / 2, _BEATS, inside | _BEATS))
        return run + outside * (around - np.median(around)), targets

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


def _steepness(row: np.ndarray) -> np.ndarray:
    return np.abs(np.nan_to_num(row[4:] - row[:-4]))


def _activity(row: np.ndarray) -> float:
    """The mean change in 16 ms."""
    return np.abs(np.nan_to_num(np.diff(row[::4]))).mean() + 1e-6
