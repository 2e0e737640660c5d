"""Hands kernels to compilers in processes of their own, which give their memory back when they end."""

import atexit
import logging
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Sequence
from concurrent.futures import Future
from typing import IO, cast

from holter.errors import HolterError
from holter.jit import cache
from holter.jit.loader import MachineCode
from holter.jit.signatures import Variant, listed
from holter.machine import free_mb, usable_cores

MOST_WORKERS = 4
ROOM_MB = 400  # free memory for each: its own peak, and a share for the command that waits
IDLE_S = 2.0  # a kernel that is not on the list seldom comes alone
_SERVE = "import sys; sys.path[:] = sys.argv[1:]; from holter.jit.worker import serve; serve()"

_log = logging.getLogger(__name__)


class _Worker:
    def __init__(self) -> None:
        # In its own session, so that Ctrl+C reaches only the command.
        self.process = subprocess.Popen(
            [sys.executable, "-c", _SERVE, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        self.is_spent = False

    def compile(self, variant: Variant) -> MachineCode:
        self.is_spent = True
        try:
            os.write(cast(IO[bytes], self.process.stdin).fileno(), pickle.dumps(variant))
            answer, self.is_spent = pickle.load(cast(IO[bytes], self.process.stdout))
        except (OSError, EOFError, pickle.UnpicklingError):
            raise HolterError("the compiler was killed: free some memory, or add swap") from None
        if isinstance(answer, str):
            raise RuntimeError(f"{variant.module}.{variant.name} cannot be compiled:\n{answer}")
        return cast(MachineCode, answer)

    def end(self) -> None:
        with self.process:
            self.process.kill()


class _Pool:
    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._waiting: dict[Variant, None] = {}
        self._results: dict[Variant, Future[MachineCode]] = {}
        self._workers: set[_Worker] = set()
        self._threads = 0
        self._has_told = self._is_closed = False

    def submit(self, first: Variant, later: Sequence[Variant]) -> Future[MachineCode]:
        with self._changed:
            for variant in (first, *later):
                earlier = self._results.get(variant)
                if earlier is None or (variant == first and earlier.done() and earlier.exception()):
                    self._results[variant], self._waiting[variant] = Future(), None
            if first in self._waiting:
                self._waiting = {first: None} | self._waiting
            for _ in range(min(len(self._waiting), _room() - self._threads)):
                self._threads += 1
                threading.Thread(target=self._work, name="compiler", daemon=True).start()
            self._changed.notify_all()
            return self._results[first]

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            for worker in self._workers:
                worker.process.kill()
                worker.process.wait()

    def _work(self) -> None:
        worker = None
        while variant := self._next():
            try:
                if (code := cache.read(variant)) is None:
                    worker = worker or self._hire()
                    code = worker.compile(variant)
                self._results[variant].set_result(code)
            except Exception as error:
                self._results[variant].set_exception(error)
            if worker and worker.is_spent:
                self._dismiss(worker)
                worker = None
        if worker:
            self._dismiss(worker)

    def _next(self) -> Variant | None:
        with self._changed:
            if self._changed.wait_for(lambda: self._waiting and not self._is_closed, IDLE_S):
                del self._waiting[variant := next(iter(self._waiting))]
                return variant
            self._threads -= 1
            return None

    def _hire(self) -> _Worker:
        with self._changed:
            if not self._has_told:
                self._has_told = True
                _log.info("compiling what this command needs for this machine; later runs reuse it")
            try:
                self._workers.add(worker := _Worker())
            except OSError as error:
                raise HolterError(f"the compiler cannot start ({error.strerror}): free some memory") from None
            return worker

    def _dismiss(self, worker: _Worker) -> None:
        worker.end()
        with self._changed:
            self._workers.discard(worker)


def _room() -> int:
    """How many workers the cores and the free memory allow."""
    fitting = MOST_WORKERS if (room_mb := free_mb()) is None else int(room_mb / ROOM_MB)
    return max(1, min(usable_cores(), fitting, MOST_WORKERS))


_pool = _Pool()
atexit.register(_pool.close)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.__init__)  # type: ignore[misc]


def compiled(variant: Variant) -> MachineCode:
    """Meanwhile, the other cores compile the listed kernels that this command may come to need."""
    later = [each for each in listed() if each.module in sys.modules] if variant in listed() else []
    return _pool.submit(variant, later).result()


def compile_listed() -> None:
    for variant in listed():
        _pool.submit(variant, listed()).result()
