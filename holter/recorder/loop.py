"""The one sequential loop. It reads, stores, analyses, takes keys, draws and syncs."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from holter.fb.keys import Key, Keyboard
from holter.recorder.device.attendant import Attendant
from holter.recorder.screen import Display
from holter.recorder.signals import StopRequest
from holter.recorder.stages import Stages
from holter.recorder.status import Status
from holter.recorder.timer import Every, Ticker
from holter.sources.base import HoldsBack, Source, true_rate_hz
from holter.storage.recording.layout import FLUSH_S

# A block costs much the same whatever its length, so there is not one at every frame.
READ_S = 0.1  # it divides FLUSH_S, so that a read comes just before each flush
REPORT_S = 0.25
LONGEST_BLOCK_S = 10.0


@dataclass(frozen=True, slots=True)
class Pace:
    tick_s: float  # 0: as fast as the machine can
    batch_s: float  # how much signal the analysis waits for
    read_s: float = READ_S


WITH_SCREEN = Pace(tick_s=1 / 60, batch_s=READ_S / 2)  # each regular block, even if it is a little short
WITH_SCOPE = Pace(tick_s=1 / 60, batch_s=READ_S, read_s=1 / 60)
WITHOUT_SCREEN = Pace(tick_s=READ_S, batch_s=0.25)
FULL_SPEED = Pace(tick_s=0.0, batch_s=0.0)


@dataclass(slots=True)
class Loop:
    source: Source  # already started
    stages: Stages
    pace: Pace
    stop: StopRequest
    total_samples: float = math.inf
    keyboard: Keyboard | None = None
    display: Display | None = None
    report: Callable[[Status], None] | None = None
    attendant: Attendant | None = None

    def run(self) -> str:
        """Go on to the end, and say what ended it."""
        try:
            return self._run()
        finally:
            if self.attendant:
                self.attendant.take_presses()

    @property
    def _status(self) -> Status:
        return self.attendant.status if self.attendant else self.stages.status

    def _run(self) -> str:
        ticker = Ticker(self.pace.tick_s)
        read, sync, report = Every(self.pace.read_s), Every(FLUSH_S), Every(REPORT_S)
        ended_by, status = None, self._status
        while not (ended_by := ended_by or self.stop.reason):
            now_s = ticker.wait()
            keys = self.keyboard.poll() if self.keyboard else []
            reads = read.is_due(now_s) or not self.pace.tick_s
            if reads or Key.MARKER in keys:  # it marks the newest sample
                if not self._read(self._samples_due(now_s)):
                    return "end of input"
                if self.stages.samples + self.stages.unstored_samples >= self.total_samples:
                    return "time"
            for key in keys:
                self._press(key)
            if reads or keys or (self.attendant and self.attendant.has_presses):
                ended_by = self.attendant.tick() if self.attendant else None
                status = self._status
            if self.display and self.pace.tick_s:
                self.display.draw(now_s, status)
            if sync.is_due(now_s):
                self.stages.sync()
            if self.report and report.is_due(now_s):
                self.report(status)
        if isinstance(self.source, HoldsBack):
            self.source.release()
        if self.source.live:
            self._read(math.inf)
        return ended_by

    def _samples_due(self, now_s: float) -> float:
        """How many samples should have been read when this tick is over."""
        if self.source.live:
            return math.inf
        ahead = self.stages.samples + self._block_samples
        if not self.pace.tick_s:
            return ahead
        return min(ahead, self.stages.origin + int(now_s * true_rate_hz(self.source)))

    @property
    def _block_samples(self) -> int:
        return math.ceil(LONGEST_BLOCK_S * self.source.info.rate_hz)

    def _read(self, due: float) -> bool:
        """Take what is ready, up to sample `due`. False when the source has ended."""
        while (wanted := min(min(due, self.total_samples) - self.stages.samples, self._block_samples)) > 0:
            block = self.source.read(int(wanted))
            if block is None:
                return False
            if self.attendant and len(block.counts):
                self.attendant.note_arrival(block.stop)
            self.stages.take(block)
            if len(block.counts) < wanted:
                break
        return True

    def _press(self, key: Key) -> None:
        was_dark = self.display is not None and self.display.wake()
        if key is Key.STOP:
            self.stop.reason = "Ctrl+C"
        elif key is Key.MARKER and isinstance(self.source, HoldsBack):
            self.stages.mark(self.source.held_samples)
        elif key is Key.MARKER:
            self.stages.mark()
        elif self.display and not was_dark:
            self.display.use(lambda monitor: monitor.press(key))
