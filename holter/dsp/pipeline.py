"""Runs a stream of counts through every stage. Live recording and `holter analyze` share it."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from holter.dsp.atrial.network import judged
from holter.dsp.atrial.windows import AtrialMeter
from holter.dsp.beats import BeatFinder, Detected
from holter.dsp.derivative.probe import Probe
from holter.dsp.filters.decimator import Decimator
from holter.dsp.filters.display import DisplayFilter
from holter.dsp.gaps import GapFinder
from holter.dsp.pacing.brief import BriefSpikeFinder, are_brief
from holter.dsp.pacing.matcher import SpikeMatcher
from holter.dsp.pacing.spikes import SpikeFinder
from holter.dsp.vf.detector import VfDetector
from holter.dsp.waves.averages import BeatAverager
from holter.model.beats import PipelineOutput, Spikes
from holter.model.channels import ecg_columns
from holter.model.episodes import Episode
from holter.model.stream import LOST, Counts, Floats, StreamInfo, check_rate
from holter.model.thresholds import NETWORK


@dataclass(slots=True)
class _Block:
    """On its way through the stages, each of which adds its fields of the `PipelineOutput` to `found`."""

    rows: Floats
    filtered: Floats
    spikes: Spikes
    episodes: list[Episode]
    current: list[Episode]
    samples: int  # of the input so far
    last: bool
    detected: Detected = field(init=False)
    found: dict[str, Any] = field(default_factory=dict)


class Pipeline:
    """`push` runs the `stages` in turn. They share no state, so each may also run in a thread of its own."""

    def __init__(
        self,
        info: StreamInfo,
        filtered: bool = True,
        *,
        with_shapes: bool = False,
        averaged: bool = False,
        delineator: str = NETWORK,
        probe: Probe | None = None,
        batch_s: float = 0,
        frugal: bool = False,
    ) -> None:
        """Only ECG channels give beats.

        `filtered` makes the signal for the screen, `with_shapes` all that the labels and the rhythm need,
        and `averaged` the average beats. A `probe` keeps the steps of the derivative method.
        With `batch_s`, which is not for `push`, the first stage gives None until it has gathered that much.
        If `frugal`, a small `push` that could find nothing only filters. Nothing is found any later for it.
        """
        check_rate(info.rate_hz)
        self._channels = len(info.channels)
        self._columns = ecg_columns(info.channels)
        ecg = StreamInfo(info.rate_hz, tuple(info.channels[column] for column in self._columns))
        self._gaps = GapFinder(info.rate_hz)
        self._spikes = BriefSpikeFinder(ecg) if are_brief(info.rate_hz) else SpikeFinder(ecg)
        self._decimator = Decimator(info.rate_hz, len(self._columns))
        self._beats = BeatFinder(ecg, self._decimator.rate_hz, with_shapes, delineator, probe)
        self._fibrillation = VfDetector(ecg.channels) if with_shapes else None
        self._atria = AtrialMeter(len(self._columns), info.rate_hz)
        self._averager = BeatAverager(ecg, self._decimator.rate_hz, delineator) if averaged else None
        self._matcher = SpikeMatcher(info.rate_hz)
        self._display = DisplayFilter(info) if filtered else None
        self._display_decimator = Decimator(info.rate_hz, self._channels) if ecg != info else None
        self._samples = self._filtered_rows = self._pushed = 0
        self._skipped: list[tuple[int, int]] = []
        self._gathered: list[_Block] = []
        self._frugal = frugal
        self._batch, self._passed_on = batch_s * info.rate_hz, 0

    @property
    def stages(self) -> tuple[Callable[[Any], Any], ...]:
        """From a block of counts, and whether it is the last, to a `PipelineOutput`."""
        return self._decimate, self._detect, self._measure, self._average, self._read_rhythm, self._output

    def skip(self, start: int, stop: int) -> None:
        """Find nothing in these samples, which are yet to be pushed, and do not call them a gap."""
        self._skipped.append((start, stop))

    def push(self, counts: Counts) -> PipelineOutput:
        return self._advance(counts, last=False)

    def finish(self) -> PipelineOutput:
        return self._advance(np.empty((0, self._channels), np.int16), last=True)

    def _advance(self, counts: Counts, last: bool) -> PipelineOutput:
        item: Any = counts, last
        for stage in self.stages:
            if (item := stage(item)) is None:
                return self._only_filtered(self._gathered[-1])
        return cast(PipelineOutput, item)

    def _could_wait(self) -> bool:
        if not self._frugal:
            return self._pushed - self._passed_on < self._batch
        newest = self._gathered[-1]
        has_news = len(newest.spikes) or newest.episodes or newest.current
        return not has_news and self._beats.could_wait(sum(block.rows.shape[1] for block in self._gathered))

    def _only_filtered(self, block: _Block) -> PipelineOutput:
        filtered, block.filtered = block.filtered, block.filtered[:0]
        start, self._filtered_rows = self._filtered_rows, self._filtered_rows + len(filtered)
        return PipelineOutput(start, filtered, samples=block.samples, only_filtered=True)

    def _decimate(self, given: tuple[Counts, bool]) -> _Block | None:
        counts, last = given
        ecg = counts.take(self._columns, axis=1) if self._display_decimator else counts
        gaps = self._gaps.finish() if last else self._gaps.push(ecg)
        ecg, spikes = self._spikes.push(self._without_skipped(ecg), last)
        self._samples += len(ecg)
        rows = self._decimator.push(ecg, last)
        filtered = self._filter(counts, rows, last)
        self._gathered.append(_Block(rows, filtered, spikes, gaps, self._gaps.current, self._samples, last))
        if not last and self._could_wait():
            return None
        blocks, self._gathered, self._passed_on = self._gathered, [], self._pushed
        return _joined(blocks)

    def _detect(self, block: _Block) -> _Block:
        block.detected = self._beats.find(block.rows, block.samples, block.last)
        block.episodes += block.detected.unreadable
        block.current += block.detected.flat_now
        return block

    def _measure(self, block: _Block) -> _Block:
        beats, shapes, p_waves = self._beats.measure(block.detected)
        self._matcher.push(block.spikes, beats, block.detected.settled)
        block.found.update(beats=beats, beat_shapes=shapes, p_waves=p_waves)
        return block

    def _average(self, block: _Block) -> _Block:
        if self._averager:
            block.found["averages"] = self._averager.push(block.rows, block.found["beats"], block.last)
        return block

    def _read_rhythm(self, block: _Block) -> _Block:
        if self._fibrillation is None:
            return block
        vf, steps, cycle_peaks = self._fibrillation.push(block.detected.smooth, block.last)
        steps["start"], steps["stop"] = map(self._beats.input_samples, (steps["start"], steps["stop"]))
        block.episodes += [self._beats.episode("vf", *span, block.samples) for span in vf]
        if (since := self._fibrillation.since) is not None:
            block.current.append(self._beats.episode("vf", since, sys.maxsize, block.samples))
        block.found.update(steps=steps, cycle_peaks=self._beats.input_samples(cycle_peaks))
        return block

    def _output(self, block: _Block) -> PipelineOutput:
        found, detected = block.found, block.detected
        if self._fibrillation:
            beats, shapes = found["beats"], found["beat_shapes"]
            atrial = judged(*self._atria.push(detected.smooth, beats, shapes, detected.settled, block.last))
            found.update(atrial=atrial, readable_until=detected.readable_until, current=tuple(block.current))
        # Brief spikes may be bad samples.
        spikes = block.spikes if isinstance(self._spikes, SpikeFinder) else block.spikes[:0]
        start, self._filtered_rows = self._filtered_rows, self._filtered_rows + len(block.filtered)
        found.update(spikes=spikes, episodes=tuple(block.episodes), samples=block.samples)
        return PipelineOutput(start, block.filtered, **found)

    def _without_skipped(self, ecg: Counts) -> Counts:
        first, self._pushed = self._pushed, self._pushed + len(ecg)
        self._skipped = [(start, stop) for start, stop in self._skipped if stop > first]
        if now := [(start, stop) for start, stop in self._skipped if start < self._pushed]:
            ecg = ecg.copy()
            for start, stop in now:
                ecg[max(start - first, 0) : stop - first] = LOST
        return ecg

    def _filter(self, counts: Counts, ecg_rows: Floats, last: bool) -> Floats:
        if self._display is None:
            return np.empty((0, self._channels), np.float32)
        return self._display.push(
            self._display_decimator.push(counts, last) if self._display_decimator else ecg_rows, last
        )


def _joined(blocks: list[_Block]) -> _Block:
    whole = blocks[-1]
    if len(blocks) > 1:
        whole.rows = np.concatenate([block.rows for block in blocks], axis=1)
        whole.filtered = np.concatenate([block.filtered for block in blocks])
        whole.spikes = np.concatenate([block.spikes for block in blocks])
        whole.episodes = [gap for block in blocks for gap in block.episodes]
    return whole
