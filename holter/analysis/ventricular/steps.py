"""Looks up the steps of the rhythm network by time, and joins them into stretches."""

from bisect import bisect_right

import numpy as np
from numpy.typing import NDArray

from holter.model import spans
from holter.model.beats import RhythmSteps, Samples
from holter.model.chunks import chunks

Flags = NDArray[np.bool_]
_COPIED_A_SEARCH = 1000  # steps, in the time of one search in Python


def stretches(steps: RhythmSteps, possible: Flags, sure: Flags, fewest_sure: int) -> spans.Spans:
    """Each run of possible steps that has enough sure ones, from its first sure step to its last."""
    found = []
    for first, stop in spans.runs(possible) if np.count_nonzero(sure) >= fewest_sure else ():
        own = first + np.flatnonzero(sure[first:stop])
        if len(own) >= fewest_sure:
            found.append((steps["start"][own[0]], steps["stop"][own[-1]]))
    return spans.as_spans(found)


def with_any(steps: RhythmSteps, times: Samples, is_wanted: Flags) -> Flags:
    """Which steps are that of a wanted time."""
    flags, stops = np.zeros(len(steps), np.bool_), steps["stop"][:-1].copy()
    for rows in chunks(len(times)):
        flags[stops.searchsorted(times[rows][is_wanted[rows]], "right")] = True
    return flags


def index_at(steps: RhythmSteps, samples: Samples) -> Samples:
    """The step of each sample. The newest beats may lie past the last step, and get that."""
    stops = steps["stop"][:-1]
    if _COPIED_A_SEARCH * samples.size < len(stops):  # NumPy's search would first copy the whole column
        return np.array([bisect_right(stops, at) for at in samples.flat], np.int64).reshape(samples.shape)
    return np.searchsorted(stops, samples, "right")
