"""Recovers a BITalino's clock from the frames that arrived with the least delay."""

from typing import NamedTuple

PERIOD_S = 1.0  # the least delayed arrival of each period is kept
RATE_USED_AFTER_S = 5.0
RATE_REPORTED_AFTER_S = 60.0  # until then the link's jitter outweighs a crystal's error
RATE_TOLERANCE = 0.03


class Arrival(NamedTuple):
    slot: int
    time_s: float


class LinkClock:
    """A link can only add delay, so the soonest arrivals follow the device's clock."""

    def __init__(self, nominal_rate_hz: float) -> None:
        self.rate_hz = self._nominal_rate_hz = nominal_rate_hz
        self.measured_rate_hz: float | None = None
        self.jitter_s = 0.0
        self._first: Arrival | None = None
        self._soonest: list[Arrival] = []  # of the last period, and of this one
        self._period: list[Arrival] = []

    def lateness_s(self, arrival: Arrival) -> float:
        offsets_s = map(self._offset_s, self._soonest or [arrival])
        return self._offset_s(arrival) - min(offsets_s)

    def slot_due(self, time_s: float) -> int | None:
        """The newest that would have come by then, had nothing held it up."""
        return round(self.lateness_s(Arrival(0, time_s)) * self.rate_hz - 0.5) if self._soonest else None

    def note(self, arrivals: list[Arrival]) -> None:
        """The last of them must have been on time."""
        earlier = [self._soonest.pop()] if self._period else []
        self._soonest.append(min(earlier + arrivals, key=self._offset_s))
        self._period += arrivals
        if arrivals[-1].time_s - self._period[0].time_s >= PERIOD_S:
            self._soonest = self._soonest[-1:]
            self._measure_rate(self._soonest[0])
            self.jitter_s = sorted(map(self.lateness_s, self._period))[len(self._period) * 3 // 4]
            self._period = []

    def forget_delay(self) -> None:
        self._soonest, self._period = [], []

    def _offset_s(self, arrival: Arrival) -> float:
        return arrival.time_s - arrival.slot / self.rate_hz

    def _measure_rate(self, soonest: Arrival) -> None:
        first = self._first = self._first or soonest
        if (span_s := soonest.time_s - first.time_s) >= RATE_USED_AFTER_S:
            rate_hz = (soonest.slot - first.slot) / span_s
            if abs(rate_hz / self._nominal_rate_hz - 1) < RATE_TOLERANCE:
                self.rate_hz = rate_hz
                self.measured_rate_hz = rate_hz if span_s >= RATE_REPORTED_AFTER_S else None
