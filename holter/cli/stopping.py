"""Turns a signal into an exception, so that a command removes its drafts on the way out."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Iterator
from types import FrameType

_SIGNALS = [number for number in signal.Signals if number.name in ("SIGINT", "SIGTERM", "SIGHUP")]
_AGAIN_S = 0.05


class Stopped(KeyboardInterrupt):
    def __init__(self, number: int) -> None:
        self.signal = signal.Signals(number)


@contextlib.contextmanager
def stopping_on_signals() -> Iterator[None]:
    """A signal that is ignored, as SIGHUP is under nohup, stays ignored."""
    received: list[int] = []
    usual_hook = sys.unraisablehook

    def stop(number: int, _frame: FrameType | None) -> None:
        # A closing terminal and `timeout` send theirs twice, which must not cut the tidying short.
        if not received or number == signal.SIGINT:
            received.append(number)
            raise Stopped(number)

    def send_again(swallowed: "sys.UnraisableHookArgs") -> None:
        """No exception gets out of a destructor, or of a callback from the compiler."""
        if isinstance(swallowed.exc_value, Stopped):
            received.clear()
            threading.Timer(_AGAIN_S, os.kill, (os.getpid(), swallowed.exc_value.signal)).start()
        else:
            usual_hook(swallowed)

    with contextlib.ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            restore.callback(setattr, sys, "unraisablehook", usual_hook)
            sys.unraisablehook = send_again
            for number in _SIGNALS:
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    restore.callback(signal.signal, number, signal.signal(number, stop))
        try:
            yield
        except Exception as error:
            if received:  # compiled code passes it on as an ImportError or a SystemError
                raise Stopped(received[0]) from error
            raise
