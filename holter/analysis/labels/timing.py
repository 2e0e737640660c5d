"""RR features: how early each beat is, and how irregular the rhythm around it."""

import numpy as np

from holter.analysis.labels.local import columns, lagged, mean_around, running_median, softsign
from holter.model.stream import Floats

_STEPS = np.array([0.02, 0.05, 0.12, 0.3], np.float32)  # changes of the interval, as log ratios
_ABRUPT = 0.18


class Intervals:
    def __init__(self, rr_s: Floats) -> None:
        """`rr_s` is NaN where the interval before a beat is unknown. It then counts as like those nearby."""
        self.known = np.isfinite(rr_s).astype(np.float32)
        logs = np.log(np.clip(np.nan_to_num(rr_s, nan=0.8), 0.15, 4)).astype(np.float32)
        self.logs = np.where(self.known, logs, mean_around(logs, self.known, 4))
        self.median = running_median(self.logs, 4)
        self.longer = [
            np.log(mean_around(np.exp(4 * self.logs), self.known, reach)) / 4 for reach in (10, 400)
        ]
        self.stretches = columns(*(_stretch(logs, lag) for logs, lag in ((self.logs, 1), (self.median, 2))))

    def change(self, lag: int) -> Floats:
        """From the interval `lag` beats before; 0 beyond the ends."""
        return _change(self.logs, lag)


def _change(logs: Floats, lag: int) -> Floats:
    change = logs - lagged(logs, lag, 0)
    change[slice(lag) if lag > 0 else slice(lag, None)] = 0
    return change


def _stretch(logs: Floats, lag: int) -> Floats:
    """How the steady stretch that holds each beat began and ended, and its length.

    An ectopic tachycardia starts and stops at once, however long it lasts. The sinus node changes gently.
    """
    steps = np.append(_change(logs, lag), np.float32(0))
    edges = np.flatnonzero(np.abs(steps) > _ABRUPT)
    edges = np.concatenate(([0], edges, [len(logs)]))
    following = np.searchsorted(edges, np.arange(len(logs)), "right")
    first, stop = edges[following - 1], edges[following]
    return columns(
        softsign(columns(steps[first], steps[stop]), 0.4), softsign((stop - first).astype(np.float32), 8) - 1
    )


def prematurity(intervals: Intervals, normal: Floats) -> Floats:
    """`normal` is the probability that each beat is of sinus origin. It begins with early, late, step."""
    logs, known = intervals.logs, intervals.known
    sinus = (normal * lagged(normal, 1, 0)) ** 2 * known + np.float32(0.003) * normal * known
    near, far = mean_around(logs, sinus, 3), mean_around(logs, sinus, 40)
    steps = np.abs(intervals.change(1))
    variability = mean_around(np.minimum(steps, 0.3), sinus * lagged(sinus, 1, 0), 15)
    early, late = logs - near, logs - intervals.change(-1) - near
    ratios = (
        *(logs - far, near - far, logs - intervals.median, *(logs - each for each in intervals.longer)),
        *(intervals.change(lag) for lag in (-2, -1, 1, 2)),
        np.log((np.exp(early) + np.exp(late)) / 2),
    )
    against_variability = columns(early, late, intervals.change(1)) / (
        variability[:, None] + np.float32(0.015)
    )
    return columns(
        softsign(columns(early, late), 0.3),
        softsign(columns(steps, variability), 0.05),
        softsign(columns(*ratios), 0.3),
        softsign(against_variability, 6),
        *(2 * (log + np.float32(0.3)) for log in (logs, far)),
        intervals.stretches,
        1 - known,
        1 - lagged(known, -1, 0),
    )


def irregularity(intervals: Intervals, conducted: Floats, p_wave: Floats) -> Floats:
    """The features of AF. `conducted` is the probability that a beat is not ventricular.

    Ectopy changes the interval too, but it repeats itself, and keeps the P waves that `p_wave` describes.
    """
    usable = conducted * lagged(conducted, 1, 0) * intervals.known
    steps = {lag: np.abs(intervals.change(lag)) for lag in (1, 2, 3, 4)}
    unforeseen = np.minimum.reduce([step + (1 - lagged(usable, lag, 0)) for lag, step in steps.items()])
    over = [
        softsign(np.minimum(step, 0.5)[:, None] ** 2, _STEPS**2) - 1
        for step in (steps[1], steps[2], unforeseen)
    ]
    features = columns(*over, softsign(np.abs(intervals.logs - intervals.median), 0.05) - 1)
    weights = usable * lagged(usable, 1, 0)
    return columns(
        *(mean_around(features, weights, reach) for reach in (5, 25)),
        *(mean_around(p_wave, conducted, reach) for reach in (2, 6, 25)),
        mean_around(
            columns(2 * (intervals.logs + np.float32(0.3)), 2 * weights - 1), np.ones_like(weights), 12
        ),
    )
