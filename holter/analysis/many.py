"""Works on many inputs side by side. One that fails does not stop the others."""

import threading
from collections.abc import Callable, Generator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from functools import partial
from typing import TypeVar

from holter.analysis.cores import limited
from holter.errors import HolterError, refusal
from holter.machine import usable_cores

Done = TypeVar("Done")


def side_by_side(
    work: Callable[[int, Callable[[float], None]], Done],
    count: int,
    jobs: int,
    progress: Callable[[float], None],
) -> Generator[Done | HolterError, None, None]:
    """`work` takes an input's index, and a function to call with its share done. Results come in order.

    Threads will do, since the kernels let go of the interpreter. With fewer inputs left than `jobs`,
    each may spread over its share of them.
    """
    shares, stopping = [0.0] * count, threading.Event()
    finished: list[int] = []

    def advance(index: int, share: float) -> None:
        if stopping.is_set():
            raise CancelledError
        shares[index] = share
        progress(sum(shares) / count)

    def attempt(index: int) -> Done | HolterError:
        result: Done | HolterError
        try:
            with limited(lambda: min(jobs, usable_cores()) // (count - len(finished))):
                result = work(index, partial(advance, index))
        except (HolterError, OSError) as error:
            result = refusal(error) if isinstance(error, OSError) else error
        finished.append(index)
        advance(index, 1)
        return result

    with ThreadPoolExecutor(jobs) as pool:
        try:
            yield from pool.map(attempt, range(count))
        finally:
            stopping.set()


def naming(path: object, message: object) -> str:
    """The message, with the input that it is about."""
    return str(message) if str(path) in str(message) else f"{path}: {message}"
