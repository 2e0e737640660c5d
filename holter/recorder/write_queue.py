"""Passes the loop's writes to the recording."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from copy import deepcopy
from typing import TypeVar

from holter.storage.recording.writer import RecordingWriter

T = TypeVar("T")


class WriteQueue:
    """Writes in order: at once or, if `threaded`, in a thread, so that the trace never waits for a flush.

    The thread's failure is raised once, by a later call, and nothing is written after it.
    """

    def __init__(self, writer: RecordingWriter | None, *, threaded: bool = False) -> None:
        self.writer = writer  # None: nothing is being saved
        self._thread = ThreadPoolExecutor(1, "storage") if threaded else None
        self._pending: deque[Future[None]] = deque()
        self._last_sync: Future[None] | None = None
        self._failed = False

    def put(self, method: Callable[[RecordingWriter, T], None], *items: T) -> None:
        """Call one of the writer's methods with each item."""
        if not self.writer:
            return
        for item in items:
            while self._pending and self._pending[0].done():
                self._pending.popleft().result()
            if self._thread:  # it gets a copy, as the later stages may change what they are given
                self._pending.append(self._thread.submit(self._run, method, self.writer, deepcopy(item)))
            else:
                method(self.writer, item)

    def sync(self, measured_rate_hz: float | None) -> None:
        """Skipped while another is waiting, or they would pile up on a slow disk."""
        if self._last_sync is None or self._last_sync.running() or self._last_sync.done():
            self.put(RecordingWriter.sync, measured_rate_hz)
            self._last_sync = self._pending[-1] if self._pending else None

    def wait(self) -> None:
        while self._pending:
            self._pending.popleft().result()

    def close(self) -> None:
        """Waits too, but never raises."""
        if self._thread:
            self._thread.shutdown()

    def _run(self, method: Callable[[RecordingWriter, T], None], writer: RecordingWriter, item: T) -> None:
        if not self._failed:
            self._failed = True
            method(writer, item)
            self._failed = False
