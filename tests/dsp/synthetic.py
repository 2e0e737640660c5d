"""ECG made of Gaussian waves, whose every position is known, and a way to run the pipeline on it."""

from dataclasses import dataclass

import numpy as np

from holter.dsp.pipeline import Pipeline
from holter.model.stream import LOST, Channel, StreamInfo

COUNTS_PER_MV = 1000
# Centre and width in seconds from the R peak, and height in mV.
P, T = (-0.16, 0.022, 0.15), (0.28, 0.045, 0.3)
QRS = ((-0.028, 0.007, -0.12), (0, 0.009, 1.1), (0.028, 0.008, -0.28))


def heartbeats(duration_s=30, bpm=70, first_s=0.6):
    steps = 60 / bpm * (1 + 0.02 * np.sin(np.arange(int(duration_s * bpm / 60) + 2)))
    times_s = first_s + np.cumsum(steps) - steps[0]
    return times_s[times_s < duration_s - 0.6]


def ecg(times_s, duration_s=30, rate_hz=500, waves=(P, *QRS, T), noise_mv=0.01, seed=0):
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    millivolts = np.random.default_rng(seed).normal(0, noise_mv, len(time_s))
    for beat_s in times_s:
        near = slice(*np.searchsorted(time_s, (beat_s - 0.6, beat_s + 0.9)))
        for centre_s, width_s, height_mv in waves:
            millivolts[near] += height_mv * np.exp(-0.5 * ((time_s[near] - beat_s - centre_s) / width_s) ** 2)
    return millivolts


def to_counts(millivolts, counts_per_mv=COUNTS_PER_MV):
    columns = np.reshape(millivolts, (len(millivolts), -1 if len(millivolts) else 1))
    counts = np.clip(np.round(columns * counts_per_mv), -32767, 32767)
    return np.ascontiguousarray(np.where(np.isnan(counts), LOST, counts), np.int16)


@dataclass
class Run:
    rate_hz: float
    filtered: np.ndarray
    beats: np.ndarray
    spikes: np.ndarray
    episodes: list

    @property
    def times_s(self):
        return self.beats["sample"] / self.rate_hz

    def spans_s(self, kind):
        return [(e.start / self.rate_hz, e.stop / self.rate_hz) for e in self.episodes if e.kind == kind]


def info_for(counts, rate_hz, counts_per_mv=COUNTS_PER_MV):
    return StreamInfo(
        rate_hz, tuple(Channel(f"L{k + 1}", "mV", counts_per_mv) for k in range(counts.shape[1]))
    )


def run(millivolts, rate_hz=500, cuts=(), counts_per_mv=COUNTS_PER_MV, delineator="network"):
    counts = to_counts(millivolts, counts_per_mv)
    pipeline = Pipeline(info_for(counts, rate_hz, counts_per_mv), delineator=delineator)
    parts = [*map(pipeline.push, np.split(counts, sorted(cuts))), pipeline.finish()]
    joined = (
        np.concatenate([getattr(part, name) for part in parts]) for name in ("filtered", "beats", "spikes")
    )
    episodes = sorted((e for part in parts for e in part.episodes), key=lambda e: (e.start, e.kind, e.detail))
    return Run(rate_hz, *joined, episodes)


def assert_beats(result, times_s, within_s=0.012):
    assert len(result.beats) == len(times_s)
    np.testing.assert_allclose(result.times_s, times_s, atol=within_s)
