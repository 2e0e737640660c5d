"""The P waves of a stretch, set against its beats."""

import numpy as np
from numpy.typing import NDArray

from holter.model.beats import ABSENT, PWaves
from holter.model.chunks import by_chunks
from holter.model.packed_beats import AnyBeats

Seconds = NDArray[np.float64]
Flags = NDArray[np.bool_]

SHORTEST_PR_S, LONGEST_PR_S = 0.04, 0.46  # from the P wave's peak
SHORTEST_PP_S, LONGEST_PP_S = 0.38, 1.6  # faster atria may be blocked by a healthy AV node
T_WAVE_S = 0.42  # from a QRS onset to past the T wave's peak
ON_T_COST = 0.22  # many a T wave looks like a P wave
FAIR, GOOD = 0.55, 0.7  # likeness
CLEAR = 3.0  # clarity


class Atria:
    """Times are in seconds. An array about beats has NaN for one that lacks the wave."""

    def __init__(self, waves: PWaves, beats: AnyBeats, rate_hz: float) -> None:
        self.waves, self.beats, self.rate_hz = waves, beats, rate_hz
        self.times_s: Seconds = waves["sample"] / rate_hz
        self.onsets_s: Seconds = by_chunks(lambda rows: beats[rows]["qrs_on"] / rate_hz, len(beats))
        self.is_on_t: Flags = by_chunks(self._lie_on_t, len(waves))
        # The likeness, less what a T wave may have lent it.
        self.shown = np.maximum(waves["likeness"] - ON_T_COST * self.is_on_t, waves["without_t"])
        self.p_s: Seconds = by_chunks(self._own_p_s, len(beats))

    def rr_s(self, beats: slice) -> Seconds:
        rr_samples = self.beats["rr_samples"][beats]
        return np.where(rr_samples == ABSENT, np.nan, rr_samples / self.rate_hz)

    def pr_s(self, beats: int | slice | NDArray[np.intp]) -> Seconds:
        return self.onsets_s[beats] - self.p_s[beats]

    def _lie_on_t(self, waves: slice) -> Flags:
        times_s = self.times_s[waves]
        return times_s - self.of(self.onsets_s, self.onsets_s.searchsorted(times_s) - 1) < T_WAVE_S

    def _own_p_s(self, beats: slice) -> Seconds:
        own = self.best_between(self.onsets_s[beats] - LONGEST_PR_S, self.onsets_s[beats] - SHORTEST_PR_S)
        return np.where(self.of(self.shown, own) >= FAIR, self.of(self.times_s, own), np.nan)

    def best_between(self, starts_s: Seconds, stops_s: Seconds) -> NDArray[np.intp]:
        """The index of the likeliest wave in each stretch, or -1."""
        firsts, stops = self.times_s.searchsorted(starts_s), self.times_s.searchsorted(stops_s)
        best, likeness = np.full(len(firsts), -1), np.zeros(len(firsts))
        rows = np.flatnonzero(firsts < stops)
        rivals = firsts[rows]
        while len(rows):
            wins = self.shown[rivals] > likeness[rows]
            best[rows[wins]], likeness[rows[wins]] = rivals[wins], self.shown[rivals[wins]]
            goes_on = rivals + 1 < stops[rows]
            rows, rivals = rows[goes_on], rivals[goes_on] + 1
        return best

    @staticmethod
    def of(values: NDArray[np.float64], indices: NDArray[np.intp]) -> NDArray[np.float64]:
        """NaN for -1."""
        return np.where(indices < 0, np.nan, values[indices] if len(values) else np.nan)

    def between(self, start_s: float, stop_s: float) -> slice:
        return slice(*self.times_s.searchsorted((start_s, stop_s)).tolist())
