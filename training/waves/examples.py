"""Makes endless varied beats for the wave network from the few whose boundaries were marked."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from holter.dsp.buffers import SlidingBuffer
from holter.dsp.qrs.detector import Detector
from holter.dsp.qrs.slopes import smoother
from holter.dsp.waves.network import BEFORE, HAS_P, HAS_T, POINTS, beat_features
from training.corpus import (
    BEAT_SYMBOLS,
    MITDB_TUNING,
    Marks,
    is_beat,
    log_uniform,
    read_marks,
    read_smooth,
    records,
)

P_ON, P, P_OFF, QRS_ON, QRS_OFF, T_ON, T, T_OFF = range(len(POINTS))
BEATS_AT_ONCE = 4
_LUDB_MARKED = {"i": 0, "ii": 1, "v2": 7, "v5": 10}
_TYPICAL = np.array([-48, -35, -22, -11, 12, 35, 62, 82])  # smooth samples from the anchor


@dataclass
class Lead:
    slopes: np.ndarray  # a typical QRS is 1 high
    fiducials: np.ndarray
    truth: np.ndarray  # (beats, POINTS + has P + has T); NaN where nobody said

    @property
    def marked(self) -> np.ndarray:
        return np.flatnonzero(np.isfinite(self.truth).any(axis=1))


def _detected(smooth: np.ndarray) -> np.ndarray:
    tape = SlidingBuffer(len(smooth), lead_in=BEFORE, fill=np.nan)
    tape.append(1000 * smooth)
    tape.pad(750, np.nan)
    return Detector(len(smooth)).advance(tape).fiducials


def _lead(row: np.ndarray, fiducials: np.ndarray, truth: np.ndarray) -> Lead:
    around = row[np.clip(fiducials[:, None] + np.arange(-16, 17), 0, len(row) - 1)]
    return Lead(np.diff(row, prepend=row[0]) / (np.median(np.ptp(around, axis=1)) + 1e-6), fiducials, truth)


def _boundaries(marks: Marks, fiducials: np.ndarray, every_beat_marked: bool) -> np.ndarray:
    truth = np.full((len(fiducials), len(POINTS) + 2), np.nan)
    symbols, beats = [*marks.symbols, ""], np.flatnonzero(is_beat(marks))

    def around(k: int) -> tuple[float, float, float]:
        onset = marks.at[k - 1] if k and symbols[k - 1] == "(" else np.nan
        return onset, marks.at[k], marks.at[k + 1] if symbols[k + 1] == ")" else np.nan

    for k in beats:
        beat = np.abs(fiducials - marks.at[k]).argmin()
        if abs(fiducials[beat] - marks.at[k]) > 25:
            continue
        row = truth[beat]
        row[QRS_ON], _, row[QRS_OFF] = around(k)
        if every_beat_marked:  # LUDB's marks begin and end with a QRS
            row[HAS_P], row[HAS_T] = 0 if k > beats[0] else np.nan, 0 if k < beats[-1] else np.nan
        for step, wave, first, has in ((-1, "p", P_ON, HAS_P), (1, "t", T_ON, HAS_T)):
            j = k + step
            while 0 <= j < len(marks.at) and symbols[j] not in BEAT_SYMBOLS | {wave}:
                j += step
            if 0 <= j < len(marks.at) and symbols[j] == wave and -105 < marks.at[j] - marks.at[k] < 160:
                row[first : first + 3], row[has] = around(j), 1
    return truth


def _ludb(record: Path) -> list[Lead]:
    """The four marked leads, then the other eight with the median of their marks."""
    smooth = read_smooth(record)
    fiducials = _detected(smooth)
    own = {row: _boundaries(read_marks(record, name), fiducials, True) for name, row in _LUDB_MARKED.items()}
    median = np.ma.median(np.ma.masked_invalid(list(own.values())), axis=0).filled(np.nan)
    return [_lead(smooth[row], fiducials, own.get(row, median)) for row in dict.fromkeys([*own, *range(12)])]


def _qtdb(record: Path) -> list[Lead]:
    smooth = read_smooth(record)
    fiducials = _detected(smooth)
    truth = _boundaries(read_marks(record, "q1c"), fiducials, False)
    return [_lead(row, fiducials, truth) for row in smooth]


def _mitdb(record: Path) -> list[Lead]:
    """Says only whether there is a P wave: none in fibrillation or before a ventricular beat."""
    smooth, marks = read_smooth(record), read_marks(record, "atr")
    fiducials = _detected(smooth)
    truth, rhythm = np.full((len(fiducials), len(POINTS) + 2), np.nan), ""
    beats = np.searchsorted(fiducials[:-1], marks.at - 25)
    for beat, at, symbol, note in zip(beats, marks.at, marks.symbols, marks.notes, strict=True):
        rhythm = note if note.startswith("(") else rhythm
        if symbol in "NLRV" and abs(fiducials[beat] - at) < 25:
            if symbol == "V" or rhythm in ("(AFIB", "(AFL", "(NOD"):
                truth[beat, HAS_P] = 0
            elif rhythm == "(N":
                truth[beat, HAS_P] = 1
    return [_lead(smooth[0], fiducials, truth)]


def _cinc(record: Path, has_p: bool) -> list[Lead]:
    smooth = read_smooth(record)
    fiducials = _detected(smooth)
    truth = np.full((len(fiducials), len(POINTS) + 2), np.nan)
    truth[:, HAS_P] = has_p
    return [_lead(smooth[0], fiducials, truth)] if len(fiducials) > 10 else []


def _bump(times: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """1 inside any of the spans, 0 outside, with short ramps."""
    return np.clip(np.minimum(times - starts[:, None], stops[:, None] - times) / 2 + 1, 0, 1).max(axis=0)


class Examples:
    def __init__(self, data: Path, seed: int, held_out: set[str]) -> None:
        def kept(paths: list[Path]) -> list[Path]:
            return [path for path in paths if path.name not in held_out]

        self._random = np.random.default_rng(seed)
        ludb = [_ludb(record) for record in kept(records(data / "ludb"))]
        verdicts = dict(csv.reader((data / "cinc2017/REFERENCE.csv").read_text().splitlines()))
        strips = {v: [data / "cinc2017" / name for name in verdicts if verdicts[name] == v] for v in "AN"}
        groups = (
            (0.22, [leads[1:2] for leads in ludb]),
            (0.28, [leads[:4] for leads in ludb]),
            (0.18, [leads[4:] for leads in ludb]),
            (0.20, [_qtdb(record) for record in kept(records(data / "qtdb"))]),
            (0.05, [_mitdb(data / "mitdb" / name) for name in MITDB_TUNING]),
            (0.04, [_cinc(record, has_p=False) for record in strips["A"]]),
            (0.03, [_cinc(record, has_p=True) for record in strips["N"]]),
        )
        self._odds = [odds for odds, _ in groups]
        self._groups = [
            [(a, a.marked) for leads in group for a in leads if len(a.marked)] for _, group in groups
        ]
        self._groups = [[(a, marked, self._shape(a)) for a, marked in group] for group in self._groups]
        noise = np.concatenate(
            [np.gradient(read_smooth(data / "nstdb" / name), axis=1) for name in ("em", "ma")]
        )
        white = self._random.normal(size=(1, noise.shape[1])).astype(np.float32)
        noise = np.concatenate((noise, np.gradient(smoother(250).push(white, last=True), axis=1)))
        self._noise = noise / noise.std(axis=1, keepdims=True)

    @staticmethod
    def _shape(lead: Lead) -> np.ndarray:
        """Where this lead's points usually lie."""
        offsets = np.ma.masked_invalid(lead.truth[:, : len(POINTS)] - lead.fiducials[:, None])
        return np.maximum.accumulate(np.ma.median(offsets, axis=0).filled(_TYPICAL))

    def _warp(self, fiducials: np.ndarray, shape: np.ndarray, racing: bool) -> tuple[np.ndarray, np.ndarray]:
        """Knots from old time to new, with each part of the cycle stretched by its own factor."""
        random = self._random
        edges = shape[[P_ON, P_OFF, QRS_ON, QRS_OFF, T_OFF]]
        knots = (fiducials[:, None] + edges).ravel()
        knots = np.maximum.accumulate(knots) + 1e-3 * np.arange(len(knots))
        p, pr, qrs, st, rest = np.exp(random.normal(0, (0.1, 0.25, 0.12, 0.13, 0.4)))
        kind = random.random()
        if racing:
            p, pr, qrs, st, rest = 0.1, 0.1, qrs * 0.9, random.uniform(0.4, 0.7), random.uniform(0.01, 0.2)
        elif kind < 0.12:
            p, pr, st, rest = p * 0.9, pr * 0.7, random.uniform(0.55, 0.85), log_uniform(random, 0.01, 0.4)
        elif kind < 0.17:
            pr = random.uniform(1.5, 4)
        elif kind < 0.23:
            st, rest = random.uniform(1.15, 1.5), rest * 2
        lengths = np.diff(knots) * np.tile((p, pr, qrs, st, rest), len(fiducials))[:-1]
        knots = np.concatenate(([knots[0] - 200], knots, [knots[-1] + 200]))
        return knots, np.cumsum([0, 200, *lengths, 200])

    def _reshape(
        self, slopes: np.ndarray, times: np.ndarray, waves: np.ndarray, truth: np.ndarray, racing: bool
    ) -> None:
        """Scale, flip or remove the P and T waves."""
        random = self._random
        for first, has, removal in ((P_ON, HAS_P, 0.09), (T_ON, HAS_T, 0.015)):
            removed = random.random() < removal or (racing and has == HAS_P)
            if removed:
                inside = _bump(
                    times,
                    waves[:, first] - 5,
                    np.minimum(waves[:, first + 2] + 6, waves[:, QRS_ON] if has == HAS_P else np.inf),
                )
                slopes *= 1 - inside
                truth[:, first : first + 3], truth[:, has] = np.nan, 0
            elif random.random() < 0.5:
                gain = log_uniform(random, 0.6, 2.2) * (-1 if random.random() < 0.2 else 1)
                onset = waves[:, QRS_OFF] + 2 if has == HAS_T else waves[:, P_ON] - 4
                slopes *= 1 + (gain - 1) * _bump(times, onset, waves[:, first + 2] + 6 * (has == HAS_T))

    def _spoil(self, slopes: np.ndarray) -> np.ndarray:
        random = self._random
        if random.random() < 0.6:
            start = random.integers(self._noise.shape[1] - len(slopes))
            noise = self._noise[random.integers(len(self._noise)), start : start + len(slopes)]
            slopes = slopes + noise * log_uniform(random, 0.0005, 0.012) * random.choice((-1, 1))
        return np.cumsum(slopes + random.normal(0, 0.0003))

    def beats(self) -> tuple[np.ndarray, np.ndarray]:
        """Features of a few neighbouring beats, and their truth in smooth samples from each anchor."""
        random = self._random
        group = self._groups[random.choice(len(self._odds), p=self._odds)]
        lead, marked, shape = group[random.integers(len(group))]
        first = max(0, min(random.choice(marked) - 2, len(lead.fiducials) - BEATS_AT_ONCE - 1))
        fiducials = lead.fiducials[first : first + BEATS_AT_ONCE + 2]
        truth = lead.truth[first : first + BEATS_AT_ONCE + 2].copy()
        bounded = np.isfinite(truth[:, T_OFF]).any()
        racing = bounded and random.random() < 0.04
        old, new = self._warp(fiducials, shape, racing)
        if not bounded or (not racing and random.random() < 0.25):
            new = (old - old[0]) * log_uniform(random, 0.9, 1.1)
        times = np.interp(np.arange(int(new[-1])) + random.random(), new, old)
        new = np.interp(old, times, np.arange(len(times)))
        start = max(0, int(times[0]))
        part = lead.slopes[start : int(times[-1]) + 2]
        slopes = np.interp(times - start, np.arange(len(part)), part, 0, 0) * np.minimum(
            np.gradient(times), 2
        )
        points = truth[:, : len(POINTS)]
        if bounded:
            self._reshape(
                slopes, times, np.where(np.isnan(points), fiducials[:, None] + shape, points), truth, racing
            )
        moved = (
            (np.interp(fiducials, old, new) + random.normal(0, 1.5) + random.normal(0, 0.5, len(fiducials)))
            .round()
            .astype(np.int64)
        )
        points[:] = np.interp(points, old, new) - moved[:, None]
        row = np.pad(1000 * self._spoil(slopes), BEFORE, constant_values=np.nan)
        intervals = np.diff(moved, prepend=moved[0]) * (random.random(len(moved)) > 0.05)
        chosen = slice(1, BEATS_AT_ONCE + 1)
        features = beat_features(
            row[None].astype(np.float32), 0 * moved[chosen], moved[chosen] + BEFORE, intervals[chosen]
        )
        if random.random() < 0.15:  # which way is up is a close call in many complexes
            features[..., :4] *= -1
        return features, truth[chosen]
