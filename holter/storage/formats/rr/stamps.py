"""Finds where a logger lost its sensor, from the time stamps beside the intervals."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

MIN_DROPOUT_MS = 3000  # stamps tell when a packet came, which may be seconds after its beats
_SETTLING = 15  # intervals
_MAX_LOST = 1_000_000  # more than a week's intervals: the clock was set


def lost_before(stamps: Sequence[str], rr_ms: NDArray[np.float64]) -> NDArray[np.int64]:
    """How many intervals are missing before each. None are, if the stamps run at another pace."""
    none, usual_ms = np.zeros(len(rr_ms), np.int64), np.nanmedian(rr_ms)
    try:
        times = np.array([_time(stamp) for stamp in stamps])
    except (ValueError, OverflowError, OSError):
        return none
    beats_ms, stride = np.cumsum(np.where(np.isnan(rr_ms), usual_ms, rr_ms)), min(10, len(times) - 1)
    if stride < 1 or not np.isfinite(times).all():
        return none
    pace = np.median((times[stride:] - times[:-stride]) / (beats_ms[stride:] - beats_ms[:-stride]))
    for ms_per_unit in (1000, 1, 1e-3, 1e-6):
        if 0.8 < pace * ms_per_unit < 1.25:
            # A stamp that is late or early is soon made up for, but a dropout delays every later one.
            lag_ms = np.pad(times * ms_per_unit - beats_ms, _SETTLING, "edge")
            lag_ms = np.median(sliding_window_view(lag_ms, 2 * _SETTLING + 1), axis=1)
            jumps_ms = np.diff(lag_ms, prepend=lag_ms[0])
            lost = np.where(jumps_ms > MIN_DROPOUT_MS, np.rint(jumps_ms / usual_ms), 0)
            return (lost if lost.sum() <= _MAX_LOST else np.sign(lost)).astype(np.int64)
    return none


def _time(stamp: str) -> float:
    if ":" not in stamp:
        return float(stamp.replace(",", "."))
    moment = datetime.fromisoformat(stamp if "-" in stamp[:5] else f"2000-01-01T{stamp}")
    return moment.timestamp() if moment.tzinfo else (moment - datetime(2000, 1, 1)).total_seconds()
