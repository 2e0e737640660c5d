"""Sets the chip up again whenever the capture thread gives it up."""

import logging
import signal
import threading
from collections.abc import Mapping

from holter.ads1198.capture import Capture
from holter.ads1198.driver import Ads1198
from holter.ads1198.registers import Register
from holter.errors import HolterError

_POLL_S = 0.1

_log = logging.getLogger(__name__)


class Recovery:
    """A thread of its own: a set-up takes up to a second, and must not wait for a stalled card either."""

    def __init__(self, chip: Ads1198, configuration: Mapping[Register, int], capture: Capture) -> None:
        self._chip, self._configuration, self._capture = chip, configuration, capture
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="holter-recovery", daemon=True)
        # The thread inherits this mask, so signals still reach the loop.
        before = signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
        try:
            self._thread.start()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)

    def close(self) -> None:
        self._closing.set()
        self._capture.end_wait()
        self._thread.join()

    def _watch(self) -> None:
        while not self._closing.is_set():
            self._capture.wait_for_fault()
            if not self._closing.is_set() and (fault := self._capture.fault):
                _log.warning("samples are lost until the chip is set up again; %s", fault)
                self._recover()

    def _recover(self) -> None:
        while not self._capture.in_phase:
            if self._capture.fault:
                self._try_to_restart()
            if self._closing.wait(_POLL_S):
                return
        _log.info("the chip is back, and samples flow again")

    def _try_to_restart(self) -> None:
        try:
            self._chip.set_up(self._configuration)
            self._chip.start()
        except HolterError:
            return  # it stays at fault, and is tried again
        self._capture.resume()
