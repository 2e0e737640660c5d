"""The status, as the screen's panel takes it."""

import math
import time
from typing import TYPE_CHECKING

from holter.recorder.status import Status
from holter.storage.recording.clocks import wall_clock_is_set

if TYPE_CHECKING:  # it brings in the compiler, which the first samples do not wait for
    from holter.fb.panel import Vitals

ASK_CLOCK_EVERY_S = 60.0  # a clock chip is read over I2C, which takes a millisecond or so
ASK_UNSET_CLOCK_EVERY_S = 5.0


class VitalsReader:
    def __init__(self) -> None:
        self._clock_is_set = False
        self._next_ask_s = 0.0

    def of(self, status: Status) -> "Vitals":
        from holter.fb.panel import Charge, Vitals

        battery = status.battery
        return Vitals(
            status.heart_rate_bpm,
            int(status.recorded_s),  # the figures are as coarse as the panel's, which then seldom has work
            status.lost_last_second,
            status.electrodes_off,
            status.folder is not None,
            status.alerts,
            time_of_day=self._time_of_day(),
            left_s=status.left_s and math.ceil(round(status.left_s, 3)),
            free_bytes=status.free_bytes,
            battery=Charge(battery.percent, battery.hours_left, battery.low, battery.charging)
            if battery
            else None,
            pulse=status.pulse,
        )

    def _time_of_day(self) -> str | None:
        if (now_s := time.monotonic()) >= self._next_ask_s:
            self._clock_is_set = wall_clock_is_set()
            self._next_ask_s = now_s + (ASK_CLOCK_EVERY_S if self._clock_is_set else ASK_UNSET_CLOCK_EVERY_S)
        return time.strftime("%H:%M") if self._clock_is_set else None


def news_in(status: Status) -> tuple[str, ...]:
    """What wakes a dark screen when it begins."""
    low = ("battery low",) if status.battery and status.battery.low else ()
    kinds = [alert.partition(":")[0] for alert in status.alerts]  # the figures after it keep changing
    alerts = (f"{kind} {kinds[:place].count(kind)}" for place, kind in enumerate(kinds))
    return (*alerts, *status.electrodes_off, *low)
