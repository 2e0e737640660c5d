"""The figures of summary.json, for the whole input and for each hour and day of it."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from functools import cached_property
from itertools import pairwise
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from holter.analysis import hrv
from holter.analysis.episodes.ectopy import Group, groups
from holter.analysis.hrv.measures import quick_figures
from holter.analysis.intervals import INTERVALS, intervals_ms
from holter.analysis.medians import median
from holter.analysis.night import Stretches, day_and_night
from holter.analysis.pacing.pacemaker import Pacemaker
from holter.model import spans
from holter.model.beats import ABSENT, LABELS, Averages
from holter.model.chunks import by_chunks, kept_in_place
from holter.model.episodes import Episode, is_unreadable
from holter.model.packed_beats import AnyBeats, label_codes
from holter.model.thresholds import Thresholds

EXTREME_INTERVALS = 8  # the lowest and highest rates are means of this many, so one early beat is neither
HOUR_S, DAY_S = 3600, 86400
_HRV_FIGURES = ("used_percent", "mean_rr_ms", "sdnn_ms", "rmssd_ms", "pnn50_percent")

_NULL_REASONS = {
    "heart_rate_bpm": "no two beats in a row were found",
    **dict.fromkeys(("burden_percent", "paced_percent"), "no beat was found"),
    "longest_pause": "there was no pause",
    "longest_run": "there was no run",
    "fastest_run": "there was no run",
    **dict.fromkeys(("af_burden_percent", "flutter_burden_percent"), "nothing could be analysed"),
    "intervals_ms": "too few normal beats with that wave to average",
}

Figures = dict[str, Any]
Parts = Sequence[tuple[int, int]]  # each one's start and stop, in order
Event = TypeVar("Event", Episode, Group)
_START = attrgetter("start")


class Summariser:
    def __init__(
        self,
        beats: AnyBeats,
        episodes: Sequence[Episode],
        averages: Averages,
        rate_hz: float,
        limits: Thresholds,
        pacemaker: Pacemaker | None = None,
    ) -> None:
        self._pacemaker = pacemaker
        self._beats, self._episodes, self._averages = beats, sorted(episodes, key=_START), averages
        self._rate_hz, self._limits = rate_hz, limits
        self._unreadable = spans.merged(filter(is_unreadable, episodes))
        self._atrial = [
            spans.without(spans.merged(e for e in episodes if e.kind == kind), self._unreadable)
            for kind in ("af", "flutter")
        ]
        self._labels, self._rr_samples = label_codes(beats), np.ascontiguousarray(beats["rr_samples"])
        self._intervals_ms = intervals_ms(averages, rate_hz)
        self._groups = {label: groups(beats, label, rate_hz) for label in "VS"}

    @cached_property
    def _rates(self) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
        return mean_rates(self._beats, self._rate_hz)

    def whole(self, start: int, stop: int, stretches: Stretches = ()) -> Figures:
        variability = self._variability()  # first, so that its arrays and the rates are not held together
        figures = self.period(start, stop)
        reasons = figures.pop("null_reasons") | variability.pop("null_reasons")
        parts = day_and_night(stretches, start, stop, self._rate_hz)
        why = "the input has none of it" if any(parts.values()) else "the time of day is not known"
        days = self._periods(start, stop, DAY_S)
        return {
            **figures,
            "hrv": variability,
            "templates": _templates(self._beats, self._labels),
            "thresholds": asdict(self._limits),
            "null_reasons": reasons | {name: why for name, found in parts.items() if not found},
            **{name: self._over(found) if found else None for name, found in parts.items()},
            "days": [self.period(*day) for day in days] if len(days) > 1 else [],
            "hours": [self.period(*hour) for hour in self._periods(start, stop, HOUR_S)],
        }

    def period(self, start: int, stop: int) -> Figures:
        return self._over([(start, stop)])

    def _periods(self, start: int, stop: int, length_s: float) -> Parts:
        edges = [*np.arange(start, stop, length_s * self._rate_hz).round().astype(int).tolist(), stop]
        if len(edges) > 2 and stop - edges[-2] < self._rate_hz:  # what a measured rate leaves over is none
            del edges[-2]
        return list(pairwise(edges))

    def _variability(self) -> Figures:
        measured = quick_figures(self._beats, self._rate_hz, self._episodes)
        reasons = {name: why for name, why in measured["null_reasons"].items() if name in _HRV_FIGURES}
        if why := hrv.why_withheld(measured):
            reasons |= {name: why for name in _HRV_FIGURES if name != "used_percent"}
        figures = {name: None if name in reasons else measured[name] for name in _HRV_FIGURES}
        return {**figures, "null_reasons": {f"hrv.{name}": why for name, why in reasons.items()}}

    def _over(self, parts: Parts) -> Figures:
        """A group or an episode counts in the part in which it begins."""
        rows = _rows_in(self._beats["sample"], parts)
        labels = self._labels[rows]
        counts = {label: int(np.count_nonzero(labels == ord(label))) for label in LABELS}
        shares = {label: _percent(count, len(labels)) for label, count in counts.items()}
        episodes = _beginning_in(self._episodes, parts)
        ectopy = {
            label: self._ectopy(len(singles[_rows_in(singles, parts)]), _beginning_in(found, parts))
            for label, (singles, found) in self._groups.items()
        }
        analysed = self._readable(parts)
        af, flutter = (sum(spans.covered(found, *part) for part in parts) for found in self._atrial)
        averages = _rows_in(self._averages["sample"], parts)
        figures = {
            "start_s": self._seconds(parts[0][0]),
            "duration_s": self._seconds(sum(stop - start for start, stop in parts)),
            "analyzed_s": self._seconds(analysed),
            "beats": len(labels),
            "counts": counts,
            "burden_percent": shares,
            "paced_percent": shares["P"],
            "heart_rate_bpm": self._heart_rates(self._rr_samples[rows], parts),
            "episodes": dict(sorted(Counter(episode.kind for episode in episodes).items())),
            "longest_pause": self._longest_pause(episodes),
            "ventricular": ectopy["V"],
            "supraventricular": ectopy["S"],
            "af_s": self._seconds(af),
            "af_burden_percent": _percent(af, analysed),
            "flutter_s": self._seconds(flutter),
            "flutter_burden_percent": _percent(flutter, analysed),
            "intervals_ms": {name: _median(self._intervals_ms[name][averages]) for name in INTERVALS},
        }
        reasons = _null_reasons(figures)
        if not len(labels):
            reasons["heart_rate_bpm"] = reasons["burden_percent"]
        if self._pacemaker:
            figures["pacing"], why = self._pacemaker.figures(rows, episodes)
            reasons |= why
        return {**figures, "null_reasons": reasons}

    def _readable(self, parts: Parts) -> int:
        return sum(stop - start - spans.covered(self._unreadable, start, stop) for start, stop in parts)

    def _seconds(self, samples: float) -> float:
        return round(float(samples) / self._rate_hz, 6)

    def _heart_rates(self, rr_samples: NDArray[np.int64], parts: Parts) -> Figures:
        within = _rows_in(self._rates[1], parts)
        rates_bpm, times = (each[within] for each in self._rates)
        figures: Figures = dict.fromkeys(("mean", "min", "max", "min_at_s", "max_at_s"))
        if count := int(np.count_nonzero(is_measured := rr_samples != ABSENT)):
            figures["mean"] = round(60 * self._rate_hz / (int(rr_samples.sum(where=is_measured)) / count), 2)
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

    def _ectopy(self, singles: int, found: list[Group]) -> Figures:
        runs = [group for group in found if group.beats >= self._limits.run_beats]
        return {
            "singles": singles,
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


def mean_rates(beats: AnyBeats, rate_hz: float) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """The rate over each few intervals in a row, and the sample at their middle."""
    measured = np.flatnonzero(beats["rr_samples"] != ABSENT).astype(np.int32)
    if not (count := min(EXTREME_INTERVALS, len(measured))):
        return np.empty(0), np.empty(0, np.int64)
    windows = len(measured) - count + 1
    wanted = measured[count - 1 :] - measured[:windows] == count - 1  # those with no break
    wanted |= not wanted.any()

    def rates_bpm(rows: slice) -> NDArray[np.float64]:
        lengths = beats["rr_samples"][measured[rows.start : rows.stop + count - 1]]
        return 60 * rate_hz * count / np.convolve(lengths, np.ones(count), "valid")

    middles = by_chunks(lambda rows: beats["sample"][measured[(count - 1) // 2 :][rows]], windows)
    return kept_in_place(by_chunks(rates_bpm, windows), wanted), kept_in_place(middles, wanted)


def intervals_of_rate(beats: AnyBeats, sample: int) -> list[tuple[int, int]]:
    """The start and stop of each interval in the mean that `mean_rates` puts at this sample."""
    measured = np.flatnonzero(beats["rr_samples"] != ABSENT)
    count = min(EXTREME_INTERVALS, len(measured))
    first = max(0, int(measured.searchsorted(bisect_left(beats["sample"], sample))) - (count - 1) // 2)
    closing = np.asarray(beats[measured[first : first + count]])
    return [(int(beat["sample"] - beat["rr_samples"]), int(beat["sample"])) for beat in closing]


def _rows_in(samples: NDArray[np.int64], parts: Parts) -> slice | NDArray[np.bool_]:
    """NumPy's own search would copy a table's column each time."""
    each = [slice(*(bisect_left(samples, edge) for edge in part)) for part in parts]
    if len(each) == 1:
        return each[0]
    is_inside = np.zeros(len(samples), np.bool_)
    for rows in each:
        is_inside[rows] = True
    return is_inside


def _beginning_in(found: Sequence[Event], parts: Parts) -> list[Event]:
    rows = (slice(*(bisect_left(found, edge, key=_START) for edge in part)) for part in parts)
    return [each for some in rows for each in found[some]]


def _percent(part: float, whole: float) -> float | None:
    return round(100 * float(part) / whole, 3) if whole else None


def _median(values: NDArray[np.float64]) -> float | None:
    known = values[~np.isnan(values)]
    return round(median(known), 1) if len(known) else None


def _templates(beats: AnyBeats, labels: NDArray[np.uint8]) -> list[Figures]:
    numbers = beats["template"].clip(0)
    sizes = np.bincount(numbers)
    counts = {label: np.bincount(numbers[labels == ord(label)], minlength=len(sizes)) for label in LABELS}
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
