"""Augmented beats for the wave network, made from the few whose boundaries are annotated."""

from dataclasses import dataclass

import numpy as np

from holter.dsp.buffers import SlidingBuffer
from holter.dsp.qrs.detector import Detector
from holter.dsp.qrs.slopes import smoother
from holter.dsp.waves.network import BEFORE, HAS_P, HAS_T, POINTS, beat_features
from training.corpus import (
    BEAT_SYMBOLS,
    LUDB_LEADS,
    NOISE_RECORDS,
    Annotations,
    Corpus,
    Record,
    log_uniform,
    no_beats_error,
)

P_ON, P, P_OFF, QRS_ON, QRS_OFF, T_ON, T, T_OFF = range(len(POINTS))
BEATS_AT_ONCE = 4
_TYPICAL = np.array([-48, -35, -22, -11, 12, 35, 62, 82])  # smooth samples from the fiducial point


@dataclass
class Lead:
    slopes: np.ndarray  # a typical QRS is 1 high
    fiducials: np.ndarray
    truth: np.ndarray  # (beats, POINTS + has P + has T); NaN where not annotated

    @property
    def marked(self) -> np.ndarray:
        return np.flatnonzero(np.isfinite(self.truth).any(axis=1))


def _detected(smooth: np.ndarray) -> np.ndarray:
    buffer = SlidingBuffer(len(smooth), lead_in=BEFORE, fill=np.nan)
    buffer.append(1000 * smooth)
    buffer.pad(750, np.nan)
    return Detector(len(smooth)).advance(buffer).fiducials


def _required_beats(record: Record, smooth: np.ndarray) -> np.ndarray:
    if not len(fiducials := _detected(smooth)):
        raise no_beats_error(record)
    return fiducials


def _lead(row: np.ndarray, fiducials: np.ndarray, truth: np.ndarray) -> Lead:
    around = row[np.clip(fiducials[:, None] + np.arange(-16, 17), 0, len(row) - 1)]
    return Lead(np.diff(row, prepend=row[0]) / (np.median(np.ptp(around, axis=1)) + 1e-6), fiducials, truth)


def _boundaries(marks: Annotations, fiducials: np.ndarray, every_beat_marked: bool) -> np.ndarray:
    truth = np.full((len(fiducials), len(POINTS) + 2), np.nan)
    symbols, beats = [*marks.symbols, ""], np.flatnonzero(marks.is_beat)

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


def _ludb(record: Record) -> list[Lead]:
    """The four marked leads, then the other eight with the median of their marks."""
    smooth = record.smooth_mv()
    fiducials = _required_beats(record, smooth)
    own = {row: _boundaries(record.annotations(name), fiducials, True) for name, row in LUDB_LEADS.items()}
    median = np.ma.median(np.ma.masked_invalid(list(own.values())), axis=0).filled(np.nan)
    return [_lead(smooth[row], fiducials, own.get(row, median)) for row in dict.fromkeys([*own, *range(12)])]


def _qtdb(record: Record) -> list[Lead]:
    smooth = record.smooth_mv()
    fiducials = _required_beats(record, smooth)
    truth = _boundaries(record.annotations("q1c"), fiducials, False)
    return [_lead(row, fiducials, truth) for row in smooth]


def _mitdb(record: Record) -> list[Lead]:
    """Says only whether there is a P wave: none in fibrillation or before a ventricular beat."""
    smooth, marks = record.smooth_mv(), record.annotations()
    fiducials = _required_beats(record, smooth)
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


def _cinc(record: Record, has_p: bool) -> list[Lead]:
    smooth = record.smooth_mv()
    fiducials = _detected(smooth)
    truth = np.full((len(fiducials), len(POINTS) + 2), np.nan)
    truth[:, HAS_P] = has_p
    return [_lead(smooth[0], fiducials, truth)] if len(fiducials) > 10 else []


