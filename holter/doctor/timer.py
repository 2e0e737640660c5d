"""Times the very wait that the capture thread uses on this kernel."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext

import numpy as np

from holter.ads1198 import capture, cores
from holter.doctor.check import Check, failed, pass_or_fail
from holter.doctor.samples import MAX_LOST_PERCENT
from holter.errors import HolterError

_PRIORITY = 48  # just below the capture thread, so that a running recorder loses nothing by it
_DURATION_S = 1


def check_timer(rate_hz: int, core: int | None = None) -> Check:
    try:
        with nullcontext() if core is None else cores.running_on(core), _real_time():
            late_s = capture.time_ticks(rate_hz, _DURATION_S)
    except PermissionError:
        return Check(
            "timer", False, "real-time priority is refused", "run with sudo, or raise ulimit -r to 49"
        )
    except HolterError as error:
        return failed("timer", error)
    return check_lateness(late_s, rate_hz)


def check_lateness(late_s: Sequence[float], rate_hz: int) -> Check:
    missed = sum(int(seconds * rate_hz) for seconds in late_s)
    missed_percent = 100 * missed / (missed + len(late_s))
    median_us, worst_us = 1e6 * float(np.median(late_s)), 1e6 * max(late_s)
    wait = "a sleep on PREEMPT_RT" if capture.sleeps_between_ticks() else "a POSIX timer"
    return pass_or_fail(
        "timer",
        missed_percent <= MAX_LOST_PERCENT,
        f"{wait} wakes {median_us:.0f} us late, at worst {worst_us:.0f} us; "
        f"misses {missed_percent:.2f} % of ticks",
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
