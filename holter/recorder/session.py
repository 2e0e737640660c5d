"""One run from start to end: checks, opens the parts, runs the loop, and closes them in a safe order."""

import logging
import math
from collections.abc import Callable
from contextlib import ExitStack, closing, nullcontext, suppress
from dataclasses import replace

from holter.errors import DiskFullError, HolterError, UsageError
from holter.fb.keys import Keyboard
from holter.model.losses import in_words
from holter.model.stream import Block, check_rate
from holter.recorder.alerts import Announcer, LiveAlerts
from holter.recorder.device.attendant import Attendant
from holter.recorder.device.hardware import Hardware
from holter.recorder.guard import KernelLoader
from holter.recorder.live_analysis import LiveAnalysis
from holter.recorder.log import note
from holter.recorder.loop import FULL_SPEED, WITH_SCOPE, WITH_SCREEN, WITHOUT_SCREEN, Loop
from holter.recorder.saving import check_outputs, started
from holter.recorder.screen import Display
from holter.recorder.settings import Settings
from holter.recorder.signals import StopRequest
from holter.recorder.stages import Stages
from holter.recorder.status import Status, Summary
from holter.recorder.write_queue import WriteQueue
from holter.sources.base import Source, true_rate_hz
from holter.storage.recording.resume import mark_time_off
from holter.storage.recording.writer import RecordingWriter

PAUSED_BY = "SIGTERM"  # a restart or a shutdown, after which a resumable recording goes on

_log = logging.getLogger(__name__)


class Session:
    """The constructor checks the outputs. `report` is called with the status during the run."""

    def __init__(
        self,
        source: Source,
        settings: Settings,
        stop: StopRequest,
        report: Callable[[Status], None] | None,
        hardware: Hardware | None = None,
        kernels: KernelLoader | None = None,
    ) -> None:
        self._source, self._settings, self._stop, self._report = source, settings, stop, report
        self._total_samples = _total_samples(settings.duration_s, source.info.rate_hz)
        with_screen = WITH_SCOPE if settings.scope else WITH_SCREEN
        self._hardware, in_real_time = hardware, source.live or (hardware and hardware.is_attended)
        self._pace = with_screen if settings.screen else WITHOUT_SCREEN if in_real_time else FULL_SPEED
        wants_beats = settings.analysis or settings.drawing or (settings.heart_rate and source.live)
        self._analysing = wants_beats and settings.has_ecg
        self._kernels = kernels or KernelLoader(source.info, settings)
        if self._analysing:
            check_rate(source.info.rate_hz)
        check_outputs(settings)

    def run(self) -> Summary:
        source, settings = self._source, self._settings
        display = Display(settings, source.info, self._kernels) if settings.drawing else None
        if self._analysing and not source.live:
            has_pins = self._hardware and self._hardware.panel  # leaving at once would leave the LED lit
            with nullcontext() if has_pins or self._kernels.ready else self._stop.at_once():
                self._kernels.load()
        with ExitStack() as held:
            keyboard = self._open_keyboard(display, held)
            if display:
                held.callback(display.close)
                display.look(0.0)
            held.callback(source.close)
            with started(source, settings, self._total_samples) as writer:
                announcer = held.enter_context(
                    closing(Announcer(settings.on_alert, writer.folder if writer else None))
                )
                with closing(WriteQueue(writer, threaded=self._pace is not FULL_SPEED)) as queue:
                    summary = self._record(queue, keyboard, display, announcer)
            if display:
                self._kernels.wait()
                display.draw_last_frame(summary.status, settings.screenshot)
        if not summary.status.samples:  # an empty recording is removed
            return replace(summary, status=replace(summary.status, folder=None))
        return summary

    def _open_keyboard(self, display: Display | None, held: ExitStack) -> Keyboard | None:
        if self._pace is FULL_SPEED:
            return None
        # Plugged-in keyboards are grabbed, which is only fair while our picture hides the console.
        return held.enter_context(closing(Keyboard(use_evdev=display is not None and display.hides_console)))

    def _record(
        self, queue: WriteQueue, keyboard: Keyboard | None, display: Display | None, announcer: Announcer
    ) -> Summary:
        source, settings, writer = self._source, self._settings, queue.writer
        first = self._resume_after_gap(writer) if writer and writer.samples else None
        thresholds = settings.thresholds if settings.analysis else None
        analysis = None
        if self._analysing:
            analysis = LiveAnalysis(
                source,
                self._kernels,
                filtered=bool(display),
                thresholds=thresholds,
                delineator=settings.delineator,
            )
        alerts = LiveAlerts(source, queue, announcer) if settings.analysis else None
        stages = Stages(
            source,
            queue,
            analysis,
            display,
            alerts,
            self._pace.batch_s,
            self._total_samples,
            settings.spo2_curve,
        )
        self._log_start(stages.status)
        if (self._analysing or display) and source.live:
            self._kernels.load_in_background()
        loop = Loop(
            source, stages, self._pace, self._stop, self._total_samples, keyboard, display, self._report
        )
        if (hardware := self._hardware) and (hardware.panel or hardware.gauge):
            loop.attendant = Attendant(hardware, source, stages, queue, display)
        try:
            with closing(source):
                if first:
                    stages.take(first)
                ended_by = loop.run()
            stages.sync()  # the analysis may have a compile to wait for
            queue.wait()
        except HolterError as error:
            stages.finish()
            if not (writer and isinstance(error, DiskFullError)):
                raise
            note(f"finished: {error}", logging.ERROR)
            with suppress(DiskFullError):
                writer.close(source.measured_rate_hz)
            stored_s = writer.samples / true_rate_hz(source)  # the screen may have been ahead
            lost, causes = writer.manifest.lost_samples, tuple(writer.manifest.lost_by_cause.items())
            status = replace(stages.status, samples=writer.samples, lost_samples=lost, recorded_s=stored_s)
            status = replace(status, lost_by_cause=causes)
            return Summary(status, "disk full", settings.screenshot, error)
        stages.finish()
        if writer:
            why = f": {in_words(told)}" if (told := dict(stages.status.lost_by_cause)) else ""
            note(f"ended by {ended_by}, with {stages.status.lost_samples} samples lost{why}")
            writer.close(source.measured_rate_hz, complete=not (settings.resume and ended_by == PAUSED_BY))
        return Summary(stages.status, ended_by, settings.screenshot)

    def _resume_after_gap(self, writer: RecordingWriter) -> Block | None:
        """The samples that are waiting show when the source began, and so where the gap ends."""
        first = self._source.read(round(60 * self._source.info.rate_hz)) if self._source.live else None
        mark_time_off(writer, len(first.counts) if first else 0, self._total_samples)
        room = self._total_samples - writer.samples
        return (
            replace(first, counts=first.counts[: int(room)]) if first and room < len(first.counts) else first
        )

    def _log_start(self, status: Status) -> None:
        info = self._source.info
        _log.debug("%s at %g Hz", ", ".join(channel.name for channel in info.channels), info.rate_hz)
        if status.folder:
            _log.info("recording to %s", status.folder)
        else:
            _log.info("nothing is being saved: add -r for the samples, -a for the beats")


def _total_samples(duration_s: float | None, rate_hz: float) -> float:
    if duration_s is None:
        return math.inf
    if samples := round(duration_s * rate_hz):
        return samples
    raise UsageError(f"{duration_s:g} s is less than one sample at {rate_hz:g} Hz: give -t a longer time")
