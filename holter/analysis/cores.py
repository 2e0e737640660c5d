"""Spreads one input's stages over the processor's cores. See docs/internals/architecture.md."""

import operator
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import partial
from typing import Any

from holter.machine import usable_cores

Stage = Callable[[Any], Any]  # gives None while it gathers items into one
Task = Callable[[], object]
Runner = Callable[[Sequence[Task]], None]

_WAITING = 2  # items before each stage
_FINISHED = 32  # items before the caller, whose own work comes in bursts

_allowed: ContextVar[Callable[[], int]] = ContextVar("allowed_threads", default=usable_cores)


@contextmanager
def limited(threads: Callable[[], int]) -> Iterator[None]:
    """Bounds what this thread starts, itself included. `threads` is asked again and again, and may grow."""
    token = _allowed.set(threads)
    try:
        yield
    finally:
        _allowed.reset(token)


def in_turn(tasks: Sequence[Task]) -> None:
    for task in tasks:
        task()


def at_once(tasks: Sequence[Task]) -> None:
    """They must not depend on each other."""
    if (threads := min(_allowed.get()(), len(tasks))) < 2:
        return in_turn(tasks)
    with ThreadPoolExecutor(threads, "analysis") as pool:
        list(pool.map(operator.call, tasks))


def through(
    stages: Sequence[Stage], items: Iterable[Any], *, alone: bool = False
) -> Generator[Any, None, None]:
    """Each item after all the stages, in order. Close it to end its threads.

    A stage takes one item at a time and in order, so no result depends on the number of threads.
    An error is raised after the results that precede it. The caller's thread works too, or `alone`.
    """
    line, allowed = _Line(stages, items), _allowed.get()
    helpers: list[threading.Thread] = []
    try:
        while True:
            while not alone and len(helpers) + 1 < min(allowed(), len(stages)):
                work = partial(copy_context().run, line.help)
                helpers.append(threading.Thread(target=work, name="analysis", daemon=True))
                helpers[-1].start()
            if not (finished := line.next()):
                return
            if isinstance(finished[0], BaseException):
                raise finished.pop()
            yield finished.pop()
    finally:
        line.close()
        for helper in filter(threading.Thread.is_alive, helpers):
            helper.join()


class _Line:
    """Queue k holds what stage k is yet to take, and the last queue what is finished."""

    def __init__(self, stages: Sequence[Stage], items: Iterable[Any]) -> None:
        self._stages = stages
        self._queues: list[deque[Any]] = [deque(items), *(deque() for _ in stages)]
        self._room = [*(_WAITING for _ in stages[1:]), _FINISHED]
        self._busy: set[int] = set()
        self._first = 0  # the stages before this one have stopped
        self._changed = threading.Condition(threading.Lock())

    def next(self) -> list[Any]:
        """The next finished item, or none at the end. Works while it waits."""
        finished = self._queues[-1]
        self._work(until=lambda: bool(finished) or self._is_over())
        with self._changed:
            self._changed.notify()
            return [finished.popleft()] if finished else []

    def help(self) -> None:
        self._work(until=self._is_over)

    def close(self) -> None:
        with self._changed:
            self._first = len(self._stages)
            self._changed.notify_all()

    def _is_over(self) -> bool:
        running = range(self._first, len(self._stages))
        return not any(index in self._busy or self._queues[index] for index in running)

    def _ready(self) -> int | None:
        """The last stage that can go on, so that an item moves on while it is in the cache."""
        for index in reversed(range(self._first, len(self._stages))):
            has_room = len(self._queues[index + 1]) < self._room[index]
            if self._queues[index] and has_room and index not in self._busy:
                return index
        return None

    def _work(self, until: Callable[[], bool]) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: until() or self._ready() is not None)
                if until() or (index := self._ready()) is None:
                    return
                self._busy.add(index)
                item = self._queues[index].popleft()
            try:
                item = item if isinstance(item, BaseException) else self._stages[index](item)
            except BaseException as error:
                if not isinstance(error, Exception) and threading.current_thread() is threading.main_thread():
                    raise  # a signal waits for nothing
                item = error
            with self._changed:
                self._busy.remove(index)
                if isinstance(item, BaseException):
                    self._first = max(self._first, index + 1)
                if item is not None:
                    self._queues[index + 1].append(item)
                self._changed.notify_all()
