"""Gives the capture thread a processor core of its own."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from holter.errors import UsageError

CPUS = Path("/sys/devices/system/cpu")


def isolated_cores() -> list[int]:
    return _listed("isolated")


def check_core(core: int) -> None:
    """Only trying can tell: an isolated core is in no process's mask, and yet may be asked for."""
    if not hasattr(os, "sched_setaffinity"):
        raise UsageError("only Linux can pin a thread to a core: leave out --capture-core")
    if core not in (online := _listed("online") or list(range(os.cpu_count() or 1))):
        cores = ", ".join(map(str, online))
        raise UsageError(f"there is no core {core} in use here: give --capture-core one of {cores}")
    if not os.sched_getaffinity(0) - {core}:
        raise UsageError(f"core {core} is the only one that Holter may use: leave out --capture-core")
    try:
        with running_on(core):
            pass
    except OSError:
        raise UsageError(
            f"Holter is not allowed on core {core}: widen AllowedCPUs= or its cpuset, or choose another core"
        ) from None


@contextmanager
def running_on(core: int) -> Iterator[None]:
    """Moves the calling thread."""
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {core})
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


def vacate(core: int) -> None:
    """Moves every thread off it for good. Later threads and child processes inherit that."""
    others = os.sched_getaffinity(0) - {core}
    for thread in Path("/proc/self/task").iterdir():
        with suppress(ProcessLookupError):
            os.sched_setaffinity(int(thread.name), others)


def _listed(name: str) -> list[int]:
    """From the kernel's form, such as 0-1,3."""
    try:
        spans = [part.split("-") for part in (CPUS / name).read_text().strip().split(",") if part]
        return [core for span in spans for core in range(int(span[0]), int(span[-1]) + 1)]
    except (OSError, ValueError):
        return []
