"""What this process may use of the machine."""

import contextlib
import ctypes
import os
import sys
from pathlib import Path

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8  # glibc's numbers for these settings


def usable_cores() -> int:
    """Those that `taskset` or a cluster's scheduler left to this process."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def use_one_heap() -> None:
    """With glibc's heap for each thread, what one frees is of no use to the next."""
    _tell_glibc("mallopt", _ARENA_MAX, 1)


def reuse_freed_memory(up_to_mb: float) -> None:
    """Once it has freed this much in one piece, glibc no longer maps each smaller array anew."""
    if sys.platform == "linux":
        libc = ctypes.CDLL(None)
        libc.malloc.restype = ctypes.c_void_p
        libc.free(ctypes.c_void_p(libc.malloc(round(up_to_mb * 1e6))))


def return_freed_memory(from_mb: float) -> None:
    """Gives the system what is free now and, for the rest of the process, each array of this size once freed.

    Left alone, glibc keeps blocks of up to 32 MB for reuse, which is faster.
    """
    use_one_heap()
    _tell_glibc("malloc_trim", 0)
    _tell_glibc("mallopt", _MMAP_THRESHOLD, round(from_mb * 1e6))
    _tell_glibc("mallopt", _TRIM_THRESHOLD, round(4 * from_mb * 1e6))


def _tell_glibc(function: str, *arguments: int) -> None:
    if sys.platform == "linux" and (call := getattr(ctypes.CDLL(None), function, None)):
        call(*arguments)


def free_mb() -> float | None:
    """Memory that can be had without swapping. Only Linux tells."""
    with contextlib.suppress(OSError, IndexError):
        return int(Path("/proc/meminfo").read_text("ascii").split("MemAvailable:")[1].split()[0]) / 1000
    return None
