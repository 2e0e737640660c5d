"""Takes each block through storage, analysis and the screen, in that order."""

import logging
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from holter.dsp.gaps import GapFinder
from holter.model.beats import Episode, PipelineOutput, is_device_off
from holter.model.stream import Block
from holter.recorder.alerts import AlertTracker, words
from holter.recorder.announcer import Announcer
from holter.recorder.batch import Batch
from holter.recorder.electrodes import ElectrodeWatch
from holter.recorder.live_analysis import LiveAnalysis
from holter.recorder.meters import HeartRateMeter, LossMeter
from holter.recorder.screen import Display
from holter.recorder.status import Status
from holter.recorder.write_queue import WriteQueue
from holter.sources.base import Source, true_rate_hz
from holter.storage.recording.writer import RecordingWriter

_log = logging.getLogger(__name__)


class Stages:
    """Any stage may be missing. The analysis takes batches of at least `batch_s`.

    The source's first sample follows those that the writer holds already. An `announcer` comes with -a.
    """

    def __init__(
        self,
        source: Source,
        *,
        writer: RecordingWriter | None,
        analysis: LiveAnalysis | None,
        display: Display | None,
        announcer: Announcer | None,
        batch_s: float,
        errands: WriteQueue | None = None,
    ) -> None:
        self._errands = errands or WriteQueue()
        rate_hz = source.info.rate_hz
        self.samples = self.origin = writer.samples if writer else 0
        self._source, self._writer, self._analysis, self._display = source, writer, analysis, display
        self._gaps = GapFinder(rate_hz, self.origin) if writer and not announcer else None
        self._announcer, self._alerts = announcer, AlertTracker(rate_hz)
        self._batch = Batch()
        self._batch_samples = batch_s * rate_hz
        self._electrodes = ElectrodeWatch(rate_hz)
        self._heart = HeartRateMeter(rate_hz)
        self._loss = LossMeter(rate_hz)
        self._markers = 0
        self._early_markers: list[int] = []  # on samples that have yet to come
        self._open_events: list[Episode] = []
        if writer:
            self._heart.beats, self._loss.total = writer.tables.earlier_beats, writer.manifest.lost_samples
            self._markers = sum(episode.kind == "marker" for episode in writer.tables.episodes)
        self.status = self._status()

    def take(self, block: Block) -> None:
        if not len(block.counts):
            return
        for event in block.events:
            self._begin_event(replace(event, start=self.origin + event.start, stop=self.origin + event.stop))
        if self.origin:
            block = Block(self.origin + block.start, block.counts, block.electrodes_off)
        if self._writer:
            self._errands.do(self._writer.write, block)
        self.samples = block.stop
        self._keep(self._electrodes.push(block))
        if self._open_events:
            self._keep([event for event in self._open_events if event.stop <= self.samples])
            self._open_events = [event for event in self._open_events if event.stop > self.samples]
        self._keep_markers(self.samples)
        self._batch.add(block)
        if self._display:
            self._display.use(lambda monitor: monitor.add_raw(block))
        if self._batch.samples >= self._batch_samples:
            self._analyse_batch()
            self.status = self._status()

    def mark(self, held_samples: int = 0) -> None:
        """Put an event marker on the newest sample, which the source may still hold."""
        sample = max(self.samples + held_samples - 1, 0)
        self._show_marker(sample)
        if held_samples:
            self._early_markers.append(sample)
        else:
            self._keep([Episode("marker", sample, sample)])
        _log.info("marker %d at %.1f s", self._markers, sample / true_rate_hz(self._source))

    def sync(self) -> None:
        if self._writer:
            self._errands.do_unless_waiting(self._writer.sync, self._source.measured_rate_hz)

    def finish(self) -> None:
        """Bring out what the stages still hold back."""
        if self._batch.samples:
            self._analyse_batch()
        if self._gaps:
            self._keep_found(self._gaps.finish())
        if self._analysis:
            self._pass_on(self._analysis.finish())
        self.status = self._status()
        self._keep_found(self._alerts.take_finished(math.inf))
        self._keep(self._electrodes.finish())
        self._keep([replace(event, stop=self.samples) for event in self._open_events])
        self._keep_markers(math.inf)
        self._errands.wait()

    def _keep_markers(self, before: float) -> None:
        while self._early_markers and self._early_markers[0] < before:
            sample = min(self._early_markers.pop(0), max(self.samples - 1, 0))
            self._keep([Episode("marker", sample, sample)])

    def _begin_event(self, event: Episode) -> None:
        self._open_events.append(event)
        if event.kind == "marker":
            self._show_marker(event.start)
        if self._analysis and is_device_off(event):
            self._analysis.skip(event)

    def _show_marker(self, sample: int) -> None:
        self._markers += 1
        if self._display:
            self._display.use(lambda monitor: monitor.add_marker(sample))

    def _analyse_batch(self) -> None:
        block = self._batch.take()
        self._loss.add(block)
        if self._gaps:
            self._keep_found(self._gaps.push(block.counts))
        if self._analysis:
            self._pass_on(self._analysis.push(block))
        self._watch(self._electrodes.current)
        self._keep_found(self._alerts.take_finished(self.samples))

    def _pass_on(self, found: Iterable[PipelineOutput]) -> None:
        for findings in found:
            self._pass_on_one(findings)

    def _pass_on_one(self, findings: PipelineOutput) -> None:
        if self._writer:
            self._errands.do(self._writer.add_findings, findings)
        self._heart.add(findings.beats)
        self._watch((*findings.episodes, *findings.current))
        if self._display:
            self._display.use(lambda monitor: monitor.add_findings(findings))

    def _watch(self, episodes: Sequence[Episode]) -> None:
        if self._announcer and episodes:
            for alert in self._alerts.update(episodes, self.samples):
                self._announcer.announce(alert, true_rate_hz(self._source))

    def _keep(self, events: list[Episode]) -> None:
        if self._writer:
            for event in events:
                self._errands.do(self._writer.add_event, event)

    def _keep_found(self, episodes: list[Episode]) -> None:
        if self._writer:
            for episode in episodes:
                self._errands.do(self._writer.add_found, episode)

    def _status(self) -> Status:
        rate_hz = true_rate_hz(self._source)
        return Status(
            samples=self.samples,
            lost_samples=self._loss.total,
            lost_last_second=self._loss.last_second,
            recorded_s=self.samples / rate_hz,
            measured_rate_hz=self._source.measured_rate_hz,
            beats=self._heart.beats if self._analysis else None,
            heart_rate_bpm=self._heart.current_bpm(rate_hz, self.samples),
            mean_heart_rate_bpm=self._heart.mean_bpm(rate_hz),
            electrodes_off=self._electrodes.off,
            markers=self._markers,
            folder=self._writer.folder if self._writer else None,
            alerts=tuple(map(words, self._alerts.showing(self.samples))),
        )
