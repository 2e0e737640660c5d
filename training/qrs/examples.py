"""Augmented examples for the QRS network: real slopes, warped in time, remixed, and with noise added."""

from dataclasses import dataclass

import numpy as np

from holter.dsp.qrs import slopes as slope_stage
from holter.dsp.qrs.network import AFTER, BEFORE, FRAME
from holter.dsp.qrs.slopes import HOP, SLOPE_RATE_HZ, smoother
from training.corpus import Corpus, Record, log_uniform

LENGTH = 36 * HOP  # slopes: 18 s
FRAMES = (LENGTH - BEFORE - AFTER) // FRAME
_TIMES = np.arange(LENGTH)
_FRAME_TIMES = BEFORE + FRAME * np.arange(FRAMES)
_QRS_REACH = 16  # smooth samples: 64 ms


@dataclass
class Strip:
    slopes: np.ndarray  # (leads, samples) at the smooth rate; a typical QRS peaks at 1
    beats: np.ndarray
    rare_beats: np.ndarray  # indices of the beats that are unlike most
    unlabelled: np.ndarray  # samples in ventricular flutter or fibrillation


def _slopes(record: Record) -> np.ndarray:
    return np.gradient(record.smooth_mv(), axis=1)


def _strip(slopes: np.ndarray, beats: np.ndarray, rare: np.ndarray, unlabelled: np.ndarray) -> Strip:
    around = np.clip(beats.astype(int)[:, None] + np.arange(-15, 16), 0, slopes.shape[1] - 1)
    heights = np.abs(slopes[:, around]).max(axis=2)
    typical = np.median(heights, axis=1, keepdims=True) + 1e-6
    faint = (heights / typical).min(axis=0) < 0.4
    return Strip(slopes / typical, beats, np.flatnonzero(rare | faint), unlabelled)


def _long_strip(record: Record) -> Strip:
    slopes, marks = _slopes(record), record.annotations()
    unlabelled = np.zeros(slopes.shape[1], bool)
    for at, symbol in zip(marks.at, marks.symbols, strict=True):
        if symbol in "[]":
            unlabelled[int(at) :] = symbol == "["
    beats, symbols = marks.at[marks.is_beat], marks.symbols[marks.is_beat]
    kinds, counts = np.unique(symbols, return_counts=True)
    rare = symbols != kinds[counts.argmax()]
    rare[np.searchsorted(beats[:-1], marks.at[np.isin(marks.symbols, list("|~x"))])] = True
    return _strip(slopes, beats, rare, unlabelled)


def _looped_strip(record: Record) -> Strip:
    """LUDB's ten seconds, from the first marked beat to the last, looped."""
    marks = record.annotations("ii")
    beats = marks.at[marks.is_beat]
    first, last = int(beats[0]), int(beats[-1])
    laps = 15_000 // (last - first) + 1
    beats = np.concatenate([beats[:-1] - first + lap * (last - first) for lap in range(laps)])
    slopes = np.tile(_slopes(record)[:, first:last], laps)
    return _strip(slopes, beats, np.zeros(len(beats), bool), np.zeros(slopes.shape[1], bool))


def _p_waves_only(record: Record) -> np.ndarray:
    """Ventricular standstill: an LUDB record's P waves and nothing else, looped."""
    slopes, marks = _slopes(record), record.annotations("ii")
    inside = np.zeros(slopes.shape[1])
    for k in np.flatnonzero(marks.symbols[:-1] == "p"):
        inside[int(marks.at[k - 1]) - 4 : int(marks.at[k + 1])] = 1
    inside = np.convolve(inside, np.hanning(7) / 3, "same").astype(np.float32)
    slopes *= inside / np.abs(slopes[:, 250:-250]).max(axis=1, keepdims=True)
    return np.tile(slopes[:, 250:-250], 10)


def _sample(rows: np.ndarray, positions: np.ndarray) -> np.ndarray:
    positions = np.clip(positions, 0, rows.shape[1] - 2)
    whole = positions.astype(np.intp)
    part = (positions - whole).astype(np.float32)
    return rows.take(whole, 1) * (1 - part) + rows.take(whole + 1, 1) * part


