"""Labels beats as they come, by the rules of `holter analyze` on the recent beats alone."""

from dataclasses import replace

import numpy as np

from holter.analysis.conduction.block import overruled
from holter.analysis.episodes.atrial import atrial_episodes
from holter.analysis.episodes.pauses import pauses
from holter.analysis.episodes.rhythm import rhythm_episodes
from holter.analysis.labels.classify import label_beats
from holter.analysis.pacing.live import LivePacing
from holter.dsp.beat_shapes import QRS_PART
from holter.model.beats import BEAT, NO_ATRIAL_WINDOWS, NO_P_WAVES, Beats, BeatShapes, PipelineOutput, joined
from holter.model.episodes import Episode
from holter.model.thresholds import Thresholds

FEWEST_BEATS, MOST_BEATS = 160, 2000
_MOST_WINDOWS = MOST_BEATS // 5  # no window of the atria has fewer beats
_SPARE_S = 15.0  # kept beyond the longest time that a rule asks for
_P_WAVES_S = 60.0  # kept
_LONGEST_SKIP_S = 4.0
_SAME_SHAPE, _SAME_INTERVAL = 0.04, 0.07


class LiveRhythm:
    def __init__(self, limits: Thresholds) -> None:
        self._limits = limits
        self._pacing = LivePacing()
        self._beats = np.empty(0, BEAT)
        self._beat_shapes: BeatShapes | None = None
        self._p_waves = NO_P_WAVES
        self._breaks: list[Episode] = []
        self._atrial = NO_ATRIAL_WINDOWS
        self._normal_until = -1  # up to this sample, a beat like the one before is not classified

    def push(self, output: PipelineOutput, rate_hz: float) -> PipelineOutput:
        """Gives the new beats their labels, and adds the recent episodes to `current`."""
        output = self._with_rhythm(output, rate_hz)
        failures = self._pacing.push(output, rate_hz)
        return replace(output, current=(*output.current, *failures)) if failures else output

    def _with_rhythm(self, output: PipelineOutput, rate_hz: float) -> PipelineOutput:
        self._breaks += output.episodes
        if len(output.p_waves):
            waves, self._normal_until = np.concatenate((self._p_waves, output.p_waves)), -1
            self._p_waves = waves[waves["sample"] > waves["sample"][-1] - _P_WAVES_S * rate_hz]
        if len(output.atrial):
            self._atrial = np.concatenate((self._atrial[-_MOST_WINDOWS:], output.atrial))
        if output.beat_shapes:
            self._remember(output.beats, output.beat_shapes, rate_hz)
        if self._beat_shapes is None:
            self._breaks.clear()
            return output
        new, limits, breaks = output.beats.copy(), self._limits, [*self._breaks, *output.current]
        newest = int(self._beats["sample"][-1])
        until = max(output.readable_until, newest)
        if not len(new):
            if until - newest < limits.pause_s * rate_hz:
                return output
            found = pauses(self._beats[-1:], breaks, until, rate_hz, limits.pause_s)
        elif len(new) == 1 and newest < self._normal_until and self._is_like_the_last(self._beat_shapes):
            new["label"], found = "N", []
        else:
            beats = self._beats.copy()
            in_af, _ = label_beats(beats, self._beat_shapes, breaks, rate_hz, self._atrial)
            new["label"] = beats["label"][-len(new) :]
            beats, in_af, found = overruled(beats, in_af, self._p_waves, rate_hz)
            if found:
                new["label"] = beats["label"][beats["sample"].searchsorted(new["sample"])]
            found += rhythm_episodes(beats, breaks, until, rate_hz, limits)
            found += atrial_episodes(
                beats, in_af, self._atrial, int(beats["sample"][0]), until, rate_hz, limits.af_min_s
            )
            self._normal_until = newest + round(_LONGEST_SKIP_S * rate_hz) * (new["label"][-1] == "N")
        return replace(output, beats=new, current=(*output.current, *found))

    def _is_like_the_last(self, beat_shapes: BeatShapes) -> bool:
        """Most beats are, and classifying them all would take a fifth of the recorder's time."""
        if len(self._beats) < 2 or self._beats["label"][-1] == "P":
            return False
        rr_before, rr = self._beats["rr_samples"][-2:].tolist()
        before, now = beat_shapes.waveforms[-2:, :, QRS_PART] * np.sqrt(beat_shapes.quality[-1])[:, None]
        same_shape = np.square(now - before).sum() < _SAME_SHAPE * (np.square(now) + np.square(before)).sum()
        return bool(same_shape and abs(rr - rr_before) < _SAME_INTERVAL * rr)

    def _remember(self, new: Beats, shapes: BeatShapes, rate_hz: float) -> None:
        beats = np.concatenate((self._beats, new))
        beat_shapes = joined([self._beat_shapes, shapes]) if self._beat_shapes else shapes
        needed_s = max(self._limits.af_min_s, self._limits.rate_min_s) + _SPARE_S
        needed = int(np.count_nonzero(beats["sample"] > beats["sample"][-1] - needed_s * rate_hz))
        recent = slice(-len(new) - min(max(needed, FEWEST_BEATS), MOST_BEATS), None)
        self._beats, self._beat_shapes = beats[recent], beat_shapes.take(recent)
        self._breaks = [episode for episode in self._breaks if episode.stop >= self._beats["sample"][0]]
