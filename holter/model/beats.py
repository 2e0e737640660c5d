"""What analysis finds. Positions are whole sample numbers of the input, counted from 0."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from holter.model.stream import Episode as Episode
from holter.model.stream import Floats

FILTERED_RATE_HZ = 500  # row k of the filtered signal lies at input sample k * rate_hz / 500
ABSENT = -1  # the position of a wave that is not there
LABELS = "NSVFPQ"
ALL_LEADS = "flat: all leads"  # the detail of a lead_off episode in which nothing can be read
DEVICE_ALL_LEADS = "device: all leads"  # likewise, by the device's own word: the samples are not analysed

WAVE_POINTS = ("p_on", "p", "p_off", "qrs_on", "q", "r", "s", "qrs_off", "t_on", "t", "t_off")
PACE_POINTS = ("pace_on", "pace", "pace_off")
BEAT = np.dtype(
    [
        ("sample", np.int64),  # the QRS complex's main peak, of either sign
        *((point, np.int64) for point in WAVE_POINTS + PACE_POINTS),
        ("rr_samples", np.int64),  # from the beat before; ABSENT when unreadable signal lies between
        ("label", "U1"),
        ("template", np.int32),  # from 1; ABSENT until the whole recording has been analysed
    ]
)
SPIKE = np.dtype([(point, np.int64) for point in PACE_POINTS])

Beats = NDArray[np.void]  # of BEAT
Spikes = NDArray[np.void]  # of SPIKE


@dataclass(frozen=True, slots=True)
class PipelineOutput:
    """What became final with one more block. Each part lags the input by its own delay."""

    filtered_start: int
    filtered: Floats  # (rows, channels) in each channel's unit; NaN in a gap
    beats: Beats = field(default_factory=lambda: np.empty(0, BEAT))
    spikes: Spikes = field(default_factory=lambda: np.empty(0, SPIKE))
    episodes: tuple[Episode, ...] = ()
    beat_shapes: Any = None  # an outline of each beat, for the labels: dsp.sketches.Sketches
    averages: Any = None  # ST and intervals of averaged beats: dsp.averages.Averages
    readable_until: int = 0  # before it, readable signal without a beat is a silent heart
    current: tuple[Episode, ...] = ()  # in progress, or recent; any may come again, and longer


def is_device_off(episode: Episode) -> bool:
    return (episode.kind, episode.detail) == ("lead_off", DEVICE_ALL_LEADS)


def is_unreadable(episode: Episode) -> bool:
    """Whether beats may have gone unseen in it."""
    all_off = episode.kind == "lead_off" and episode.detail in (ALL_LEADS, DEVICE_ALL_LEADS)
    return all_off or episode.kind in ("gap", "noise")


def shifted(findings: PipelineOutput, samples: int, rate_hz: float) -> PipelineOutput:
    """For an analysis that began `samples` into its input."""
    if not samples:
        return findings
    beats, spikes = findings.beats.copy(), findings.spikes.copy()
    for table, points in ((beats, ("sample", *WAVE_POINTS, *PACE_POINTS)), (spikes, PACE_POINTS)):
        for point in points if len(table) else ():
            table[point] += samples * (table[point] != ABSENT)
    if (averages := findings.averages) is not None:
        averages = averages.copy()
        for point in ("start", "stop", "sample"):
            averages[point] += samples
    episodes, current = (
        tuple(replace(e, start=e.start + samples, stop=e.stop + samples) for e in group)
        for group in (findings.episodes, findings.current)
    )
    return replace(
        findings,
        filtered_start=findings.filtered_start + round(samples * FILTERED_RATE_HZ / rate_hz),
        beats=beats,
        spikes=spikes,
        episodes=episodes,
        averages=averages,
        readable_until=findings.readable_until + samples,
        current=current,
    )
