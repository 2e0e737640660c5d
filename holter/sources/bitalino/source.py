"""A BITalino on a serial port as a source."""

import logging
import time

import numpy as np

from holter.model.stream import LOST, Block
from holter.sources.bitalino.frames import GUARD, frame_bytes, unpack
from holter.sources.bitalino.link import Disconnected, Link, Received, Started
from holter.sources.bitalino.placer import Placer
from holter.sources.bitalino.settings import BitalinoSettings

_log = logging.getLogger(__name__)


class BitalinoSource:
    """Touches no port before `start`. From then on, a link that fails only gives lost samples."""

    live = True

    def __init__(self, settings: BitalinoSettings) -> None:
        self.info = settings.info
        self._settings = settings
        self._frame_bytes = frame_bytes(len(settings.leads))
        self._placer = Placer(settings.rate_hz, self._frame_bytes)
        self._link: Link | None = None
        self._began_s: float | None = None
        self._down = self._logged_down = False
        self._next_sample = 0
        self._known = 0  # the slots before this are placed or lost

    @property
    def measured_rate_hz(self) -> float | None:
        return self._placer.clock.measured_rate_hz

    @property
    def held_samples(self) -> int:
        due = self._placer.clock.slot_due(time.monotonic())
        return 0 if self._down or due is None else max(0, due + GUARD + 1 - self._next_sample)

    def start(self) -> None:
        self._link = Link(self._settings)

    def read(self, max_samples: int) -> Block:
        self._take_events()
        start, placed, size = self._next_sample, self._placer.placed, self._frame_bytes
        stop = self._next_sample = min(self._known, start + max_samples)
        counts = np.full((stop - start, len(self.info.channels)), LOST, np.int16)
        while placed and placed[0][0] < stop:
            slot, frames = placed.popleft()
            if rest := frames[(stop - slot) * size :]:
                placed.appendleft((stop, rest))
            rows = unpack(frames[: (stop - slot) * size], counts.shape[1])
            counts[slot - start :][: len(rows)] = rows
        return Block(start, counts)

    def release(self) -> None:
        self._take_events()
        self._placer.release()

    def close(self) -> None:
        if self._link:
            self._link.close()

    def _take_events(self) -> None:
        if self._link is None:
            raise RuntimeError("read before start")
        now_s, events = time.monotonic(), self._link.events
        for _ in range(len(events)):
            match events.popleft():
                case Started(time_s):
                    if self._began_s is None:
                        self._began_s = time_s
                    self._placer.restart(max(self._slot_at(time_s), self._known + 1 if self._down else 0))
                    self._down = False
                case Received(runs, time_s):
                    self._placer.push(runs, time_s)
                    self._log_state(down=False, message="is back")
                case Disconnected(last_runs, cause):
                    self._placer.end(last_runs)
                    self._down = True
                    self._log_state(down=True, message=f"{cause}; samples are lost until it is back")
            self._note_placed()
        self._note_placed()
        if self._down:  # so that the clock and the sweep go on, and -t comes to its end
            self._known = max(self._known, self._slot_at(now_s) - 1)

    def _note_placed(self) -> None:
        if self._placer.placed:
            slot, frames = self._placer.placed[-1]
            self._known = max(self._known, slot + len(frames) // self._frame_bytes)

    def _slot_at(self, time_s: float) -> int:
        return round((time_s - (self._began_s or time_s)) * self._placer.clock.rate_hz)

    def _log_state(self, *, down: bool, message: str) -> None:
        if down != self._logged_down:
            self._logged_down = down
            level = logging.WARNING if down else logging.INFO
            _log.log(level, "the BITalino on %s %s", self._settings.port, message)
