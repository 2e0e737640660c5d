"""What the signal-processing pipeline gives for each block."""

from dataclasses import dataclass, field, replace

import numpy as np

from holter.model.beats import (
    ABSENT,
    BEAT,
    FILTERED_RATE_HZ,
    PACE_POINTS,
    SPIKE,
    WAVE_POINTS,
    Averages,
    Beats,
    BeatShapes,
    Spikes,
)
from holter.model.episodes import Episode
from holter.model.stream import Floats


@dataclass(frozen=True, slots=True)
class PipelineOutput:
    """What became final with one more block. Each part lags the input by its own delay."""

    filtered_start: int
    filtered: Floats  # (rows, channels) in each channel's unit; NaN in a gap
    beats: Beats = field(default_factory=lambda: np.empty(0, BEAT))
    spikes: Spikes = field(default_factory=lambda: np.empty(0, SPIKE))
    episodes: tuple[Episode, ...] = ()
    beat_shapes: BeatShapes | None = None
    averages: Averages | None = None
    readable_until: int = 0  # up to this sample, signal without a beat is a pause and not a loose electrode
    current: tuple[Episode, ...] = ()  # in progress, or recent; any may come again, and longer


def shifted(output: PipelineOutput, samples: int, rate_hz: float) -> PipelineOutput:
    """For an analysis that began `samples` into its input."""
    if not samples:
        return output
    beats, spikes = output.beats.copy(), output.spikes.copy()
    for table, points in ((beats, ("sample", *WAVE_POINTS, *PACE_POINTS)), (spikes, PACE_POINTS)):
        for point in points if len(table) else ():
            table[point] += samples * (table[point] != ABSENT)
    if (averages := output.averages) is not None:
        averages = averages.copy()
        for point in ("start", "stop", "sample"):
            averages[point] += samples
    episodes, current = (
        tuple(replace(e, start=e.start + samples, stop=e.stop + samples) for e in group)
        for group in (output.episodes, output.current)
    )
    return replace(
        output,
        filtered_start=output.filtered_start + round(samples * FILTERED_RATE_HZ / rate_hz),
        beats=beats,
        spikes=spikes,
        episodes=episodes,
        averages=averages,
        readable_until=output.readable_until + samples,
        current=current,
    )
