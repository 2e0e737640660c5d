"""Gives each of a BITalino's frames its slot.

The sequence number gives a loss only modulo 16. The whole turns of that counter come from arrival times:
after a delay the frames catch up, but after a loss they stay late. Late frames are held until that is clear.
"""

from collections import deque
from collections.abc import Iterator
from itertools import accumulate, groupby
from typing import NamedTuple

from holter.sources.bitalino.frames import GUARD, TURN, Run

PERIOD_S = 1.0  # the least delayed arrival of each period is kept
RATE_USED_AFTER_S = 5.0
RATE_REPORTED_AFTER_S = 60.0  # until then the link's jitter outweighs a crystal's error
RATE_TOLERANCE = 0.03
STEADY_AFTER_BREAK_S = 1.0  # for which frames must stay equally late
STEADY_UNBROKEN_S = 3.0  # longer, as timing is the only evidence of such a loss
STEADY_PARTS = 3
STEADY_BETWEEN_S = 0.2  # between two losses
BLUR_JITTERS = 20  # how long an uneven link may take to show its true lateness
MAX_HOLD_S = 10.0
LOOK_EVERY_S = 0.1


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


class _Held(NamedTuple):
    run: Run
    last: Arrival
    late_turns: float

    @property
    def whole_turns(self) -> int:
        return max(0, round(self.late_turns))

    def moved(self, turns: int) -> "_Held":
        last = Arrival(self.last.slot + TURN * turns, self.last.time_s)
        return _Held(self.run, last, self.late_turns - turns)


class Placer:
    def __init__(self, rate_hz: float, frame_bytes: int) -> None:
        self.placed: deque[tuple[int, bytes]] = deque()  # frames in a row, after the slot of their first
        self.clock = LinkClock(rate_hz)
        self._frame_bytes = frame_bytes
        self._origin = 0  # the slot of the frame numbered 0
        self._held: list[_Held] = []
        self._broken = False
        self._looked_s = 0.0

    @property
    def _turn_s(self) -> float:
        return TURN / self.clock.rate_hz

    def restart(self, slot: int) -> None:
        """The device counts from 0 again, in this slot."""
        self._origin = slot
        self.clock.forget_delay()

    def push(self, runs: list[Run], time_s: float) -> None:
        """The runs that one read completed."""
        for run in runs:
            last = Arrival(self._origin + run.first + len(run.frames) // self._frame_bytes - 1, time_s)
            self._held.append(_Held(run, last, self.clock.lateness_s(last) / self._turn_s))
            self._broken |= run.follows_break
        allowed_turns = 0.5 if self._broken else 0.75 + self.clock.jitter_s / self._turn_s
        if self._held[-1].late_turns < allowed_turns:
            self.clock.note([held.last for held in self._held])
            self._place(self._held)
            self._held, self._broken = [], False
        elif time_s >= self._looked_s + LOOK_EVERY_S:
            self._looked_s = time_s
            if steady := self._steady_until():
                self._settle(steady, steady=True)
            elif time_s - self._held[0].last.time_s > MAX_HOLD_S:
                self.release()

    def end(self, last_runs: list[Run]) -> None:
        """The link is down. Those runs follow the others with no break."""
        self.release()
        self.placed.extend((self._origin + run.first, run.frames) for run in last_runs)

    def release(self) -> None:
        """Place what is held on the evidence so far, which adds turns only where the sequence broke."""
        if self._held:
            self._settle(len(self._held), steady=False)

    def _steady_until(self) -> int:
        """How many of the held runs reach to the last prompt one, or 0 while the lateness still changes."""
        length_s = max(STEADY_AFTER_BREAK_S if self._broken else STEADY_UNBROKEN_S, self._turn_s / 4)
        held, now_s = self._held, self._held[-1].last.time_s
        if now_s - held[0].last.time_s < length_s:
            return 0
        parts = groupby(held, lambda each: (now_s - each.last.time_s) * STEADY_PARTS // length_s)
        least = [min(each.late_turns for each in part) for age, part in parts if age < STEADY_PARTS]
        if (
            len(least) < STEADY_PARTS
            or max(least) - min(least) > 0.25 + self.clock.jitter_s / self._turn_s / 8
        ):
            return 0
        return 1 + max(at for at, each in enumerate(held) if each.whole_turns <= max(0, round(min(least))))

    def _settle(self, count: int, *, steady: bool) -> None:
        held, later = self._held[:count], self._held[count:]
        added, blur_s = 0, BLUR_JITTERS * self.clock.jitter_s
        for turns, stretch in _stretches(held, STEADY_BETWEEN_S + blur_s):
            if turns > added and (unsure := _around_loss(stretch, turns, blur_s, steady)):
                self._place(stretch[: unsure.start])
                self._origin += TURN * (turns - added)
                added, stretch = turns, stretch[unsure.stop :]
            self._place(stretch)
        since_s = held[-1].last.time_s - STEADY_AFTER_BREAK_S
        self.clock.forget_delay()
        self.clock.note(
            [each.moved(added).last for each in stretch or held[-1:] if each.last.time_s >= since_s]
        )
        self._held = [each.moved(added) for each in later]
        self._broken = any(each.run.follows_break for each in later)

    def _place(self, held: list[_Held]) -> None:
        self.placed.extend((self._origin + each.run.first, each.run.frames) for each in held)


def _stretches(held: list[_Held], lasting_s: float) -> Iterator[tuple[int, list[_Held]]]:
    """Each lateness that lasted, in whole turns, with the runs since the last."""
    # No more turns can have been lost before a frame than any later frame is late.
    bounds = [*accumulate((each.whole_turns for each in reversed(held)), min)][::-1]
    begin = end = 0
    for turns, same in groupby(bounds):
        first, end = end, end + len(list(same))
        prompt_s = [each.last.time_s for each in held[first:end] if each.whole_turns == turns]
        if not turns or prompt_s[-1] - prompt_s[0] >= lasting_s or end == len(held):
            yield turns, held[begin:end]
            begin = end


def _around_loss(stretch: list[_Held], turns: int, blur_s: float, steady: bool) -> slice | None:
    """The runs that may lie on either side of the loss, and so get no slot. None if no loss is shown."""
    # The loss is not over before the last run that is less late, and is by the next prompt one.
    sooner = max((at for at, each in enumerate(stretch) if each.whole_turns < turns), default=-1)
    prompt = next(at for at in range(sooner + 1, len(stretch)) if stretch[at].whole_turns == turns)
    prompt_s = stretch[prompt].last.time_s
    early = [each for each in stretch if each.last.time_s <= prompt_s + blur_s]
    breaks = [at for at, each in enumerate(early) if each.run.follows_break]
    if not (breaks or steady):
        return None
    start = breaks[0] if breaks and stretch[breaks[0]].last.time_s <= prompt_s else 0
    return slice(start, breaks[-1] if breaks and breaks[-1] > sooner else prompt + 1 + GUARD)
