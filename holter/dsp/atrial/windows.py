"""Cuts the stream into windows, and measures each once its beats are known."""

import numpy as np

from holter.dsp.atrial.features import FEATURES, FEWEST_BEATS, FIDUCIAL, MARGIN, P_ODDS, Table, measure
from holter.dsp.buffers import SlidingBuffer
from holter.dsp.qrs.slopes import SMOOTH_RATE_HZ
from holter.model.beats import ABSENT, ATRIAL_WINDOW, NO_ATRIAL_WINDOWS, AtrialWindows, Beats, BeatShapes
from holter.model.stream import Floats

WINDOW = 10 * SMOOTH_RATE_HZ
_SHORTEST_END = WINDOW // 4  # less than this is not measured, if it is left over at the end
_LATEST_BEAT = SMOOTH_RATE_HZ  # a beat's fiducial point may precede `settled` by no more
_NO_FEATURES = np.empty((0, FEATURES), np.float32)

Measured = tuple[AtrialWindows, Floats]  # the windows, as yet without odds, and the features of each


class AtrialMeter:
    def __init__(self, leads: int, rate_hz: float) -> None:
        self._step = rate_hz / SMOOTH_RATE_HZ
        self._smooth = SlidingBuffer(leads, lead_in=MARGIN, fill=np.nan)
        self._rows: list[Floats] = []
        self._beats: list[Table] = [np.empty((0, P_ODDS + 1))]
        self._next = 0

    def push(
        self, smooth_rows: Floats, beats: Beats, shapes: BeatShapes | None, settled: int, last: bool
    ) -> Measured:
        """No later beat begins before `settled`. A window with too few beats is left out."""
        self._rows.append(smooth_rows)
        if shapes:
            self._beats.append(self._table(beats, shapes))
        until = int(settled / self._step) - _LATEST_BEAT
        if until < self._next + WINDOW and not last:
            return NO_ATRIAL_WINDOWS, _NO_FEATURES
        smooth, table = self._smooth, np.concatenate(self._beats)
        smooth.values = np.concatenate((smooth.values, *self._rows), axis=1)
        stops = list(range(self._next + WINDOW, (smooth.stop if last else until) + 1, WINDOW))
        if last:
            if smooth.stop % WINDOW >= _SHORTEST_END:
                stops.append(smooth.stop)
            smooth.pad(2 * MARGIN, np.nan)
        measured = self._measured(table, stops)
        smooth.forget_before(self._next - WINDOW - MARGIN)
        self._rows, self._beats = [], [table[table[:, FIDUCIAL] >= self._next - WINDOW]]
        return measured

    def _table(self, beats: Beats, shapes: BeatShapes) -> Table:
        points = np.column_stack([beats[name] for name in ("qrs_on", "qrs_off", "p_on", "rr_samples")])
        in_smooth = np.where(points == ABSENT, np.nan, points / self._step)
        return np.column_stack((shapes.fiducials, in_smooth, shapes.p_odds))

    def _measured(self, table: Table, stops: list[int]) -> Measured:
        """The last window of all is measured over a whole length, which overlaps the one before."""
        edges = np.array([self._next, *stops])
        self._next = int(edges[-1])
        firsts, afters = np.searchsorted(table[:, FIDUCIAL], (edges[1:] - WINDOW, edges[1:]))
        full = afters - firsts >= FEWEST_BEATS
        features = np.empty((full.sum(), FEATURES), np.float32)
        windows = np.zeros(len(features), ATRIAL_WINDOW)
        windows["cycle_s"] = [
            measure(self._smooth.values, self._smooth.start, table[first:after], out)
            for first, after, out in zip(firsts[full].tolist(), afters[full].tolist(), features, strict=True)
        ]
        windows["start"], windows["stop"] = edges[:-1][full] * self._step, edges[1:][full] * self._step
        return windows, features
