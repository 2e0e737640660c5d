"""The running figures on the screen and the status line."""

import math
import shutil
import time
from collections import Counter, deque
from pathlib import Path

import numpy as np

from holter.model.beats import ABSENT, Beats
from holter.model.pulse import Spo2Curve
from holter.model.sensors import PULSE
from holter.model.stream import LOST, Block
from holter.recorder.alerts import LiveAlerts
from holter.recorder.events import LiveEvents
from holter.recorder.pulse import LivePulse
from holter.recorder.status import Status
from holter.recorder.timer import Every
from holter.sources.base import ChecksFrames, Source, true_rate_hz
from holter.storage.recording.writer import RecordingWriter

AVERAGED_BEATS = 8
OLDEST_BEAT_S = 15.0
FREE_EVERY_S = 5.0
SILENCE_S = 6.0  # with no beat for this long the rate is unknown; beats are found 2 or 3 s late


class Meters:
    """A resumed recording's counts go on from those that the writer holds."""

    def __init__(
        self,
        source: Source,
        writer: RecordingWriter | None,
        *,
        counts_beats: bool,
        total_samples: float = math.inf,
        spo2_curve: Spo2Curve | None = None,
    ) -> None:
        self._source, self._counts_beats = source, counts_beats
        self._writer, self._folder = writer, writer.folder if writer else None
        self._checker = source if isinstance(source, ChecksFrames) else None
        self._total_samples, self._space = total_samples, SpaceMeter(self._folder)
        self.heart, self.loss = HeartRateMeter(source.info.rate_hz), LossMeter(source.info.rate_hz)
        curve = writer.manifest.spo2_curve if writer else spo2_curve
        self.pulse = LivePulse(source, curve) if PULSE in source.info.sensors else None
        if writer:
            self.heart.beats, self.loss.total = writer.tables.earlier_beats, writer.manifest.lost_samples
            self.loss.by_cause.update(writer.manifest.lost_by_cause)

    def status(self, samples: int, events: LiveEvents, alerts: LiveAlerts | None) -> Status:
        rate_hz = true_rate_hz(self._source)
        unstored = self._writer.unstored_samples if self._writer else 0
        return Status(
            samples=samples,
            lost_samples=self.loss.total,
            lost_by_cause=tuple(self.loss.by_cause.items()),
            lost_last_second=self.loss.last_second,
            recorded_s=samples / rate_hz,
            measured_rate_hz=self._source.measured_rate_hz,
            beats=self.heart.beats if self._counts_beats else None,
            heart_rate_bpm=self.heart.current_bpm(rate_hz, samples),
            mean_heart_rate_bpm=self.heart.mean_bpm(rate_hz),
            electrodes_off=events.electrodes.off,
            markers=events.markers,
            bad_frames=self._checker.bad_frames if self._checker else 0,
            folder=self._folder,
            alerts=alerts.showing(samples) if alerts else (),
            left_s=max(0, self._total_samples - samples - unstored) / rate_hz
            if self._total_samples < math.inf
            else None,
            pulse=self.pulse.pulse(samples) if self.pulse else None,
            free_bytes=self._space.free_bytes(),
        )


class SpaceMeter:
    def __init__(self, folder: Path | None) -> None:
        self._folder, self._due = folder, Every(FREE_EVERY_S)
        self._free_bytes: int | None = None

    def free_bytes(self) -> int | None:
        if self._folder and self._due.is_due(time.monotonic()):
            try:
                self._free_bytes = shutil.disk_usage(self._folder).free
            except OSError:
                self._free_bytes = None
        return self._free_bytes


class HeartRateMeter:
    """Counts beats, and averages the RR intervals that span no unreadable signal."""

    def __init__(self, nominal_rate_hz: float) -> None:
        self.beats = 0
        self._nominal_rate_hz = nominal_rate_hz
        self._recent: deque[tuple[float, int]] = deque(maxlen=AVERAGED_BEATS)  # time in s, RR in samples
        self._intervals = 0
        self._total_rr_samples = 0

    def add(self, beats: Beats) -> None:
        self.beats += len(beats)
        for sample, rr_samples in zip(beats["sample"].tolist(), beats["rr_samples"].tolist(), strict=True):
            if rr_samples != ABSENT:
                self._recent.append((sample / self._nominal_rate_hz, rr_samples))
                self._intervals += 1
                self._total_rr_samples += rr_samples

    def current_bpm(self, rate_hz: float, newest_sample: int) -> float | None:
        now_s = newest_sample / self._nominal_rate_hz
        if not self._recent or now_s - self._recent[-1][0] > SILENCE_S:
            return None
        rr_samples = [rr for time_s, rr in self._recent if now_s - time_s <= OLDEST_BEAT_S]
        return 60 * rate_hz * len(rr_samples) / sum(rr_samples)

    def mean_bpm(self, rate_hz: float) -> float | None:
        return 60 * rate_hz * self._intervals / self._total_rr_samples if self._intervals else None


class LossMeter:
    """Counts the slots in which any channel's sample is lost."""

    def __init__(self, nominal_rate_hz: float) -> None:
        self.total = 0
        self.by_cause: Counter[str] = Counter()
        self._second_samples = nominal_rate_hz
        self._recent = np.empty(0, np.intp)

    @property
    def last_second(self) -> int:
        return len(self._recent)

    def add(self, block: Block) -> None:
        for cause, count in block.lost_by_cause:
            self.by_cause[cause] += count
        if block.counts.min(initial=0) == LOST:
            slots = block.start + np.flatnonzero((block.counts == LOST).any(axis=1))
            self.total += len(slots)
            self._recent = np.concatenate([self._recent, slots])
        if len(self._recent):
            self._recent = self._recent[self._recent >= block.stop - self._second_samples]
