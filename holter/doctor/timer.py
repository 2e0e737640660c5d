"""How promptly the kernel wakes a real-time thread. It needs no chip."""

import os
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from holter.doctor.check import Check, pass_or_fail
from holter.doctor.samples import MAX_LOST_PERCENT

_PRIORITY = 48  # just below the capture thread, so that a running recorder loses nothing by it
_DURATION_S = 1


def check_timer(rate_hz: int) -> Check:
    try:
        with _real_time():
            late_s = _lateness_s(rate_hz)
    except PermissionError:
        return Check(
            "timer", False, "real-time priority is refused", "run with sudo, or raise ulimit -r to 49"
        )
    return check_lateness(late_s, rate_hz)


def check_lateness(late_s: Sequence[float], rate_hz: int) -> Check:
    missed = sum(int(seconds * rate_hz) for seconds in late_s)
    missed_percent = 100 * missed / (missed + len(late_s))
    median_us, worst_us = 1e6 * float(np.median(late_s)), 1e6 * max(late_s)
    return pass_or_fail(
        "timer",
        missed_percent <= MAX_LOST_PERCENT,
        f"wakes {median_us:.0f} us late, at worst {worst_us:.0f} us; misses {missed_percent:.2f} % of ticks",
        "stop other programs and the desktop, turn off Wi-Fi, or lower -F",
        median_us=median_us,
        worst_us=worst_us,
        missed_percent=missed_percent,
    )


@contextmanager
def _real_time() -> Iterator[None]:
    before = os.sched_getscheduler(0), os.sched_getparam(0)
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(_PRIORITY))
    try:
        yield
    finally:
        os.sched_setscheduler(0, *before)


def _lateness_s(rate_hz: int) -> list[float]:
    late_s, began_s = [], time.monotonic()
    now_s = 0.0
    while now_s < _DURATION_S:
        due_s = (int(now_s * rate_hz) + 1) / rate_hz
        time.sleep(max(0, began_s + due_s - time.monotonic()))
        now_s = time.monotonic() - began_s
        late_s.append(now_s - due_s)
    return late_s
