"""The thread that empties a BITalino's port whatever the loop is doing, and connects again after a loss."""

import threading
import time
from collections import deque
from contextlib import closing, suppress
from typing import NamedTuple

from holter.errors import HolterError
from holter.sources.bitalino.frames import GUARD, SYNC_FRAMES, FrameFinder, Run
from holter.sources.bitalino.port import PORT_ERRORS, Port
from holter.sources.bitalino.settings import BitalinoSettings

SILENCE_S = 5.0  # anything shorter may be a delay, whose frames a new start would throw away
RETRY_S = 0.5
WAIT_S = 0.1
REST_S = 0.004  # between reads, or each frame would cost a wake-up
CLOSE_S = 3.0  # opening a Bluetooth port can block for much longer


class Started(NamedTuple):
    time_s: float


class Received(NamedTuple):
    runs: list[Run]
    time_s: float


class Disconnected(NamedTuple):
    last_runs: list[Run]
    cause: str


class Link:
    def __init__(self, settings: BitalinoSettings) -> None:
        """Raises unless the device starts."""
        self.events: deque[Started | Received | Disconnected] = deque()
        self._settings = settings
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, args=[Port(settings)], name="bitalino", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join(CLOSE_S)

    def _run(self, port: Port | None) -> None:
        while port:
            with closing(port):
                self.events.append(Started(port.started_s))
                finder = FrameFinder(len(self._settings.leads))
                try:
                    self._listen(port, finder)
                    cause = "sends no samples"
                except PORT_ERRORS:
                    cause = "has gone"
                if not self._closing.is_set():
                    self.events.append(Disconnected(finder.finish(), cause))
            port = self._reconnect()

    def _listen(self, port: Port, finder: FrameFinder) -> None:
        then_s, silent_s = port.started_s, 0.0
        timeout_s = SILENCE_S + (SYNC_FRAMES + GUARD) / self._settings.rate_hz
        while silent_s < timeout_s and not self._closing.wait(REST_S):
            data, now_s = port.read(WAIT_S), time.monotonic()
            silent_s += min(now_s - then_s, 2 * WAIT_S)  # a stall of this process is not the device's silence
            then_s = now_s
            if runs := finder.push(data):
                self.events.append(Received(runs, now_s))
                silent_s = 0.0

    def _reconnect(self) -> Port | None:
        while not self._closing.wait(RETRY_S):
            with suppress(HolterError):
                return Port(self._settings)
        return None
