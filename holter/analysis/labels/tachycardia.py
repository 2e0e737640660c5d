"""Relabels the long fast stretches, whose middle looks like any sinus tachycardia."""

import numpy as np
from numpy.typing import NDArray

from holter.analysis.labels.local import running_median
from holter.model.spans import runs
from holter.model.stream import Floats

_FAST = np.log(0.6)  # 100 beats a minute
_FEWEST_BEATS = 16
_EDGE_BEATS = 3
_ABRUPT_START, _ABRUPT_END = 0.3, 0.2  # log ratios of the interval across the edge
_NEAR_BEATS = 40


def relabel_tachycardias(labels: NDArray[np.str_], log_rr: Floats, in_af: NDArray[np.bool_]) -> None:
    """One that starts and stops at once is supraventricular. One that borders on fibrillation is flutter."""
    level = running_median(
        np.append(log_rr[:1], np.logaddexp(log_rr[1:], log_rr[:-1]) - np.log(np.float32(2))), 3
    )
    for first, stop in runs(level < _FAST, np.zeros(len(level) - 1, np.bool_)):
        if stop - first < _FEWEST_BEATS:
            continue
        own = labels[first:stop]
        if in_af[max(0, first - _NEAR_BEATS) : stop + _NEAR_BEATS].any():
            own[own == "S"] = "N"
        elif first >= _EDGE_BEATS and level[first - _EDGE_BEATS] - level[first + _EDGE_BEATS] > _ABRUPT_START:
            ends = level[stop - _EDGE_BEATS : stop + _EDGE_BEATS]
            if stop + _EDGE_BEATS > len(level) or ends[-1] - ends[0] > _ABRUPT_END:
                own[own == "N"] = "S"
