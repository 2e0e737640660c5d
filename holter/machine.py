"""What this process may use of the machine."""

import contextlib
import os
from pathlib import Path


def usable_cores() -> int:
    """Those that `taskset` or a cluster's scheduler left to this process."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def free_mb() -> float | None:
    """Memory that can be had without swapping. Only Linux tells."""
    with contextlib.suppress(OSError, IndexError):
        return int(Path("/proc/meminfo").read_text("ascii").split("MemAvailable:")[1].split()[0]) / 1000
    return None
