"""What this process may use of the machine."""

import contextlib
import os
from pathlib import Path

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8  # glibc's numbers for these settings


def usable_cores() -> int:
    """Those that `taskset` or a cluster's scheduler left to this process."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def return_freed_memory(from_mb: float) -> None:
    """Gives the system what is free now and, for the rest of the process, each array of this size once freed.

    Left alone, glibc keeps blocks of up to 32 MB for reuse, and apart for each thread. That is faster.
    """
    import ctypes  # the recorder does without

    with contextlib.suppress(OSError, AttributeError):  # another C library
        libc = ctypes.CDLL(None)
        libc.malloc_trim(0)
        libc.mallopt(_MMAP_THRESHOLD, round(from_mb * 1e6))
        libc.mallopt(_TRIM_THRESHOLD, round(4 * from_mb * 1e6))
        libc.mallopt(_ARENA_MAX, 1)


def free_mb() -> float | None:
    """Memory that can be had without swapping. Only Linux tells."""
    with contextlib.suppress(OSError, IndexError):
        return int(Path("/proc/meminfo").read_text("ascii").split("MemAvailable:")[1].split()[0]) / 1000
    return None
