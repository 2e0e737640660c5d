"""Gives each of a BITalino's frames its slot.

The sequence number tells a loss only up to whole turns of 16, and the turns are told by time: after a delay
the frames catch up, but after a loss they stay late. So late frames are held until one or the other shows.
"""

from collections import deque
from itertools import accumulate, groupby
from typing import NamedTuple

from holter.sources.bitalino_clock import Arrival, LinkClock
from holter.sources.bitalino_frames import TURN, Run

STEADY_AFTER_BREAK_S = 1.0  # for which frames must stay equally late
STEADY_UNBROKEN_S = 3.0  # longer, as only time speaks for such a loss
STEADY_PARTS = 3
STEADY_BETWEEN_S = 0.2  # between two losses
LONGEST_HOLD_S = 10.0
LOOK_EVERY_S = 0.1


class _Held(NamedTuple):
    run: Run
    last: Arrival
    late_turns: float


class Placer:
    def __init__(self, rate_hz: float, frame_bytes: int) -> None:
        self.placed: deque[tuple[int, bytes]] = deque()  # frames in a row, after the slot of their first
        self.clock = LinkClock(rate_hz)
        self._frame_bytes, self._turn_s = frame_bytes, TURN / rate_hz
        self._origin = 0  # the slot of the frame numbered 0
        self._held: list[_Held] = []
        self._broken = False
        self._looked_s = 0.0

    def restart(self, slot: int) -> None:
        """The device counts from 0 again, in this slot."""
        self.release()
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
            steady_s = max(STEADY_AFTER_BREAK_S if self._broken else STEADY_UNBROKEN_S, self._turn_s / 4)
            if self._is_steady(steady_s):
                self._settle(steady=True)
            elif time_s - self._held[0].last.time_s > LONGEST_HOLD_S:
                self._settle(steady=False)

    def release(self) -> None:
        """No more evidence will come for the frames that are held."""
        if self._held:
            self._settle(steady=False)

    def _is_steady(self, length_s: float) -> bool:
        now_s = self._held[-1].last.time_s
        if now_s - self._held[0].last.time_s < length_s:
            return False
        parts = groupby(self._held, lambda held: (now_s - held.last.time_s) * STEADY_PARTS // length_s)
        least = [min(held.late_turns for held in part) for age, part in parts if age < STEADY_PARTS]
        return len(least) == STEADY_PARTS and max(least) - min(least) < 0.25

    def _settle(self, *, steady: bool) -> None:
        """Unless the link is `steady`, turns are added only where the sequence broke."""
        held, self._held, self._broken = self._held, [], False
        # No more turns can have been lost before a frame than any later frame is late.
        bounds = [*accumulate((max(0, round(each.late_turns)) for each in reversed(held)), min)][::-1]
        added = begin = end = 0
        for turns, same in groupby(bounds):
            first, end = end, end + len(list(same))
            prompt = [at for at in range(first, end) if max(0, round(held[at].late_turns)) == turns]
            lasted_s = held[prompt[-1]].last.time_s - held[prompt[0]].last.time_s
            if turns and lasted_s < STEADY_BETWEEN_S and end < len(held):
                continue
            # The loss lies before the first prompt frame. Frames that may be on either side have no slot.
            by_s = held[prompt[0]].last.time_s
            breaks = [at for at in range(begin, end) if held[at].run.follows_break]
            breaks = [at for at in breaks if held[at].last.time_s <= by_s] or ([] if steady else breaks[:1])
            if turns > added and (breaks or steady):
                before, after = (breaks[0], breaks[-1]) if breaks else (begin, prompt[0] + 1)
                self._place(held[begin:before])
                self._origin += TURN * (turns - added)
                added, begin = turns, after
            self._place(held[begin:end])
            begin = end
        newest = [each.last for each in held if each.last.time_s >= held[-1].last.time_s - STEADY_BETWEEN_S]
        self.clock.forget_delay()
        self.clock.note([Arrival(slot + TURN * added, time_s) for slot, time_s in newest])

    def _place(self, held: list[_Held]) -> None:
        self.placed.extend((self._origin + each.run.first, each.run.frames) for each in held)
