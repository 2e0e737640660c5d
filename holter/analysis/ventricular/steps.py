"""Looks up the steps of the rhythm network by time, and joins them into stretches."""

import numpy as np
from numpy.typing import NDArray

from holter.model import spans
from holter.model.beats import RhythmSteps, Samples

Flags = NDArray[np.bool_]


def stretches(steps: RhythmSteps, possible: Flags, sure: Flags, fewest_sure: int) -> spans.Spans:
    """Each run of possible steps that has enough sure ones, from its first sure step to its last."""
    found = []
    for first, stop in spans.runs(possible) if np.count_nonzero(sure) >= fewest_sure else ():
        own = first + np.flatnonzero(sure[first:stop])
        if len(own) >= fewest_sure:
            found.append((steps["start"][own[0]], steps["stop"][own[-1]]))
    return spans.as_spans(found)


def index_at(steps: RhythmSteps, samples: Samples) -> Samples:
    """The step of each sample. The newest beats may lie past the last step, and get that."""
    return np.searchsorted(steps["stop"][:-1], samples, "right")
