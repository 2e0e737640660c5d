"""Joins the buttons, the LED, the buzzer and the battery to one recording's loop."""

import math
import time
from collections import deque
from dataclasses import replace

from holter.recorder.device import battery_log
from holter.recorder.device.hardware import BUTTON, FLAT_BATTERY, Hardware
from holter.recorder.device.patterns import Condition
from holter.recorder.screen import Display
from holter.recorder.stages import Stages
from holter.recorder.status import Status
from holter.recorder.write_queue import WriteQueue
from holter.sources.base import HoldsBack, Source, true_rate_hz

ARRIVALS = 30
LOG_S = 60.0
SILENT_S = 3.0  # with no good sample for this long, there is a fault


class SampleClock:
    """Which sample was being taken at a time of the monotonic clock."""

    def __init__(self) -> None:
        self._arrivals: deque[tuple[float, int]] = deque(maxlen=ARRIVALS)

    def note(self, time_s: float, samples: int) -> None:
        """At least `samples` had been taken by `time_s`."""
        self._arrivals.append((time_s, samples))

    def sample_at(self, time_s: float, rate_hz: float) -> int | None:
        """Samples can only be seen late, so the arrival that was least late is the one to go by."""
        guesses = (samples - 1 + (time_s - seen_s) * rate_hz for seen_s, samples in self._arrivals)
        return round(max(guesses)) if self._arrivals else None


class Attendant:
    def __init__(
        self, hardware: Hardware, source: Source, stages: Stages, queue: WriteQueue, display: Display | None
    ) -> None:
        self._hardware, self._source, self._stages = hardware, source, stages
        self._queue, self._display = queue, display
        self._clock = SampleClock()
        self._began_s = self._good_s = time.monotonic()
        self._good_samples = 0
        self._logged_s = -math.inf

    @property
    def status(self) -> Status:
        battery = self._hardware.battery
        return replace(self._stages.status, battery=battery) if battery else self._stages.status

    @property
    def has_presses(self) -> bool:
        return bool(self._hardware.gestures)

    def note_arrival(self, samples: int) -> None:
        """Call it as soon as the source has given its first `samples`."""
        if self._hardware.panel:
            held = self._source.held_samples if isinstance(self._source, HoldsBack) else 0
            self._clock.note(time.monotonic(), self._stages.origin + samples + held)

    def tick(self) -> str | None:
        """Says what ends the recording, if anything does."""
        hardware, status, now_s = self._hardware, self._stages.status, time.monotonic()
        if (good_samples := status.samples - status.lost_samples) != self._good_samples:
            self._good_samples, self._good_s = good_samples, now_s
        fault = now_s - self._good_s > SILENT_S
        hardware.show(Condition(True, False, status.electrodes_off, hardware.is_low, fault))
        is_flat = hardware.is_flat
        if is_flat or now_s >= self._logged_s + LOG_S:
            self._log_battery(now_s)
        switched = self.take_presses()
        return FLAT_BATTERY if is_flat else BUTTON if switched else None

    def take_presses(self) -> bool:
        """Marks the events, and says whether a long press came."""
        gestures, stages, switched = self._hardware.gestures, self._stages, False
        while gestures:
            gesture = gestures[0]
            if gesture.marks:
                sample = self._clock.sample_at(gesture.down_s, true_rate_hz(self._source))
                if sample is None:  # it waits for the first samples
                    break
                stages.mark(max(sample, stages.origin) + 1 - stages.samples)
                if self._hardware.panel:
                    self._hardware.panel.confirm_marker()
            # One who is not sure that the first long press took may have begun another.
            switched |= gesture.switches and gesture.down_s >= self._began_s
            if self._display:
                self._display.wake()
            gestures.popleft()
        return switched

    def _log_battery(self, now_s: float) -> None:
        status = self._stages.status
        if (verdict := self._hardware.verdict) and status.samples:  # an empty folder is to stay removable
            self._logged_s = now_s
            reading = replace(verdict.reading, percent=round(verdict.battery.percent))
            self._queue.put(battery_log.append, (status.recorded_s, reading))
