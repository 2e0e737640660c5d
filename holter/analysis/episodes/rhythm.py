"""Gathers the episodes of rhythm, and finds bradycardia and tachycardia."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from holter.analysis.episodes.ectopy import ectopic_episodes
from holter.analysis.episodes.pauses import pauses
from holter.analysis.medians import running_medians
from holter.model import spans
from holter.model.beats import ABSENT
from holter.model.chunks import by_chunks
from holter.model.episodes import Episode
from holter.model.packed_beats import AnyBeats
from holter.model.thresholds import Thresholds

_MEDIAN_INTERVALS = 7
_BRIDGED_S = 3.0  # a rate that is the same on both sides of so short a break has lasted through it


def rhythm_episodes(
    beats: AnyBeats, others: Sequence[Episode], stop: int, rate_hz: float, limits: Thresholds
) -> list[Episode]:
    """Those that follow from the labelled beats. `others` say where the signal could not be read."""
    return [
        *pauses(beats, others, stop, rate_hz, limits.pause_s),
        *_rate_episodes(beats, rate_hz, limits),
        *ectopic_episodes(beats, rate_hz, limits),
    ]


def _rates_bpm(lengths: NDArray[np.int64], rate_hz: float) -> NDArray[np.float64]:
    """Pairs of intervals even out bigeminy, and their median passes over a single pause."""
    pairs = np.pad(
        (lengths[1:] + lengths[:-1]) / 2, (1 + _MEDIAN_INTERVALS // 2, _MEDIAN_INTERVALS // 2), "reflect"
    )
    medians = running_medians(pairs, _MEDIAN_INTERVALS)
    return np.divide(60 * rate_hz, medians, out=medians)


def _rate_episodes(beats: AnyBeats, rate_hz: float, limits: Thresholds) -> list[Episode]:
    measured = beats["rr_samples"] != ABSENT
    lengths = beats["rr_samples"][measured]
    if len(lengths) < 2:
        return []
    rates_bpm, ends = _rates_bpm(lengths, rate_hz), beats["sample"][measured]
    episodes = []
    breaks = by_chunks(
        lambda rows: ends[1:][rows] - lengths[1:][rows] - ends[rows] > _BRIDGED_S * rate_hz, len(ends) - 1
    )
    for kind, is_beyond, limit_bpm, word, extreme in (
        ("bradycardia", np.less, limits.bradycardia_bpm, "lowest", np.min),
        ("tachycardia", np.greater, limits.tachycardia_bpm, "highest", np.max),
    ):
        for first, stop in spans.runs(is_beyond(rates_bpm, limit_bpm), breaks):
            span = int(ends[first] - lengths[first]), int(ends[stop - 1])
            if span[1] - span[0] < limits.rate_min_s * rate_hz:
                continue
            mean_bpm = 60 * rate_hz / float(lengths[first:stop].mean())
            if is_beyond(mean_bpm, limit_bpm):
                peak_bpm = float(extreme(rates_bpm[first:stop]))
                detail = f"mean {mean_bpm:.0f} bpm, {word} {peak_bpm:.0f}"
                episodes.append(Episode(kind, *span, detail, rate_bpm=mean_bpm, extreme_bpm=peak_bpm))
    return episodes
