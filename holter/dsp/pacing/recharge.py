"""Takes out the tail that follows a pacing pulse as its electrode recharges, which looks like a QRS."""

import numpy as np
from numpy.typing import NDArray

from holter.jit import kernel
from holter.model.stream import FULL_SCALE, LOST, Counts

WINDOW_S = 0.004  # two of these fit between a pulse and the complex that it causes
START, TIME_CONSTANT, FIRST_HEIGHT = range(3)  # a tail is a row of these, with a height for each lead
_FASTEST_FALL, _SLOWEST_FALL = 0.02, 0.95  # from one window to the next
_TIME_CONSTANTS = 8

Tails = NDArray[np.float64]


@kernel
def _mean(counts: Counts, first: int, window: int, lead: int) -> float:
    total = seen = 0
    for count in counts[first : first + window, lead]:
        if count != LOST:
            total, seen = total + count, seen + 1
    return total / seen if seen else np.nan


@kernel
def fit_tail(counts: Counts, first: int, stop: int, lead: int, window: int, least: int, tail: Tails) -> bool:
    """Fill `tail` if the pulse in `first:stop` leaves a decaying offset of `least` counts in `lead`."""
    level = _mean(counts, first - window, window, lead)
    early = _mean(counts, stop, window, lead) - level
    late = _mean(counts, stop + window, window, lead) - level
    if not (abs(early) >= least and _FASTEST_FALL < late / early < _SLOWEST_FALL):
        return False
    tail[START], tail[TIME_CONSTANT] = stop, -window / np.log(late / early)
    mean_of_decay = (1 - late / early) / (1 - np.exp(-1 / tail[TIME_CONSTANT])) / window
    for other in range(counts.shape[1]):
        offset = _mean(counts, stop, window, other) - _mean(counts, first - window, window, other)
        tail[FIRST_HEIGHT + other] = 0 if np.isnan(offset) else offset / mean_of_decay
    return True


@kernel
def subtract_tails(counts: Counts, counts_from: int, tails: Tails) -> NDArray[np.bool_]:
    """In place. Says which tails go on after these counts."""
    go_on = np.empty(len(tails), np.bool_)
    for row, tail in enumerate(tails):
        start = int(tail[START]) - counts_from
        stop = start + int(_TIME_CONSTANTS * tail[TIME_CONSTANT])
        go_on[row] = stop > len(counts)
        for k in range(max(0, start), min(len(counts), stop)):
            left = np.exp((start - k) / tail[TIME_CONSTANT])
            for lead in range(counts.shape[1]):
                if counts[k, lead] != LOST:
                    value = counts[k, lead] - round(left * tail[FIRST_HEIGHT + lead])
                    counts[k, lead] = max(-FULL_SCALE, min(FULL_SCALE, value))
    return go_on
