"""Labels beats as they come, by the rules of `holter analyze` on the recent beats alone."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from holter.analysis.conduction.block import overruled
from holter.analysis.episodes.atrial import atrial_episodes
from holter.analysis.episodes.pauses import pauses
from holter.analysis.episodes.rhythm import rhythm_episodes
from holter.analysis.labels.classify import label_beats
from holter.analysis.pacing.live import LivePacing
from holter.analysis.ventricular.evidence import EvidenceLog
from holter.analysis.ventricular.rules import with_ventricular_rules
from holter.analysis.ventricular.tachycardia import may_oscillate
from holter.dsp.beat_shapes import QRS_PART
from holter.model.beats import (
    ABSENT,
    BEAT,
    NO_ATRIAL_WINDOWS,
    NO_P_WAVES,
    Beats,
    BeatShapes,
    PipelineOutput,
    joined,
)
from holter.model.episodes import Episode, is_unreadable
from holter.model.thresholds import Thresholds

FEWEST_BEATS, MOST_BEATS = 160, 2000
_MOST_WINDOWS = MOST_BEATS // 5  # no window of the atria has fewer beats
_SPARE_S = 15.0  # kept beyond the longest time that a rule asks for
_P_WAVES_S, _STEPS_S = 60.0, 600.0  # kept
_LONGEST_SKIP_S = 4.0
_SAME_SHAPE, _SAME_INTERVAL = 0.04, 0.07


class _InAf(NamedTuple):
    """The last classification, if it ended in an episode of AF."""

    beats: Beats
    in_af: NDArray[np.bool_]
    breaks: list[Episode]
    found: list[Episode]
    newest: int


class LiveRhythm:
    def __init__(self, limits: Thresholds) -> None:
        self._limits = limits
        self._pacing = LivePacing()
        self._beats = np.empty(0, BEAT)
        self._beat_shapes: BeatShapes | None = None
        self._p_waves = NO_P_WAVES
        self._log = EvidenceLog()
        self._breaks: list[Episode] = []
        self._atrial = NO_ATRIAL_WINDOWS
        self._in_doubt = False
        self._normal_until = -1  # up to this sample, a beat like the one before is not classified
        self._in_af: _InAf | None = None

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
        if len(output.atrial) or output.episodes or any(map(_hides_beats, output.current)):
            self._in_af = None
        if len(output.atrial):
            self._atrial = np.concatenate((self._atrial[-_MOST_WINDOWS:], output.atrial))
        if output.beat_shapes:
            self._remember(output.beats, output.beat_shapes, rate_hz)
        self._log.add(output)
        if len(output.steps):
            self._log.forget(len(self._beats), int(output.steps["stop"][-1] - _STEPS_S * rate_hz))
        if self._beat_shapes is None:
            self._breaks.clear()
            return output
        new, limits, breaks = output.beats.copy(), self._limits, [*self._breaks, *output.current]
        newest = int(self._beats["sample"][-1])
        until = max(output.readable_until, newest)
        # The beat detector may lose a VT, which must not pass for a pause.
        self._in_doubt = may_oscillate(output.steps) if len(output.steps) else self._in_doubt
        if not len(new) and self._in_doubt and not len(output.steps):
            return output
        if not len(new) and not self._in_doubt:
            if until - newest < limits.pause_s * rate_hz:
                return output
            found = pauses(self._beats[-1:], breaks, until, rate_hz, limits.pause_s)
        elif len(new) == 1 and self._is_surely_normal(self._beat_shapes):
            new["label"], found = "N", []
        elif going_on := self._af_going_on(self._beat_shapes, until, rate_hz):
            new["label"], found = "N", going_on
        else:
            beats = self._beats.copy()
            in_af, _ = label_beats(beats, self._beat_shapes, breaks, rate_hz, self._atrial)
            beats, in_af, read = with_ventricular_rules(
                beats, in_af, breaks, self._log.last(len(beats)), rate_hz
            )
            breaks, until = list(read), max(until, int(beats["sample"][-1]))
            new["label"] = beats["label"][beats["sample"].searchsorted(new["sample"])]
            beats, in_af, found = overruled(beats, in_af, self._p_waves, rate_hz)
            if found:  # a P wave that was taken for the newest beat is gone
                new["label"] = beats["label"].take(beats["sample"].searchsorted(new["sample"]), mode="clip")
            has_block = bool(found)
            found += self._episodes(beats, in_af, breaks, until, rate_hz)
            is_af = in_af[-1] and not has_block and any(e.kind == "af" and e.stop >= newest for e in found)
            self._in_af = _InAf(beats, in_af, breaks, found, newest) if is_af else None
            self._normal_until = newest + round(_LONGEST_SKIP_S * rate_hz) * (beats["label"][-1] == "N")
        return replace(output, beats=new, current=(*output.current, *found))

    def _episodes(
        self, beats: Beats, in_af: NDArray[np.bool_], breaks: list[Episode], until: int, rate_hz: float
    ) -> list[Episode]:
        first, least_s = int(beats["sample"][0]), self._limits.af_min_s
        return [
            *rhythm_episodes(beats, breaks, until, rate_hz, self._limits),
            *atrial_episodes(beats, in_af, self._atrial, first, until, rate_hz, least_s),
        ]

    def _af_going_on(self, beat_shapes: BeatShapes, until: int, rate_hz: float) -> list[Episode]:
        """The episodes, if the beats since the last classification only prolong them.

        No beat is early in AF, so one of the usual shape is normal whatever its interval.
        """
        last = self._in_af
        if last is None or self._in_doubt or self._beats["sample"][-1] >= self._normal_until:
            return []
        since = self._beats[self._beats["sample"] > last.newest]
        if not 0 < len(since) < len(self._beats) or (since["label"] == "P").any():
            return []
        if (since["rr_samples"] == ABSENT).any():
            return []
        if not all(_is_like_the_one_before(beat_shapes, -1 - k) for k in range(len(since))):
            return []
        since["label"] = "N"
        in_af = np.concatenate((last.in_af, np.ones(len(since), np.bool_)))
        found = self._episodes(np.concatenate((last.beats, since)), in_af, last.breaks, until, rate_hz)
        known = {(episode.kind, episode.start) for episode in last.found}
        return found if all((episode.kind, episode.start) in known for episode in found) else []

    def _is_surely_normal(self, beat_shapes: BeatShapes) -> bool:
        """Most beats are like the last. Classifying them all would take a fifth of the recorder's time."""
        if self._in_doubt or self._beats["sample"][-1] >= self._normal_until:
            return False
        if len(self._beats) < 2 or self._beats["label"][-1] == "P":
            return False
        rr_before, rr = self._beats["rr_samples"][-2:].tolist()
        return abs(rr - rr_before) < _SAME_INTERVAL * rr and _is_like_the_one_before(beat_shapes, -1)

    def _remember(self, new: Beats, shapes: BeatShapes, rate_hz: float) -> None:
        beats = np.concatenate((self._beats, new))
        beat_shapes = joined([self._beat_shapes, shapes]) if self._beat_shapes else shapes
        needed_s = max(self._limits.af_min_s, self._limits.rate_min_s) + _SPARE_S
        needed = int(np.count_nonzero(beats["sample"] > beats["sample"][-1] - needed_s * rate_hz))
        recent = slice(-len(new) - min(max(needed, FEWEST_BEATS), MOST_BEATS), None)
        self._beats, self._beat_shapes = beats[recent], beat_shapes.take(recent)
        self._breaks = [episode for episode in self._breaks if episode.stop >= self._beats["sample"][0]]


def _is_like_the_one_before(beat_shapes: BeatShapes, beat: int) -> bool:
    weights = np.sqrt(beat_shapes.quality[beat])[:, None]
    before, now = (beat_shapes.waveforms[each, :, QRS_PART] * weights for each in (beat - 1, beat))
    return bool(np.square(now - before).sum() < _SAME_SHAPE * (np.square(now) + np.square(before)).sum())


def _hides_beats(episode: Episode) -> bool:
    return episode.kind == "vf" or is_unreadable(episode)