class Examples:
    def __init__(self, corpus: Corpus, seed: int) -> None:
        self._random = random = np.random.default_rng(seed)
        self._databases = [
            [_long_strip(record) for record in corpus.of("mitdb")],
            [_long_strip(record) for record in corpus.of("svdb")],
            [_looped_strip(record) for record in corpus.of("ludb")],
        ]
        fibrillation = [_long_strip(record) for record in corpus.of("cudb")]
        slopes = np.concatenate(
            [
                s.slopes[:, s.unlabelled] / (s.slopes[:, s.unlabelled].std() * 3)
                for s in fibrillation
                if s.unlabelled.any()
            ],
            axis=1,
        )
        self._fibrillation = slopes
        white = np.gradient(
            smoother(250).push(random.normal(size=(1, 200_000)).astype(np.float32), True), axis=1
        )
        motion, muscle = _slopes(corpus.noise("em")), _slopes(corpus.noise("ma"))
        self._noises = [row[None] / row.std() for row in (*motion, *motion, *muscle, *white)]
        self._motion = motion / motion.std(axis=1, keepdims=True)
        clipping = np.cumsum(random.random((1, 200_000)) < 0.008, axis=1) % 2
        clipping = np.gradient(smoother(250).push(clipping.astype(np.float32), last=True), axis=1)
        self._noises.append(clipping / clipping.std() / 2)
        for width in (7, 11, 17):  # noise in the very band of the QRS
            coloured = np.convolve(white[0], np.hanning(width), "same").astype(np.float32)
            self._noises.append(coloured[None] / coloured.std())
        self._standstills = [_p_waves_only(record) for record in corpus.of("ludb")]
        self._standstills = [slopes for slopes in self._standstills if slopes.any()]
        self._pops = self._make_pops()

    def _make_pops(self) -> list[np.ndarray]:
        """Steps, electrode pops and pacing spikes with their tails, as slopes that peak at 1."""
        times_s, pops = np.arange(-200, 600) / 1000, []
        for _ in range(300):
            decay = np.exp(-np.abs(times_s) / log_uniform(self._random, 0.004, 1.0)) * (times_s >= 0)
            spike = (times_s == 0) * log_uniform(self._random, 3, 300) * (self._random.random() < 0.4)
            smooth = smoother(1000).push((decay - spike)[None].astype(np.float32), last=True)[0]
            slope = np.gradient(smooth)[self._random.integers(2) :: 2]
            pops.append(slope / np.abs(slope).max())
        return pops

    def _warp(self, strip: Strip) -> tuple[np.ndarray, np.ndarray]:
        """Where in the strip each slope comes from, and where the beats fall."""
        random = self._random
        rare = len(strip.rare_beats) > 20 and random.random() < 0.5
        centre = random.choice(strip.rare_beats) if rare else random.integers(len(strip.beats))
        beats = strip.beats[max(0, centre - 60) : centre + 60]
        step = 2 * log_uniform(random, 0.75, 1.3)
        reach = np.minimum(_QRS_REACH, np.diff(beats) / 3)
        between = (np.diff(beats) - 2 * reach) / step
        rhythm_draw = random.random()
        if rhythm_draw < 0.12:  # up to 260 a minute
            between = np.minimum(
                between, np.maximum(14, log_uniform(random, 13, 45) * random.uniform(0.9, 1.1, len(between)))
            )
        elif rhythm_draw < 0.2:
            between *= random.uniform(1, 2)
        elif rhythm_draw < 0.3:
            between *= random.uniform(0.6, 1.3, len(between))
        source = np.column_stack((beats[:-1], beats[:-1] + reach, beats[1:] - reach)).ravel()
        lengths = np.column_stack((reach / step, between, reach / step)).ravel()
        target = np.cumsum(lengths) - lengths
        wanted = target[3 * min(centre, 60, len(beats) - 2)] - random.uniform(BEFORE, LENGTH - AFTER)
        target -= np.clip(wanted, 0, max(0, target[-1] - LENGTH))
        return np.interp(_TIMES, target, source), target[::3]

    def _reshape(self, slopes: np.ndarray, beats: np.ndarray) -> np.ndarray:
        """Taller or flat T and P waves, uneven beats, blocked beats and asystole. Returns the beats left."""
        random = self._random
        last = np.maximum(np.searchsorted(beats, _TIMES + 9) - 1, 0)
        since, until = _TIMES - beats[last], np.append(beats[1:], np.inf)[last] - _TIMES
        outside_qrs = np.clip((np.minimum(since, until + 2) - 10) / 5, 0, 1).astype(np.float32)
        if random.random() < 0.08:
            slopes *= 1 - outside_qrs * min(1, random.uniform(0.7, 1.5))
        for row in slopes:
            if random.random() < 0.2:
                row *= 1 + outside_qrs * random.uniform(
                    0, min(3, 0.8 / (np.abs(row * outside_qrs).max() + 1e-3))
                )
            if random.random() < 0.15:
                row *= np.exp(random.normal(0, 0.4, len(beats)).astype(np.float32))[last]
        if random.random() > 0.14:
            return beats
        dropped = (np.arange(len(beats)) % random.integers(2, 5) == 0) & (np.diff(beats, append=0) > 70)
        keep_p = (
            np.clip((32 - until) / 4, 0, 1)
            * np.clip((until - 10) / 3, 0, 1)
            * (np.abs(slopes).max(axis=0) < 0.35)
        )
        if random.random() < 0.6:
            start = random.uniform(0, LENGTH)
            dropped = (beats > start) & (beats < start + log_uniform(random, 200, 2000))
            keep_p = keep_p * (random.random() < 0.5)
        slopes *= np.where(dropped[last], keep_p * (np.median(np.diff(beats)) > 70), 1).astype(np.float32)
        return beats[~dropped]

    def _span(self, shortest_s: float, longest_s: float) -> slice:
        length = int(log_uniform(self._random, shortest_s, longest_s) * SLOPE_RATE_HZ)
        start = self._random.integers(-length // 2, LENGTH)
        return slice(max(0, start), max(1, start + length))

    def _noise(self, source: np.ndarray, backwards: bool = True) -> np.ndarray:
        step = 2 * log_uniform(self._random, 0.8, 1.3) * self._random.choice((-1, 1) if backwards else (1,))
        return _sample(source, self._random.uniform(7000, source.shape[1] - 7000) + step * _TIMES)

    def _add_noise(self, slopes: np.ndarray) -> np.ndarray:
        """Adds noise in place. Returns its level in each lead, as a share of the QRS slope."""
        random, levels = self._random, np.zeros(slopes.shape, np.float32)
        if random.random() < 0.22:  # the patient moves: every lead at once
            span = self._span(2, 40) if random.random() < 0.5 else slice(None)
            level = log_uniform(random, 0.08, 0.9)
            noise = self._noise(self._motion)[:: random.choice((-1, 1))]
            for lead, row in enumerate(slopes):
                levels[lead, span] = level * log_uniform(random, 0.6, 1.6)
                row += levels[lead] * (noise[lead] if lead < 2 else self._noise(self._motion)[0])
        for lead, row in enumerate(slopes):
            row += self._noise(self._noises[random.integers(4, 7)])[0] * log_uniform(random, 0.002, 0.04)
            if random.random() < (0.25 if len(slopes) < 3 else 0.5):
                span = self._span(0.3, 30) if random.random() < 0.6 else slice(None)
                level = log_uniform(random, 0.04, 3) if random.random() < 0.85 else log_uniform(random, 2, 20)
                levels[lead, span] += level
                row[span] += level * self._noise(self._noises[random.integers(len(self._noises))])[0, span]
            if random.random() < 0.03:
                row += log_uniform(random, 0.02, 0.3) * np.sin(
                    _TIMES * 2 * np.pi * random.choice((50.3, 60)) / SLOPE_RATE_HZ
                )
        return levels

    def _add_pops(self, slopes: np.ndarray, times: np.ndarray, heights: np.ndarray) -> None:
        pop = self._pops[self._random.integers(len(self._pops))]
        for at in times[(times > 25) & (times < LENGTH - len(pop))].astype(int):
            slopes[:, at - 25 : at - 25 + len(pop)] += heights[:, None] * pop

    def _add_faults(self, slopes: np.ndarray, beats: np.ndarray) -> np.ndarray:
        """Pops, spikes, leads that come off and gaps, in place. Returns where each lead is dead."""
        random, dead = self._random, np.zeros(slopes.shape, bool)
        heights = random.normal(size=len(slopes)) * log_uniform(random, 0.3, 3)
        if random.random() < 0.12:
            self._add_pops(
                slopes,
                random.uniform(0, LENGTH, random.integers(1, 8)),
                heights * (random.random(len(slopes)) < 0.7),
            )
        for lead in range(len(slopes)):
            if random.random() < (0.04 if len(slopes) == 1 else 0.1):
                span = self._span(0.5, 60)
                dead[lead, span] = True
                slopes[lead, span] = 0
                self._add_pops(
                    slopes[lead : lead + 1],
                    np.array([span.start, span.stop]),
                    random.normal(size=1) * log_uniform(random, 0.5, 100),
                )
        if random.random() < 0.2:
            span = self._span(0.1, 10) if random.random() < 0.6 else slice(0, BEFORE + random.integers(100))
            dead[:, span] = True
            slopes[:, span] = 0
            for lead in np.flatnonzero(random.random(len(slopes)) < 0.3):  # hum that is cut off rings
                for edge in (span.start - 2, span.stop):
                    slopes[lead, max(edge, 0) : edge + 2] += random.normal() * log_uniform(random, 0.3, 30)
        return dead

    def _generator_pulses(self, leads: int) -> tuple[np.ndarray, np.ndarray]:
        """A signal generator's QRS pulses with no P or T: Gaussians and triangles narrower than a P wave."""
        random, interval = self._random, 60 * SLOPE_RATE_HZ / log_uniform(self._random, 28, 150)
        beats = (
            np.cumsum(interval * random.normal(1, random.uniform(0, 0.1), 50)) - interval * random.random()
        )
        width, nearest = random.uniform(0.6, 2.0), beats[np.abs(_TIMES[:, None] - beats).argmin(axis=1)]
        away = np.arange(2 * LENGTH)[None] / 2 - np.repeat(nearest, 2)
        shape = (
            np.exp(-0.5 * (away / width) ** 2)
            if random.random() < 0.6
            else (1 - np.abs(away) / (3 * width)).clip(0)
        )
        slopes = np.gradient(smoother(250).push(shape.astype(np.float32), last=True), axis=1)[:, ::2]
        return slopes / np.abs(slopes).max() * np.ones((leads, 1), np.float32), beats

    def _clean_ecg(self, leads: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        random = self._random
        if random.random() < 0.025:
            return (
                np.concatenate([self._noise(self._fibrillation) for _ in range(leads)]),
                np.array([]),
                np.ones(LENGTH, bool),
            )
        if random.random() < 0.025:
            slopes = self._noise(self._standstills[random.integers(len(self._standstills))], backwards=False)
            return slopes[random.permutation(12)[:leads]] * 2, np.array([]), np.zeros(LENGTH, bool)
        if random.random() < 0.04:
            return (*self._generator_pulses(leads), np.zeros(LENGTH, bool))
        strips = self._databases[random.choice(3, p=(0.5, 0.35, 0.15))]
        strip = strips[random.integers(len(strips))]
        positions, beats = self._warp(strip)
        own = _sample(strip.slopes, positions)
        slopes = own[np.resize(random.permutation(len(own)), leads)]
        for lead in range(leads):
            if lead >= len(own) or random.random() < 0.25:
                angle = random.uniform(0, np.pi)
                slopes[lead] = (
                    np.cos(angle) * slopes[lead] + np.sin(angle) * own[random.integers(len(own))] * 0.7
                )
        return slopes, self._reshape(slopes, beats), strip.unlabelled[positions.astype(int)]

    def example(self, leads: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The network's input, and for its two outputs the targets and the weight of each frame."""
        random = self._random
        slopes, beats, unlabelled = self._clean_ecg(leads)
        no_ecg = np.zeros(slopes.shape, bool)
        for lead in range(leads):
            if random.random() < (0.04 if leads < 3 else 0.15):
                no_ecg[lead] = True
        no_ecg |= random.random() < 0.035
        for lead in np.flatnonzero(no_ecg[:, 0]):
            slopes[lead] = 0.3 * self._noise(self._noises[random.integers(len(self._noises))])[0]
        levels = self._add_noise(slopes)
        dead = self._add_faults(slopes, beats)
        slopes = np.ascontiguousarray(1000 * slopes, np.float32)
        peaks, scaler = slope_stage.hop_peaks(slopes), slope_stage.Scaler(leads)
        if random.random() < 0.6:  # as if the recording had run for a minute
            scaler.scales(np.full((leads, 120), 1000 * log_uniform(random, 0.6, 12), np.float32))
        slope_stage.normalise(slopes, scaler.scales(peaks))

        unusable = (dead | no_ecg)[:, _FRAME_TIMES]
        noise = np.where(unusable, np.inf, levels[:, _FRAME_TIMES]).min(axis=0)
        edges = np.concatenate(([-np.inf], beats, [np.inf]))
        after = np.searchsorted(edges, _FRAME_TIMES)
        distance = np.minimum(edges[after] - _FRAME_TIMES, _FRAME_TIMES - edges[after - 1])
        is_qrs = (distance <= 4.5) & np.isfinite(noise)
        qrs_weight = ~unlabelled[_FRAME_TIMES] & ((distance <= 4.5) | (distance > 9))
        noise_weight = ((noise < 0.7) | (noise > 1.5)) & ~dead[:, _FRAME_TIMES].all(axis=0)
        return (
            slopes,
            np.stack((is_qrs, noise > 1)),
            np.stack((qrs_weight / (1 + 4 * np.minimum(noise, 0.5)), 0.1 * noise_weight)),
        )
