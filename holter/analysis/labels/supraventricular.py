"""Labels a supraventricular run as a whole. Inside one, a beat is no earlier than its neighbours."""

import numpy as np
from numpy.typing import NDArray

from holter.analysis.labels.features import N, S, V
from holter.analysis.labels.local import lagged, mean_around, running_median
from holter.analysis.labels.timing import Intervals
from holter.model.spans import runs
from holter.model.stream import Floats

Labels = NDArray[np.str_]
Flags = NDArray[np.bool_]

_FAST = np.log(0.6)  # 100 beats a minute
_EARLY = 0.22  # log ratio of the sinus interval to each one in a run
_ABRUPT_START, _ABRUPT_END = 0.3, 0.2  # log ratios of the interval across the edge
_LEAST_SHARE = 0.2  # the mean probability of S that a run needs
_ABERRANT = 0.25  # the probability of S from which a wide beat in a run belongs to it
_SHORTEST_RUN, _LONG_RUN = 3, 16
_CALM_BEATS, _MOST_OTHERS = 12, 4  # early beats on both sides; among more, three in a row prove little
_EDGE_BEATS, _NEAR_BEATS = 3, 40


def complete_runs(labels: Labels, probabilities: Floats, intervals: Intervals, in_af: Flags) -> None:
    """Early beats in a row that start and stop at once are all S, if the networks lean that way."""
    logs, normal = intervals.logs, probabilities[:, N]
    sinus = mean_around(logs, (normal * lagged(normal, 1, 0)) ** 4 * intervals.known, 8)
    conducted = (labels == "N") | (labels == "S") | ((labels == "V") & (probabilities[:, S] > _ABERRANT))
    early = (logs < sinus - _EARLY) & conducted & (intervals.known > 0) & ~in_af
    for first, stop in runs(early, np.zeros(len(early) - 1, np.bool_)):
        if stop - first < _SHORTEST_RUN or first == 0 or stop == len(logs):
            continue
        cycle, shares = np.median(logs[first:stop]), probabilities[first:stop].mean(axis=0)
        abrupt = min(logs[first - 1], logs[stop]) - cycle > _ABRUPT_END
        others = early[max(0, first - _CALM_BEATS) : stop + _CALM_BEATS].sum() - (stop - first)
        stands_out = abrupt and cycle < _FAST and others <= _MOST_OTHERS
        if stands_out and shares[S] > max(_LEAST_SHARE, 2 * shares[V]):
            labels[first:stop] = "S"


def relabel_tachycardias(labels: Labels, log_rr: Floats, in_af: Flags) -> None:
    """One that starts and stops at once is supraventricular. One that borders on fibrillation is flutter."""
    level = running_median(
        np.append(log_rr[:1], np.logaddexp(log_rr[1:], log_rr[:-1]) - np.log(np.float32(2))), 3
    )
    in_af = in_af.copy()
    for first, stop in runs(level < _FAST, np.zeros(len(level) - 1, np.bool_)):
        if stop - first < _LONG_RUN:
            continue
        own = labels[first:stop]
        if in_af[max(0, first - _NEAR_BEATS) : stop + _NEAR_BEATS].any():
            own[own == "S"] = "N"
            in_af[first:stop] = True  # so that the flutter may go on after a slower spell
        elif first >= _EDGE_BEATS and level[first - _EDGE_BEATS] - level[first + _EDGE_BEATS] > _ABRUPT_START:
            ends = level[stop - _EDGE_BEATS : stop + _EDGE_BEATS]
            if stop + _EDGE_BEATS > len(level) or ends[-1] - ends[0] > _ABRUPT_END:
                own[own == "N"] = "S"
