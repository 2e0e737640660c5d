"""Measures PR, QRS, QT and ST on the average beat of every 30 s. See docs/internals/st-and-qt.md."""

import math

import numpy as np

from holter.dsp.buffers import SlidingBuffer
from holter.dsp.qrs.detector import QrsComplexes, find_fiducials
from holter.dsp.qrs.slopes import SMOOTH_RATE_HZ, smoother
from holter.dsp.waves.delineator import COLUMNS, Delineator
from holter.dsp.waves.extent import BOUNDS, distant_p_onset, outer_bounds
from holter.dsp.waves.levels import BOX_S, PR_BEFORE_ONSET_S, wave_levels
from holter.dsp.waves.mean_beat import (
    after_itself,
    dominant_beats,
    lead_shares,
    mean_beat,
    typical_timing,
    upper_median,
)
from holter.dsp.waves.network import BEFORE, LONGEST_RR, Indices
from holter.model.beats import ABSENT, Averages, Beats, average_dtype
from holter.model.stream import Floats, StreamInfo
from holter.model.thresholds import NETWORK

WINDOW_S = 30
_WAIT_S = 5  # after a window's end, by when all its beats have come
_BEFORE_S, _AFTER_S = 0.56, 0.86  # of a beat's peak: what the wave network reads, wherever its centre lies
_FEWEST_BEATS, _FEWEST_IN_A_STRIP = 8, 3
_NOISE_SPAN_S = 0.4
_SEAM = 14  # smooth samples of an average that the smoother mixes with the one before
_FIELDS = ("sample", "rr_samples", "p_on", "qrs_on", "qrs_off")
_STEADY = 0.05  # of the RR interval, from one to the next
_LARGEST_ERROR_MV = 0.04


