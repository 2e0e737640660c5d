"""Who does the loop's writes: the loop itself, or a thread, so that the trace never waits for a flush."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from copy import deepcopy


class WriteQueue:
    """Does each at once."""

    def do(self, errand: Callable[..., None], *arguments: object) -> None:
        errand(*arguments)

    def do_unless_waiting(self, errand: Callable[..., None], *arguments: object) -> None:
        """For one that would pile up on a slow disk."""
        self.do(errand, *arguments)

    def wait(self) -> None:
        """Until all are done."""

    def close(self) -> None:
        """Likewise, but it never raises."""


class BackgroundErrands(WriteQueue):
    """Does them in order. A failure is raised once, by a later call, and nothing is done after it."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "storage")
        self._pending: deque[Future[None]] = deque()
        self._unique: Future[None] | None = None
        self._failed = False

    def do(self, errand: Callable[..., None], *arguments: object) -> None:
        while self._pending and self._pending[0].done():
            self._pending.popleft().result()
        # A copy, as the later stages are free to change what they are given.
        self._pending.append(self._thread.submit(self._run, errand, deepcopy(arguments)))

    def do_unless_waiting(self, errand: Callable[..., None], *arguments: object) -> None:
        if self._unique is None or self._unique.running() or self._unique.done():
            self.do(errand, *arguments)
            self._unique = self._pending[-1]

    def wait(self) -> None:
        while self._pending:
            self._pending.popleft().result()

    def close(self) -> None:
        self._thread.shutdown()

    def _run(self, errand: Callable[..., None], arguments: tuple[object, ...]) -> None:
        if not self._failed:
            self._failed = True
            errand(*arguments)
            self._failed = False
