"""Finds pauses, slow and fast rates, and the episodes of atrial fibrillation."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from holter.analysis.episodes.ectopy import ectopic_episodes
from holter.model import spans
from holter.model.beats import ABSENT, Beats, Episode, is_unreadable
from holter.model.thresholds import Thresholds

_MEDIAN_INTERVALS = 7
_BRIDGED_S = 3.0  # a rate that is the same on both sides of so short a break has lasted through it
_AF_BRIDGED_S = 30.0


def rhythm_episodes(
    beats: Beats, others: Sequence[Episode], stop: int, rate_hz: float, limits: Thresholds
) -> list[Episode]:
    """Those that follow from the labelled beats. `others` say where the signal could not be read."""
    return [
        *pauses(beats, others, stop, rate_hz, limits.pause_s),
        *_rate_episodes(beats, rate_hz, limits),
        *ectopic_episodes(beats, rate_hz, limits),
    ]


def pauses(
    beats: Beats, others: Sequence[Episode], stop: int, rate_hz: float, pause_s: float
) -> list[Episode]:
    """A pause begins at a beat. Lost samples may cut it in parts, but any other break ends it."""
    times = np.append(beats["sample"], stop)
    long = np.flatnonzero(np.diff(times) >= pause_s * rate_hz).tolist()
    if not long:
        return []
    gaps = spans.merged(e for e in others if e.kind == "gap")
    breaks = spans.merged(e for e in others if e.kind == "vf" or (is_unreadable(e) and e.kind != "gap"))
    episodes = []
    for index in long:
        beat, following = int(times[index]), int(times[index + 1])
        heard = spans.outside(breaks, beat, following)
        for start, end in spans.outside(gaps, *heard[0]) if heard and heard[0][0] == beat else ():
            if (seconds := (end - start) / rate_hz) >= pause_s:
                whole = (start, end) == (beat, following) and index + 1 < len(beats)
                episodes.append(
                    Episode("pause", start, end, f"{'' if whole else 'at least '}{seconds:.2f} s")
                )
    return episodes


def _rate_episodes(beats: Beats, rate_hz: float, limits: Thresholds) -> list[Episode]:
    """Pairs of intervals even out bigeminy, and their median passes over a single pause."""
    measured = beats[beats["rr_samples"] != ABSENT]
    if len(measured) < 2:
        return []
    ends, lengths = measured["sample"], measured["rr_samples"]
    starts = ends - lengths
    pairs = np.pad(
        (lengths[1:] + lengths[:-1]) / 2, (1 + _MEDIAN_INTERVALS // 2, _MEDIAN_INTERVALS // 2), "reflect"
    )
    rates_bpm = (
        60 * rate_hz / np.median(np.lib.stride_tricks.sliding_window_view(pairs, _MEDIAN_INTERVALS), axis=1)
    )
    episodes = []
    breaks = starts[1:] - ends[:-1] > _BRIDGED_S * rate_hz
    for kind, is_beyond, limit_bpm, word, extreme in (
        ("bradycardia", np.less, limits.bradycardia_bpm, "lowest", np.min),
        ("tachycardia", np.greater, limits.tachycardia_bpm, "highest", np.max),
    ):
        for first, stop in spans.runs(is_beyond(rates_bpm, limit_bpm), breaks):
            mean_bpm = 60 * rate_hz / lengths[first:stop].mean()
            lasts = ends[stop - 1] - starts[first] >= limits.rate_min_s * rate_hz
            if lasts and is_beyond(mean_bpm, limit_bpm):
                detail = f"mean {mean_bpm:.0f} bpm, {word} {extreme(rates_bpm[first:stop]):.0f}"
                episodes.append(Episode(kind, int(starts[first]), int(ends[stop - 1]), detail))
    return episodes


def af_episodes(
    beats: Beats, in_af: NDArray[np.bool_], start: int, stop: int, rate_hz: float, least_s: float
) -> list[Episode]:
    """One that fills most of a short input counts, however short."""
    times, episodes = beats["sample"], []
    for first, after in spans.runs(in_af, np.diff(times) > _AF_BRIDGED_S * rate_hz):
        begins, ends = int(times[first]), int(times[after - 1])
        begins = start if first == 0 and begins - start < _BRIDGED_S * rate_hz else begins
        ends = stop if after == len(times) and stop - ends < _BRIDGED_S * rate_hz else ends
        lengths = beats["rr_samples"][first + 1 : after]
        lengths = lengths[lengths != ABSENT]
        if len(lengths) >= _MEDIAN_INTERVALS and ends - begins >= min(least_s * rate_hz, (stop - start) / 2):
            episodes.append(Episode("af", begins, ends, f"mean {60 * rate_hz / lengths.mean():.0f} bpm"))
    return episodes