class BeatAverager:
    def __init__(self, info: StreamInfo, rows_rate_hz: float, delineator: str = NETWORK) -> None:
        leads = len(info.channels)
        self._rate_hz, self._rows_rate_hz = info.rate_hz, rows_rate_hz
        self._step = info.rate_hz / rows_rate_hz
        self._window = math.ceil(WINDOW_S * info.rate_hz)
        self._before, self._after = (round(s * rows_rate_hz) for s in (_BEFORE_S, _AFTER_S))
        self._box = max(1, round(BOX_S * rows_rate_hz))
        self._counts_per_unit = np.array([channel.counts_per_unit for channel in info.channels])
        in_mv = np.array([channel.unit == "mV" for channel in info.channels])
        self._largest_errors = np.where(in_mv, _LARGEST_ERROR_MV * np.abs(self._counts_per_unit), np.inf)
        self._smoother, self._delineator = smoother(rows_rate_hz), Delineator(leads, delineator)
        # The rules remember the beats that they have seen.
        self._by_lead = self._delineator if delineator == NETWORK else Delineator(leads, delineator)
        self._rows = SlidingBuffer(leads)
        self._waiting_rows: list[Floats] = []
        self._beats = [np.empty((len(_FIELDS), 0), np.int64)]
        self._nothing = np.empty(0, average_dtype(leads))
        self._row_count = self._start = self._fiducial = self._smoothed_in = self._smoothed_out = 0

    def push(self, rows: Floats, beats: Beats, last: bool = False) -> Averages:
        """The windows that are complete. The rows may be kept until a later push."""
        self._waiting_rows.append(rows)
        self._row_count += rows.shape[1]
        if len(beats):
            self._beats.append(np.array([beats[name] for name in _FIELDS]))
        samples = int((self._row_count - 1) * self._step) + 1
        begun_by = samples - (1 if last else self._window + _WAIT_S * self._rate_hz)
        if self._start > begun_by:
            return self._nothing
        self._rows.values = np.concatenate((self._rows.values, *self._waiting_rows), axis=1)
        self._waiting_rows.clear()
        table, found = np.concatenate(self._beats, axis=1), []
        while self._start <= begun_by:
            stop = min(self._start + self._window, samples)
            split = table[0].searchsorted(stop)
            fewest = _FEWEST_IN_A_STRIP if samples <= self._window else _FEWEST_BEATS
            if measures := self._measure(table[:, :split], fewest):
                found.append((self._start, stop, *measures))
            self._start, table = stop, table[:, split:]
        self._beats = [table]
        self._rows.forget_before(int(self._start / self._step) - self._before)
        return np.array(found, self._nothing.dtype)

    def _measure(self, table: Indices, fewest: int) -> tuple[object, ...] | None:
        at = (table[0] / self._step + 0.5).astype(np.int64)
        first, stop = at.searchsorted((self._before, self._row_count - self._after))
        if stop - first < fewest:
            return None
        rows, table, at = self._rows.values, table[:, first:stop], at[first:stop] - self._rows.start
        rr = np.where(table[1] == ABSENT, np.float32(np.nan), table[1].astype(np.float32))
        used, typical, steadiness = dominant_beats(rows, at, rr, self._box)
        at = at[used]
        mean_rr, has_p, onset, end = typical_timing(table.compress(used, axis=1))
        if len(at) < fewest or math.isnan(mean_rr):
            return None
        onset_s, end_s = _BEFORE_S + onset / self._rate_hz, _BEFORE_S + end / self._rate_hz
        knot, span = (round(s * self._rows_rate_hz) for s in (onset_s - PR_BEFORE_ONSET_S, _NOISE_SPAN_S))
        length = self._before + self._after
        means, errors = mean_beat(rows, at - self._before, length, knot, span, self._box)
        shares = lead_shares(means, errors, steadiness, knot, span)
        if not shares.any():
            return None
        # At an uneven pulse, what is left of fibrillation waves in an average can pass for a distant P wave.
        is_steady = upper_median(np.abs(rr[1:] - rr[:-1])) < _STEADY * mean_rr
        times_s, outer_s = self._delineate(
            means,
            shares,
            (onset_s + end_s) / 2,
            mean_rr / self._rate_hz,
            has_p,
            errors if is_steady else None,
        )
        pr_s = outer_s["qrs_on"] - outer_s["p_on"]
        qrs_s, qt_s = (outer_s[end] - outer_s["qrs_on"] for end in ("qrs_off", "t_off"))
        lengths = (s * self._rate_hz for s in (pr_s, qrs_s, qt_s))
        onset_s, end_s = times_s["qrs_on"], times_s["qrs_off"]
        p_wave_s = (times_s["p_on"], times_s["p_off"]) if has_p else (math.nan, math.nan)
        in_units = (means / self._counts_per_unit[:, None]).astype(np.float32)
        in_units[np.isnan(errors)] = np.nan
        st, *shape = wave_levels(in_units, float(self._rows_rate_hz), *p_wave_s, onset_s, end_s)
        st[(shares[0] == 0) | (errors > self._largest_errors)] = np.nan
        return len(at), table[0, typical], mean_rr, *lengths, st, *shape

    def _delineate(
        self, means: Floats, shares: Floats, centre_s: float, rr_s: float, has_p: bool, errors: Floats | None
    ) -> tuple[dict[str, float], dict[str, float]]:
        """Seconds into the average beat: the clearest leads' consensus, and the bounds over all leads.

        With `errors`, a distant P wave is sought too. The smoother takes the averages as one stream.
        """
        begins = self._smoothed_in / self._rows_rate_hz * SMOOTH_RATE_HZ - self._smoothed_out
        smooth = self._smoother.push(means)
        self._smoothed_in += means.shape[1]
        self._smoothed_out += smooth.shape[1]
        centre = int(find_fiducials(smooth, np.array([round(begins + centre_s * SMOOTH_RATE_HZ)]), shares)[0])
        interval = min(round(rr_s * SMOOTH_RATE_HZ), LONGEST_RR)
        self._fiducial += interval  # the delineator takes the interval from its last beat
        buffer = SlidingBuffer(0)
        buffer.values = after_itself(smooth, round(begins) + _SEAM, centre, interval)
        buffer.start = self._fiducial - BEFORE
        found = QrsComplexes(np.array([self._fiducial]), np.array([True]), shares, [], [])
        points = self._delineator.measure(buffer, found)[0][0].tolist()
        origin = self._fiducial - centre + begins
        times_s = {
            name: (point - origin) / SMOOTH_RATE_HZ for name, point in zip(COLUMNS, points, strict=True)
        }
        bounds = np.array([points[COLUMNS.index(name)] for name in BOUNDS]) - self._fiducial
        if np.count_nonzero(shares) > 1:
            marks = self._by_lead.in_each_lead(buffer.values, BEFORE, interval, shares[0])
            bounds = outer_bounds(marks, bounds[-1])
        bounds[0] = bounds[0] if has_p else np.nan
        if errors is not None and np.isnan(bounds[0]):
            onset, t_end = (int(BEFORE + (interval if math.isnan(at) else at)) for at in bounds[1::2])
            bounds[0] = distant_p_onset(buffer.values, shares[0], errors, t_end - interval, onset) - BEFORE
        bounds_s = (bounds + self._fiducial - origin) / SMOOTH_RATE_HZ
        return times_s, dict(zip(BOUNDS, bounds_s.tolist(), strict=True))