def _mask(times: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """1 inside any of the spans, 0 outside, with short ramps."""
    return np.clip(np.minimum(times - starts[:, None], stops[:, None] - times) / 2 + 1, 0, 1).max(axis=0)


class Examples:
    def __init__(self, corpus: Corpus, seed: int) -> None:
        self._random = np.random.default_rng(seed)
        ludb = [_ludb(record) for record in corpus.of("ludb")]
        classes = corpus.cinc2017_classes()
        # Each group comes with its share of the draws.
        groups = (
            (0.22, [leads[1:2] for leads in ludb]),
            (0.28, [leads[:4] for leads in ludb]),
            (0.18, [leads[4:] for leads in ludb]),
            (0.20, [_qtdb(record) for record in corpus.of("qtdb")]),
            (0.05, [_mitdb(record) for record in corpus.of("mitdb")]),
            (0.04, [_cinc(record, has_p=False) for record in classes if classes[record] == "A"]),
            (0.03, [_cinc(record, has_p=True) for record in classes if classes[record] == "N"]),
        )
        self._shares = [share for share, _ in groups]
        self._groups = [
            [(a, a.marked) for leads in group for a in leads if len(a.marked)] for _, group in groups
        ]
        self._groups = [
            [(a, marked, self._typical_offsets(a)) for a, marked in group] for group in self._groups
        ]
        noise = np.concatenate(
            [np.gradient(corpus.noise(name).smooth_mv(), axis=1) for name in NOISE_RECORDS]
        )
        white = self._random.normal(size=(1, noise.shape[1])).astype(np.float32)
        noise = np.concatenate((noise, np.gradient(smoother(250).push(white, last=True), axis=1)))
        self._noise = noise / noise.std(axis=1, keepdims=True)

    @staticmethod
    def _typical_offsets(lead: Lead) -> np.ndarray:
        """Where this lead's points usually lie."""
        offsets = np.ma.masked_invalid(lead.truth[:, : len(POINTS)] - lead.fiducials[:, None])
        return np.maximum.accumulate(np.ma.median(offsets, axis=0).filled(_TYPICAL))

    def _warp(
        self, fiducials: np.ndarray, shape: np.ndarray, tachycardia: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """Knots from old time to new, with each part of the cycle stretched by its own factor."""
        random = self._random
        edges = shape[[P_ON, P_OFF, QRS_ON, QRS_OFF, T_OFF]]
        knots = (fiducials[:, None] + edges).ravel()
        knots = np.maximum.accumulate(knots) + 1e-3 * np.arange(len(knots))
        p, pr, qrs, st, rest = np.exp(random.normal(0, (0.1, 0.25, 0.12, 0.13, 0.4)))
        kind = random.random()
        if tachycardia:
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
        self, slopes: np.ndarray, times: np.ndarray, waves: np.ndarray, truth: np.ndarray, tachycardia: bool
    ) -> None:
        """Scale, flip or remove the P and T waves."""
        random = self._random
        for first, has, removal in ((P_ON, HAS_P, 0.09), (T_ON, HAS_T, 0.015)):
            removed = random.random() < removal or (tachycardia and has == HAS_P)
            if removed:
                inside = _mask(
                    times,
                    waves[:, first] - 5,
                    np.minimum(waves[:, first + 2] + 6, waves[:, QRS_ON] if has == HAS_P else np.inf),
                )
                slopes *= 1 - inside
                truth[:, first : first + 3], truth[:, has] = np.nan, 0
            elif random.random() < 0.5:
                gain = log_uniform(random, 0.6, 2.2) * (-1 if random.random() < 0.2 else 1)
                onset = waves[:, QRS_OFF] + 2 if has == HAS_T else waves[:, P_ON] - 4
                slopes *= 1 + (gain - 1) * _mask(times, onset, waves[:, first + 2] + 6 * (has == HAS_T))

    def _add_noise(self, slopes: np.ndarray) -> np.ndarray:
        random = self._random
        if random.random() < 0.6:
            start = random.integers(self._noise.shape[1] - len(slopes))
            noise = self._noise[random.integers(len(self._noise)), start : start + len(slopes)]
            slopes = slopes + noise * log_uniform(random, 0.0005, 0.012) * random.choice((-1, 1))
        return np.cumsum(slopes + random.normal(0, 0.0003))

    def beats(self) -> tuple[np.ndarray, np.ndarray]:
        """Features of a few neighbouring beats, and their targets in samples from each fiducial point."""
        random = self._random
        group = self._groups[random.choice(len(self._shares), p=self._shares)]
        lead, marked, shape = group[random.integers(len(group))]
        first = max(0, min(random.choice(marked) - 2, len(lead.fiducials) - BEATS_AT_ONCE - 1))
        fiducials = lead.fiducials[first : first + BEATS_AT_ONCE + 2]
        truth = lead.truth[first : first + BEATS_AT_ONCE + 2].copy()
        has_boundaries = np.isfinite(truth[:, T_OFF]).any()
        tachycardia = has_boundaries and random.random() < 0.04
        old, new = self._warp(fiducials, shape, tachycardia)
        if not has_boundaries or (not tachycardia and random.random() < 0.25):
            new = (old - old[0]) * log_uniform(random, 0.9, 1.1)
        times = np.interp(np.arange(int(new[-1])) + random.random(), new, old)
        new = np.interp(old, times, np.arange(len(times)))
        start = max(0, int(times[0]))
        part = lead.slopes[start : int(times[-1]) + 2]
        slopes = np.interp(times - start, np.arange(len(part)), part, 0, 0) * np.minimum(
            np.gradient(times), 2
        )
        points = truth[:, : len(POINTS)]
        if has_boundaries:
            self._reshape(
                slopes,
                times,
                np.where(np.isnan(points), fiducials[:, None] + shape, points),
                truth,
                tachycardia,
            )
        moved = (
            (np.interp(fiducials, old, new) + random.normal(0, 1.5) + random.normal(0, 0.5, len(fiducials)))
            .round()
            .astype(np.int64)
        )
        points[:] = np.interp(points, old, new) - moved[:, None]
        row = np.pad(1000 * self._add_noise(slopes), BEFORE, constant_values=np.nan)
        intervals = np.diff(moved, prepend=moved[0]) * (random.random(len(moved)) > 0.05)
        chosen = slice(1, BEATS_AT_ONCE + 1)
        features = beat_features(
            row[None].astype(np.float32), 0 * moved[chosen], moved[chosen] + BEFORE, intervals[chosen]
        )
        if random.random() < 0.15:  # the polarity of many complexes is ambiguous
            features[..., :4] *= -1
        return features, truth[chosen]
