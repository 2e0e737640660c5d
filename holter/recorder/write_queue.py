"""Passes the loop's writes to the recording."""

import threading
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from queue import Empty, SimpleQueue
from typing import NamedTuple, TypeVar

from holter.storage.recording.writer import RecordingWriter

T = TypeVar("T")

# Beyond either, the loop waits. That bounds the memory, and lets the watchdog see a card that hangs.
MOST_BEHIND_S = 10.0
MOST_PENDING = 4000
GIVE_WAY_S = 0.003  # well within a frame


class _Write(NamedTuple):
    run: Callable[[], None]
    due_s: float


class WriteQueue:
    """Writes in order: at once or, if `threaded`, in a thread, so that the trace never waits for a flush.

    The thread's first failure is raised once, by a later call. Later writes are still tried: the writer
    itself refuses samples that do not follow those that it has.
    """

    def __init__(self, writer: RecordingWriter | None, *, threaded: bool = False) -> None:
        self.writer = writer  # None: nothing is being saved
        self._pending: deque[_Write] = deque()  # each stays until it is done
        self._calls: SimpleQueue[bool] = SimpleQueue()  # to the thread; False ends it
        self._answers: SimpleQueue[None] = SimpleQueue()  # one for each call that it has served
        self._unanswered = 0
        self._sync_is_waiting = False
        self._failures: list[Exception] = []
        self._has_raised = False
        self._thread = None
        if threaded and writer:
            self._thread = threading.Thread(target=self._serve, name="storage", daemon=True)
            self._thread.start()

    def put(self, method: Callable[[RecordingWriter, T], None], *items: T, wakes: bool = True) -> None:
        """Call one of the writer's methods with each item, which must not be changed afterwards.

        Unless it `wakes` the thread, it goes with the next write that does.
        """
        if not (self.writer and items):
            return
        if not self._thread:
            for item in items:
                method(self.writer, item)
            return
        now_s = time.monotonic()
        self._pending.extend(_Write(partial(method, self.writer, i), now_s + MOST_BEHIND_S) for i in items)
        if wakes:
            self._wake()
        while self._unanswered and (not self._answers.empty() or self._is_too_far_behind()):
            self._take_answer(GIVE_WAY_S)
        self._raise_failure()

    def give_way(self) -> None:
        """Wait a moment for a thread that is not behind.

        Working side by side, the two would pass the GIL to and fro at each call, which costs more.
        """
        if self._unanswered == 1:
            self._take_answer(GIVE_WAY_S)

    def sync(self, measured_rate_hz: float | None) -> None:
        """Skipped while another is waiting, or they would pile up on a slow disk."""
        if self.writer and not self._sync_is_waiting:
            self._sync_is_waiting = True
            self.put(self._sync, measured_rate_hz)

    def wait(self) -> None:
        if self._thread:
            self._wake()
        while self._unanswered:
            self._take_answer(None)
        self._raise_failure()

    def close(self) -> None:
        """Waits too, but never raises."""
        if thread := self._thread:
            self._thread, self._unanswered = None, 0
            self._calls.put(False)
            thread.join()

    def _sync(self, writer: RecordingWriter, measured_rate_hz: float | None) -> None:
        self._sync_is_waiting = False
        RecordingWriter.sync(writer, measured_rate_hz)

    def _wake(self) -> None:
        self._unanswered += 1
        self._calls.put(True)

    def _take_answer(self, timeout_s: float | None) -> None:
        try:
            self._answers.get(timeout=timeout_s)
        except Empty:
            return
        self._unanswered -= 1

    def _is_too_far_behind(self) -> bool:
        try:
            return len(self._pending) > MOST_PENDING or time.monotonic() > self._pending[0].due_s
        except IndexError:  # the thread has done the last
            return False

    def _raise_failure(self) -> None:
        if self._failures and not self._has_raised:
            self._has_raised = True
            raise self._failures[0]

    def _serve(self) -> None:
        goes_on = True
        while goes_on:
            goes_on = self._calls.get()
            while self._pending:
                try:
                    self._pending[0].run()
                except Exception as error:
                    self._failures = self._failures or [error]
                self._pending.popleft()
            self._answers.put(None)
