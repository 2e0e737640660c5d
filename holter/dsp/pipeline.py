"""Runs a stream of counts through every stage. Live recording and `holter analyze` share it."""

import sys

import numpy as np

from holter.dsp.atrial.network import judged
from holter.dsp.atrial.windows import AtrialMeter
from holter.dsp.beats import BeatFinder
from holter.dsp.derivative.probe import Probe
from holter.dsp.filters.decimator import Decimator
from holter.dsp.filters.display import DisplayFilter
from holter.dsp.gaps import GapFinder
from holter.dsp.pacing.brief import BriefSpikeFinder, are_brief
from holter.dsp.pacing.matcher import SpikeMatcher
from holter.dsp.pacing.spikes import SpikeFinder
from holter.dsp.vf.detector import VfDetector
from holter.dsp.waves.averages import BeatAverager
from holter.model.beats import PipelineOutput
from holter.model.channels import ecg_columns
from holter.model.stream import LOST, Counts, Floats, StreamInfo, check_rate
from holter.model.thresholds import NETWORK


class Pipeline:
    def __init__(
        self,
        info: StreamInfo,
        filtered: bool = True,
        *,
        with_shapes: bool = False,
        averaged: bool = False,
        delineator: str = NETWORK,
        probe: Probe | None = None,
    ) -> None:
        """Only ECG channels give beats.

        `filtered` makes the signal for the screen, `with_shapes` all that the labels and the rhythm need,
        and `averaged` the average beats. A `probe` keeps the steps of the derivative method.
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

    def skip(self, start: int, stop: int) -> None:
        """Find nothing in these samples, which are yet to be pushed, and do not call them a gap."""
        self._skipped.append((start, stop))

    def push(self, counts: Counts) -> PipelineOutput:
        return self._advance(counts, last=False)

    def finish(self) -> PipelineOutput:
        return self._advance(np.empty((0, self._channels), np.int16), last=True)

    def _advance(self, counts: Counts, last: bool) -> PipelineOutput:
        ecg = counts.take(self._columns, axis=1) if self._display_decimator else counts
        gaps = self._gaps.finish() if last else self._gaps.push(ecg)
        ecg, spikes = self._spikes.push(self._without_skipped(ecg), last)
        self._samples += len(ecg)
        rows = self._decimator.push(ecg, last)
        beats, beat_shapes, unreadable, smooth, p_waves = self._beats.push(rows, self._samples, last)
        self._matcher.push(spikes, beats, self._beats.settled)
        spikes = (
            spikes if isinstance(self._spikes, SpikeFinder) else spikes[:0]
        )  # brief ones may be bad samples
        filtered = self._filter(counts, rows, last)
        start, self._filtered_rows = self._filtered_rows, self._filtered_rows + len(filtered)
        episodes = (*gaps, *unreadable)
        averages = self._averager.push(rows, beats, last) if self._averager else None
        if self._fibrillation is None:
            return PipelineOutput(start, filtered, beats, spikes, episodes, averages=averages)
        vf, steps, cycle_peaks = self._fibrillation.push(smooth, last)
        steps["start"], steps["stop"] = map(self._beats.input_samples, (steps["start"], steps["stop"]))
        episodes += tuple(self._beats.episode("vf", *span) for span in vf)
        current = [*self._gaps.current, *self._beats.flat_now]
        if (since := self._fibrillation.since) is not None:
            current.append(self._beats.episode("vf", since, sys.maxsize))
        readable_until = self._beats.readable_until
        return PipelineOutput(
            start,
            filtered,
            beats,
            spikes,
            episodes,
            beat_shapes,
            averages,
            readable_until,
            tuple(current),
            p_waves,
            atrial=judged(*self._atria.push(smooth, beats, beat_shapes, self._beats.settled, last)),
            steps=steps,
            cycle_peaks=self._beats.input_samples(cycle_peaks),
        )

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
