"""The serial port of a BITalino, and the thread that empties it and connects again after a loss."""

import errno
import logging
import os
import re
import select
import termios
import threading
import time
from collections import deque
from contextlib import closing, suppress
from typing import NamedTuple

import serial

from holter.errors import HolterError
from holter.sources.bitalino.frames import GUARD, SYNC_FRAMES, FrameFinder, Run
from holter.sources.bitalino.settings import INPUTS, RATES_HZ, BitalinoSettings

BAUD = 115200
STOP, VERSION, SET_RATE, START = 0x00, 0x07, 0x03, 0x01  # the first boards lack the other stop, 0xFF
COMMAND_PAUSE_S = 0.1  # as the maker's own library leaves
ANSWER_S = 1.5
TRIES = 3  # a Bluetooth link may still be coming up
PORT_ERRORS = (OSError, termios.error)  # pyserial's own are OSErrors

_VERSION_TEXT = re.compile(rb"(BITalino[ -~]*)\r?\n")
_ADDRESS = re.compile(r"([0-9a-f]{2}[:-]){5}[0-9a-f]{2}", re.IGNORECASE)

_log = logging.getLogger(__name__)
SILENCE_S = 5.0  # anything shorter may be a delay, whose frames a new start would throw away
RETRY_S = 0.5
WAIT_S = 0.1
REST_S = 0.004  # between reads, or each frame would cost a wake-up
CLOSE_S = 3.0  # opening a Bluetooth port can block for much longer


class Port:
    """The constructor starts the device, and `close` stops it."""

    def __init__(self, settings: BitalinoSettings) -> None:
        path = settings.port
        try:
            self._serial = serial.Serial(path, BAUD, timeout=0, write_timeout=ANSWER_S, exclusive=True)
        except PORT_ERRORS as error:
            raise HolterError(_cannot_open(path, error)) from error
        try:
            _log.debug("%s is a %s", path, self._version(path))
            self._send(SET_RATE | RATES_HZ.index(settings.rate_hz) << 6)
            self._send(START | sum(4 << INPUTS.index(name) for name in settings.leads))
            self.started_s = time.monotonic()
        except BaseException as error:
            self.close()
            if isinstance(error, PORT_ERRORS):
                raise HolterError(
                    f"the link to {path} broke: check that the BITalino is on and in range, "
                    "and that no other program has the port open"
                ) from error
            raise

    def read(self, wait_s: float) -> bytes:
        """What has come, as soon as anything has."""
        ready = select.select([self._serial], [], [], wait_s)[0]
        return bytes(self._serial.read(1 << 16)) if ready else b""

    def close(self) -> None:
        with suppress(*PORT_ERRORS):
            self._send(STOP)
            time.sleep(COMMAND_PAUSE_S)  # or Bluetooth may hang up with the byte unsent
        with suppress(*PORT_ERRORS):
            self._serial.close()

    def _send(self, command: int) -> None:
        time.sleep(COMMAND_PAUSE_S)
        self._serial.write(bytes([command]))

    def _version(self, path: str) -> str:
        """The answer comes after the last frame of any run that crashed, so none of those is left."""
        heard = b""
        for _ in range(TRIES):
            self._send(STOP)
            self._send(VERSION)
            deadline_s = time.monotonic() + ANSWER_S
            while (left_s := deadline_s - time.monotonic()) > 0:
                heard = heard[-100:] + self.read(left_s)
                if answer := _VERSION_TEXT.search(heard):
                    return answer[1].decode()
        if heard:
            raise HolterError(f"what answers on {path} is not a BITalino: give --bitalino the device's port")
        raise HolterError(f"no BITalino answers on {path}: check that it is on, in range, and on this port")


def _cannot_open(path: str, error: Exception) -> str:
    match getattr(error, "errno", None):
        case errno.ENOENT if _ADDRESS.fullmatch(path):
            return f"{path} is not a port: run sudo rfcomm bind 0 {path}, and give --bitalino /dev/rfcomm0"
        case errno.ENOENT | errno.ENOTDIR | errno.ENAMETOOLONG:
            return f"there is no port {path}: plug the BITalino in, or pair it and run rfcomm bind"
        case errno.EACCES | errno.EPERM:
            return f"no permission to open {path}: join the group dialout and log in again, or use sudo"
        case errno.EBUSY | errno.EAGAIN:
            return f"{path} is in use: stop the other holter, or the program that has it open"
        case errno.EISDIR | errno.ENOTTY | None:
            return f"{path} is not a serial port: give --bitalino one such as /dev/rfcomm0, or a file to -f"
        case number:
            return f"cannot open {path} ({os.strerror(number)}): check that the BITalino is on and in range"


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
