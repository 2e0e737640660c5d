"""The figures of summary.json, for the whole input and for each hour of it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from holter.analysis import hrv
from holter.analysis.episodes.ectopy import Group, groups
from holter.analysis.intervals import INTERVALS, intervals_ms
from holter.model import spans
from holter.model.beats import ABSENT, LABELS, Averages, Beats
from holter.model.episodes import Episode, is_unreadable
from holter.model.thresholds import Thresholds

EXTREME_INTERVALS = 8  # the lowest and highest rates are means of this many, so one early beat is neither
HOUR_S = 3600
_HRV_FIGURES = ("used_percent", "mean_rr_ms", "sdnn_ms", "rmssd_ms", "pnn50_percent")

_NULL_REASONS = {
    "heart_rate_bpm": "no two beats in a row were found",
    **dict.fromkeys(("burden_percent", "paced_percent"), "no beat was found"),
    "longest_pause": "there was no pause",
    "longest_run": "there was no run",
    "fastest_run": "there was no run",
    "af_burden_percent": "nothing could be analysed",
    "intervals_ms": "too few normal beats with that wave to average",
}

Figures = dict[str, Any]


class Summariser:
    def __init__(
        self,
        beats: Beats,
        episodes: Sequence[Episode],
        averages: Averages,
        rate_hz: float,
        limits: Thresholds,
    ) -> None:
        self._beats, self._episodes, self._averages = beats, episodes, averages
        self._rate_hz, self._limits = rate_hz, limits
        self._unreadable = spans.merged(filter(is_unreadable, episodes))
        self._af = spans.merged(episode for episode in episodes if episode.kind == "af")
        self._groups = {label: groups(beats, label, rate_hz) for label in "VS"}
        self._rates_bpm, self._rates_at = mean_rates(beats, rate_hz)

    def whole(self, start: int, stop: int) -> Figures:
        edges = [*np.arange(start, stop, HOUR_S * self._rate_hz).round().astype(int).tolist(), stop]
        if len(edges) > 2 and stop - edges[-2] < self._rate_hz:  # what a measured rate leaves over is no hour
            del edges[-2]
        variability = hrv.measure(
            hrv.from_beats(self._beats, self._rate_hz, self._episodes), spectral=False
        ).figures
        figures = self.period(start, stop)
        reasons = figures.pop("null_reasons")
        reasons |= {
            f"hrv.{name}": why for name, why in variability["null_reasons"].items() if name in _HRV_FIGURES
        }
        return {
            **figures,
            "hrv": {name: variability[name] for name in _HRV_FIGURES},
            "templates": _templates(self._beats),
            "thresholds": asdict(self._limits),
            "null_reasons": reasons,
            "hours": [self.period(*hour) for hour in pairwise(edges)],
        }

    def period(self, start: int, stop: int) -> Figures:
        """A group or an episode counts in the period in which it begins."""
        beats = self._beats[slice(*np.searchsorted(self._beats["sample"], (start, stop)))]
        counts = {label: int(np.count_nonzero(beats["label"] == label)) for label in LABELS}
        shares = {label: _percent(count, len(beats)) for label, count in counts.items()}
        episodes = [episode for episode in self._episodes if start <= episode.start < stop]
        analysed = stop - start - spans.covered(self._unreadable, start, stop)
        af = sum(
            b - a - spans.covered(self._unreadable, a, b) for a, b in self._af.clip(start, stop) if a < b
        )
        averages = self._averages[(start <= self._averages["sample"]) & (self._averages["sample"] < stop)]
        figures = {
            "start_s": self._seconds(start),
            "duration_s": self._seconds(stop - start),
            "analyzed_s": self._seconds(analysed),
            "beats": len(beats),
            "counts": counts,
            "burden_percent": shares,
            "paced_percent": shares["P"],
            "heart_rate_bpm": self._heart_rates(beats, start, stop),
            "episodes": dict(sorted(Counter(episode.kind for episode in episodes).items())),
            "longest_pause": self._longest_pause(episodes),
            "ventricular": self._ectopy([g for g in self._groups["V"] if start <= g.start < stop]),
            "supraventricular": self._ectopy([g for g in self._groups["S"] if start <= g.start < stop]),
            "af_s": self._seconds(af),
            "af_burden_percent": _percent(af, analysed),
            "intervals_ms": _medians(intervals_ms(averages, self._rate_hz)),
        }
        reasons = _null_reasons(figures)
        if not len(beats):
            reasons["heart_rate_bpm"] = reasons["burden_percent"]
        return {**figures, "null_reasons": reasons}

    def _seconds(self, samples: float) -> float:
        return round(float(samples) / self._rate_hz, 6)

    def _heart_rates(self, beats: Beats, start: int, stop: int) -> Figures:
        rr_samples = beats["rr_samples"][beats["rr_samples"] != ABSENT]
        within = slice(*np.searchsorted(self._rates_at, (start, stop)))
        rates_bpm, times = self._rates_bpm[within], self._rates_at[within]
        figures: Figures = dict.fromkeys(("mean", "min", "max", "min_at_s", "max_at_s"))
        if len(rr_samples):
            figures["mean"] = round(60 * self._rate_hz / float(rr_samples.mean()), 2)
        for name, index in (("min", rates_bpm.argmin()), ("max", rates_bpm.argmax())) if len(times) else ():
            figures[name] = round(float(rates_bpm[index]), 2)
            figures[f"{name}_at_s"] = self._seconds(times[index])
        return figures

    def _longest_pause(self, episodes: list[Episode]) -> Figures | None:
        pause = max((e for e in episodes if e.kind == "pause"), key=lambda e: e.stop - e.start, default=None)
        if pause is None:
            return None
        return {
            "start_s": self._seconds(pause.start),
            "duration_s": self._seconds(pause.stop - pause.start),
        }

    def _ectopy(self, found: list[Group]) -> Figures:
        runs = [group for group in found if group.beats >= self._limits.run_beats]
        return {
            "singles": sum(group.beats == 1 for group in found),
            "pairs": sum(group.beats == 2 for group in found),
            "runs": len(runs),
            "longest_run": self._run(max(runs, key=lambda run: run.beats, default=None)),
            "fastest_run": self._run(max(runs, key=lambda run: run.rate_bpm, default=None)),
        }

    def _run(self, run: Group | None) -> Figures | None:
        if run is None:
            return None
        times = {"start_s": self._seconds(run.start), "duration_s": self._seconds(run.stop - run.start)}
        return {**times, "beats": run.beats, "rate_bpm": round(run.rate_bpm, 1)}


class TimeParts(NamedTuple):
    """The first three and `analyzed_s` add up to the duration."""

    lost_s: float
    lead_off_s: float  # no lead could be read
    noise_s: float
    partly_off_s: float  # of the analysed time: a lead was off, and another was read


def time_parts(episodes: Sequence[Episode], start: int, stop: int, rate_hz: float) -> TimeParts:
    """Episodes overlap, so each moment counts for the first part that it fits."""
    unreadable = list(filter(is_unreadable, episodes))
    layers = (
        [episode for episode in unreadable if episode.kind == "gap"],
        [episode for episode in unreadable if episode.kind != "noise"],
        unreadable,
        [*unreadable, *(episode for episode in episodes if episode.kind == "lead_off")],
    )
    covered = [0, *(spans.covered(spans.merged(layer), start, stop) for layer in layers)]
    return TimeParts(*((more - less) / rate_hz for less, more in pairwise(covered)))


def mean_rates(beats: Beats, rate_hz: float) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """The rate over each few intervals in a row, and the sample at their middle."""
    measured = np.flatnonzero(beats["rr_samples"] != ABSENT)
    if not (count := min(EXTREME_INTERVALS, len(measured))):
        return np.empty(0), np.empty(0, np.int64)
    sums = np.convolve(beats["rr_samples"][measured], np.ones(count), "valid")
    firsts = np.arange(len(sums))
    unbroken = measured[firsts + count - 1] - measured[firsts] == count - 1
    firsts = firsts[unbroken] if unbroken.any() else firsts
    return 60 * rate_hz * count / sums[firsts], beats["sample"][measured[firsts + (count - 1) // 2]]


def _percent(part: float, whole: float) -> float | None:
    return round(100 * float(part) / whole, 3) if whole else None


def _medians(series: dict[str, NDArray[np.float64]]) -> Figures:
    known = {name: series[name][~np.isnan(series[name])] for name in INTERVALS}
    return {
        name: round(float(np.median(values)), 1) if len(values) else None for name, values in known.items()
    }


def _templates(beats: Beats) -> list[Figures]:
    numbers = beats["template"].clip(0)
    sizes = np.bincount(numbers)
    counts = {label: np.bincount(numbers[beats["label"] == label], minlength=len(sizes)) for label in LABELS}
    return [
        {
            "template": number,
            "counts": {label: int(each[number]) for label, each in counts.items() if each[number]},
        }
        for number in np.flatnonzero(sizes).tolist()
    ]


def _null_reasons(figures: Figures) -> dict[str, str]:
    """By a figure's path, such as ventricular.longest_run, or by its group when all of that is null."""
    reasons = {}
    for name, value in figures.items():
        parts = value if isinstance(value, dict) else {}
        missing = [part for part, figure in parts.items() if figure is None]
        if value is None or (parts and len(missing) == len(parts)):
            reasons[name] = _NULL_REASONS[name]
        else:
            reasons |= {f"{name}.{part}": _NULL_REASONS.get(part) or _NULL_REASONS[name] for part in missing}
    return reasons
