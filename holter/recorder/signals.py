"""What SIGINT, SIGTERM, SIGHUP and Ctrl+Z do, before and during a recording."""

import contextlib
import logging
import os
import signal
from collections.abc import Iterator
from types import FrameType

_log = logging.getLogger(__name__)


class StopRequest:
    """A signal only sets `reason`, so it never lands between two steps of a write."""

    def __init__(self) -> None:
        self.reason: str | None = None
        self._at_once = False

    @contextlib.contextmanager
    def on_signals(self, *, saving: bool) -> Iterator[None]:
        """A dropped ssh session sends SIGHUP, and Ctrl+Z SIGTSTP. A run that is `saving` goes on."""
        ignore_hangup = saving or signal.getsignal(signal.SIGHUP) == signal.SIG_IGN  # as by nohup
        with contextlib.ExitStack() as restore:
            for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
                handler = signal.SIG_IGN if number == signal.SIGHUP and ignore_hangup else self._note
                restore.callback(signal.signal, number, signal.signal(number, handler))
            if saving:
                restore.callback(signal.signal, signal.SIGTSTP, signal.signal(signal.SIGTSTP, _keep_going))
            yield

    @contextlib.contextmanager
    def at_once(self) -> Iterator[None]:
        """For slow work before the first sample, while no file, pin or terminal is held.

        The process leaves from the handler, because the compiler can swallow an exception raised there.
        """
        self._at_once = True
        try:
            self._leave_if_asked()
            yield
        finally:
            self._at_once = False

    def _note(self, number: int, _frame: FrameType | None) -> None:
        self.reason = self.reason or signal.Signals(number).name
        self._leave_if_asked()

    def _leave_if_asked(self) -> None:
        if self._at_once and self.reason:
            _log.info("stopped by %s before the first sample; nothing was recorded", self.reason)
            os._exit(0)


def _keep_going(_number: int, _frame: FrameType | None) -> None:
    _log.warning("still recording: Ctrl+Z is ignored, as a suspended recorder loses samples; Ctrl+C stops")
