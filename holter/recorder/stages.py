"""Takes each block through storage, analysis and the screen, in that order."""

import math
from dataclasses import replace

import numpy as np

from holter.dsp.gaps import GapFinder
from holter.model.beats import PipelineOutput
from holter.model.episodes import is_device_off
from holter.model.pulse import Spo2Curve
from holter.model.stream import Block
from holter.recorder.alerts import LiveAlerts
from holter.recorder.events import LiveEvents
from holter.recorder.live_analysis import LiveAnalysis
from holter.recorder.meters import Meters
from holter.recorder.screen import Display
from holter.recorder.write_queue import WriteQueue
from holter.sources.base import Source
from holter.storage.recording.writer import RecordingWriter


class Stages:
    """Any stage may be missing. The source's first sample follows those that are stored already.

    The analysis takes batches of at least `batch_s`, as each push has a fixed cost. `alerts` come with -a.
    """

    def __init__(
        self,
        source: Source,
        queue: WriteQueue,
        analysis: LiveAnalysis | None = None,
        display: Display | None = None,
        alerts: LiveAlerts | None = None,
        batch_s: float = 0.0,
        total_samples: float = math.inf,
        spo2_curve: Spo2Curve | None = None,
    ) -> None:
        self._source, self._queue, self._analysis, self._display = source, queue, analysis, display
        self._events, self._alerts = LiveEvents(source, queue, display), alerts
        self._meters = Meters(
            source,
            queue.writer,
            counts_beats=analysis is not None,
            total_samples=total_samples,
            spo2_curve=spo2_curve,
        )
        self.samples = self.origin = queue.writer.samples if queue.writer else 0
        # Without -a the analysis stores nothing, so the gaps are found here.
        self._gaps = GapFinder(source.info.rate_hz, self.origin) if queue.writer and not alerts else None
        self._batch: list[Block] = []
        self._batch_samples = batch_s * source.info.rate_hz
        self._update_status()

    @property
    def unstored_samples(self) -> int:
        """Time off that was settled only afterwards. It counts towards the recording's length."""
        return self._queue.writer.unstored_samples if self._queue.writer else 0

    def take(self, block: Block) -> None:
        if not len(block.counts):
            return
        block = _shifted(block, self.origin) if self.origin else block
        for event in block.events:
            self._events.begin(event)
            if self._analysis and is_device_off(event):
                self._analysis.skip(event)
        self._queue.put(RecordingWriter.write, block)
        self._queue.give_way()
        self.samples = block.stop
        self._events.advance(block)
        self._batch.append(block)
        self._meters.loss.add(block)
        if self._meters.pulse:
            self._meters.pulse.add(block.sensors)
        if self._display:
            self._display.use(lambda monitor: monitor.add_raw(block))
        if block.stop - self._batch[0].start >= self._batch_samples:
            self._analyse_batch()
            self._update_status()

    def mark(self, held_samples: int = 0) -> None:
        self._events.mark(self.samples, held_samples)

    def sync(self) -> None:
        self._queue.sync(self._source.measured_rate_hz)

    def finish(self) -> None:
        """Flush what the stages still hold."""
        if self._batch:
            self._analyse_batch()
        if self._gaps:
            self._queue.put(RecordingWriter.add_detected_episode, *self._gaps.finish())
        for output in self._analysis.finish() if self._analysis else ():
            self._pass_on(output)
        self._update_status()
        if self._alerts:
            self._alerts.store_finished(math.inf)
        self._events.finish(self.samples)
        self._queue.wait()

    def _analyse_batch(self) -> None:
        blocks, self._batch = self._batch, []
        # Always a copy, so that no stage can change samples that wait to be stored.
        block = Block(blocks[0].start, np.concatenate([each.counts for each in blocks]))
        if self._gaps:
            self._queue.put(RecordingWriter.add_detected_episode, *self._gaps.push(block.counts))
        if self._alerts and self._events.electrodes.off:  # first, as they explain the flat leads
            self._alerts.update(self._events.electrodes.current, self.samples)
        for output in self._analysis.push(block) if self._analysis else ():
            self._pass_on(output)
        if self._alerts:
            self._alerts.store_finished(self.samples)

    def _pass_on(self, output: PipelineOutput) -> None:
        if len(output.beats) or len(output.spikes) or output.episodes:
            self._queue.put(RecordingWriter.add_pipeline_output, output, wakes=False)
            self._meters.heart.add(output.beats)
        if self._alerts and not output.only_filtered:
            self._alerts.update((*output.episodes, *output.current), self.samples)
        if self._display:
            self._display.use(lambda monitor: monitor.add_pipeline_output(output))

    def _update_status(self) -> None:
        self.status = self._meters.status(self.samples, self._events, self._alerts)


def _shifted(block: Block, samples: int) -> Block:
    events = tuple(replace(e, start=e.start + samples, stop=e.stop + samples) for e in block.events)
    sensors = tuple(replace(s, start=s.start + samples, stop=s.stop + samples) for s in block.sensors)
    return replace(block, start=block.start + samples, events=events, sensors=sensors)
