"""The Python side of the capture thread in native/."""

import importlib
import logging
import os
import time
from typing import Any

import numpy as np

from holter.ads1198 import cores
from holter.ads1198.settings import ChipSettings
from holter.errors import HolterError
from holter.model.losses import CAUSES
from holter.model.stream import LOST, Counts

RING_S = 60
LONGEST_HOLD_S = 0.035  # from one read of CONFIG3 to the next, at any rate

_POLL_S = 0.01

_log = logging.getLogger(__name__)


class Capture:
    """The SPI bus is the thread's alone, save while there is a `fault`. Close it before either descriptor."""

    def __init__(self, spi_fd: int, drdy_fd: int, settings: ChipSettings, config3: int) -> None:
        native = _load_extension()
        self._ffi, self._lib = native.ffi, native.lib
        self._rate_hz = settings.rate_hz
        self._channels = settings.channels
        self._core = settings.capture_core
        self._told_of_error = False
        self._causes = {cause: getattr(self._lib, f"LOSS_{cause.upper()}") for cause in CAUSES}
        self._explained = dict.fromkeys(CAUSES, 0)
        fields = {
            "spi_fd": spi_fd,
            "drdy_fd": drdy_fd,
            "rate_hz": settings.rate_hz,
            "ring_seconds": RING_S,
            "frame_speed_hz": settings.spi_hz,
            "config3": config3,
            "sleeps": sleeps_between_ticks(),
        }
        handle = self._lib.capture_new(self._ffi.new("struct capture_settings *", fields))
        if not handle:
            raise HolterError("no memory for the sample buffer: close other programs")
        self._handle = self._ffi.gc(handle, self._lib.capture_free)

    @property
    def measured_rate_hz(self) -> float | None:
        return self._lib.capture_rate_hz(self._handle) or None

    @property
    def bad_frames(self) -> int:
        return int(self._lib.capture_bad_frames(self._handle))

    @property
    def held_slots(self) -> int:
        """Those that `take` has not had yet, with the ones that wait for the next check of the chip."""
        return int(self._lib.capture_ready(self._handle) + self._lib.capture_held(self._handle))

    @property
    def in_phase(self) -> bool:
        return bool(self._lib.capture_state(self._handle) == self._lib.CAPTURE_IN_PHASE)

    @property
    def fault(self) -> str | None:
        """Why the thread has given the chip up, and what to check. Slots go on as lost until `resume`."""
        return {
            self._lib.CAPTURE_SILENT: "the chip answers, but DRDY never falls: "
            "switch off, and check the DRDY and START wires, jumper JP22 and the board's clock",
            self._lib.CAPTURE_UNSTEADY: f"DRDY does not pulse steadily at {self._rate_hz} Hz: "
            "try a lower rate, or switch off and check its wire and the board's clock",
            self._lib.CAPTURE_UNCONFIGURED: "the chip has lost its settings or does not answer: "
            "switch off, and check the board's power, RESET and SPI wires",
        }.get(self._lib.capture_state(self._handle))

    def start(self) -> None:
        """Call it once the chip is started."""
        if self._lib.capture_lock_memory(self._handle):
            _log.warning("cannot lock the sample buffer in memory, so swapping may lose samples: use sudo")
        if self._core is not None:
            cores.vacate(self._core)
        if error := self._lib.capture_start(self._handle):
            raise HolterError(f"cannot start the capture thread ({os.strerror(error)}): check ulimit -u")
        if self._core is not None and (error := self._lib.capture_pin(self._handle, self._core)):
            _log.warning("capture cannot have core %d (%s), and shares one", self._core, os.strerror(error))
        if self._lib.capture_make_real_time(self._handle):
            _log.warning("real-time priority was refused, so more samples may be lost: use sudo")

    def wait_until_in_phase(self) -> None:
        while not self.measured_rate_hz:
            if error := self._lib.capture_error(self._handle):
                raise HolterError(f"capture failed ({os.strerror(error)}): see dmesg, and check ulimit -i")
            if fault := self.fault:
                raise HolterError(fault)
            time.sleep(_POLL_S)

    def wait_for_fault(self) -> None:
        """It may also return without one, as it does after `end_wait`."""
        self._lib.capture_wait_for_fault(self._handle)

    def end_wait(self) -> None:
        self._lib.capture_end_wait(self._handle)

    def resume(self) -> None:
        """Call it once the chip is set up and started again after a fault."""
        self._lib.capture_resume(self._handle)

    def take(self, max_samples: int) -> tuple[Counts, int | None]:
        """The next slots, and the lead-off bits set in any of them: None if none holds a sample."""
        slots = min(max_samples, self._lib.capture_ready(self._handle))
        counts = np.empty((slots, self._channels), np.int16)
        buffer = self._ffi.from_buffer("int16_t[]", counts)
        lead_off = self._lib.capture_take(self._handle, buffer, slots, self._channels)
        if lead_off >= 0:
            return counts, lead_off
        if slots and not self._told_of_error and (error := self._lib.capture_error(self._handle)):
            _log.warning("reading the chip fails (%s), so samples are lost: see dmesg", os.strerror(error))
            self._told_of_error = True
        return counts, None

    def explain(self, counts: Counts) -> dict[str, int]:
        """The lost slots by cause. Call it with all that `take` gives, in order.

        The thread counts ahead of `take`, so a cause may come with a neighbouring block.
        """
        left, found = int(np.count_nonzero(counts[:, 0] == LOST)), {}
        for cause, number in self._causes.items() if left else ():
            if count := min(left, self._lib.capture_lost(self._handle, number) - self._explained[cause]):
                found[cause], left = count, left - count
                self._explained[cause] += count
        return found

    def close(self) -> None:
        """Stop the thread. What it captured can still be taken."""
        self._lib.capture_stop(self._handle)


def sleeps_between_ticks() -> bool:
    """Rather than wait for a POSIX timer. native/ticker.h says why."""
    return "PREEMPT_RT" in os.uname().version.replace(" ", "_")


def time_ticks(rate_hz: int, duration_s: float) -> list[float]:
    """How late, in seconds, the calling thread wakes each time that it waits as capture does."""
    native, late_ns = _load_extension(), np.empty(round(rate_hz * duration_s), np.int64)
    buffer = native.ffi.from_buffer("int64_t[]", late_ns)
    wakes = native.lib.capture_time_ticks(rate_hz, sleeps_between_ticks(), buffer, len(late_ns))
    if wakes < 0:
        raise HolterError(f"no timer can be had ({os.strerror(-wakes)}): check ulimit -i")
    return [each_ns / 1e9 for each_ns in late_ns[:wakes].tolist()]


def _load_extension() -> Any:
    try:
        native = importlib.import_module("holter.ads1198._native")
    except ImportError as error:
        raise HolterError(f"the capture extension does not load ({error}): install Holter again") from None
    if not hasattr(native.lib, "capture_end_wait"):  # a checkout that was updated but not built again
        raise HolterError("the capture extension is out of date: run python setup.py build_ext --inplace")
    return native
