"""Beats, pacing spikes, and what else the pipeline gives. Positions are sample numbers, from 0."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from holter.model.episodes import Episode
from holter.model.stream import Floats

FILTERED_RATE_HZ = 500  # row k of the filtered signal lies at input sample k * rate_hz / 500
ABSENT = -1  # the position of a wave that is not there
LABELS = "NSVFPQ"
OUTLINE_POINTS = 8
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
P_WAVE = np.dtype(  # what may be one, conducted or not
    [
        ("sample", np.int64),
        ("likeness", np.float32),  # to the patient's P wave: 1 for the same shape and size
        ("without_t", np.float32),  # the same, once the usual T wave is taken out
        ("clarity", np.float32),  # the power of the patient's P wave over that of the noise nearby
        ("as_beat", np.bool_),  # the detector found a beat here, but one as small as a P wave
    ]
)
ATRIAL_WINDOW = np.dtype(
    [
        ("start", np.int64),
        ("stop", np.int64),
        ("cycle_s", np.float32),  # of the atrial waves; NaN unless they repeat clearly
        ("af_odds", np.float32),  # log odds, against a rhythm that is neither
        ("flutter_odds", np.float32),
    ]
)

# What the waveform alone says of about a second.
RHYTHM_STEP = np.dtype(
    [
        ("start", np.int64),
        ("stop", np.int64),
        *((name, np.float32) for name in ("vf", "vt", "noise")),  # probabilities; the rest is other beats
        ("height", np.float32),  # as a share of the usual one; NaN if all leads are lost or flat
        ("cycle_s", np.float32),  # NaN unless it may be ventricular
        ("regularity", np.float32),  # the correlation of each cycle with the last
    ]
)

RhythmSteps = NDArray[np.void]  # of RHYTHM_STEP
Beats = NDArray[np.void]  # of BEAT
Spikes = NDArray[np.void]  # of SPIKE
PWaves = NDArray[np.void]  # of P_WAVE
NO_P_WAVES: PWaves = np.empty(0, P_WAVE)
Samples = NDArray[np.int64]
NO_SAMPLES: Samples = np.empty(0, np.int64)
Averages = NDArray[np.void]  # of average_dtype
AtrialWindows = NDArray[np.void]  # of ATRIAL_WINDOW
NO_ATRIAL_WINDOWS: AtrialWindows = np.empty(0, ATRIAL_WINDOW)
Waveforms = NDArray[np.int16]  # (beats, leads, points), in counts


def average_dtype(leads: int) -> np.dtype[np.void]:
    return np.dtype(
        [
            ("start", np.int64),
            ("stop", np.int64),
            ("beats", np.int64),  # how many were averaged
            ("sample", np.int64),  # of a typical one among them
            *((f"{name}_samples", np.float64) for name in ("rr", "pr", "qrs", "qt")),  # NaN if absent
            ("st", np.float32, (leads,)),  # in each lead's unit; NaN if unreadable
            ("p_height", np.float32, (leads,)),  # in each lead's unit, with its sign; NaN if absent
            ("outline", np.float32, (leads, OUTLINE_POINTS)),  # levels across the QRS; NaN in a lost lead
        ]
    )


class BeatShapes(NamedTuple):
    """What the classifier reads of each beat. Each field has a row for each beat."""

    fiducials: NDArray[np.int64]  # at 250 Hz; steadier than the main peak, which may flip
    p_odds: Floats  # log odds that there is a P wave
    quality: Floats  # (beats, leads)
    waveforms: Waveforms

    def take(self, beats: slice | NDArray[np.bool_]) -> "BeatShapes":
        return BeatShapes(
            self.fiducials[beats], self.p_odds[beats], self.quality[beats], self.waveforms[beats]
        )


def joined(parts: Sequence[BeatShapes]) -> BeatShapes:
    return BeatShapes(*map(np.concatenate, zip(*parts, strict=True)))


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
    p_waves: PWaves = field(default_factory=NO_P_WAVES.copy)  # only near long intervals
    atrial: AtrialWindows = field(default_factory=NO_ATRIAL_WINDOWS.copy)
    steps: RhythmSteps = field(default_factory=lambda: np.empty(0, RHYTHM_STEP))
    cycle_peaks: Samples = field(default_factory=NO_SAMPLES.copy)  # in the steps that may be ventricular
    samples: int = 0  # how many the pipeline has taken in
    only_filtered: bool = False  # the later stages did not run, so the other fields say nothing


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
    p_waves = output.p_waves.copy()
    p_waves["sample"] += samples
    atrial = output.atrial.copy()
    for point in ("start", "stop"):
        atrial[point] += samples
    steps = output.steps.copy()
    steps["start"], steps["stop"] = steps["start"] + samples, steps["stop"] + samples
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
        atrial=atrial,
        readable_until=output.readable_until + samples,
        current=current,
        p_waves=p_waves,
        steps=steps,
        cycle_peaks=output.cycle_peaks + samples,
    )
