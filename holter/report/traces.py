"""Short stretches of the ECG, ready to draw."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from holter.analysis.study.study import Study
from holter.dsp.filters.decimator import Decimator
from holter.dsp.filters.display import LOW_PASS_HZ, DisplayFilter
from holter.model.beats import FILTERED_RATE_HZ
from holter.model.leads import Lead, first_shown, leads_of
from holter.model.stream import LOST, Counts, StreamInfo

_SETTLING_S = 1.0  # read on both sides, as the filters reach this far
_STRIP_LEADS = 3
_PROBES = 9

Values = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Trace:
    start: int  # the sample at 0 s
    leads: list[Lead]
    times_s: Values
    values: Values  # (leads, times), in each lead's unit; NaN where lost
    lost_s: Values  # when each lost sample was due
    filter: str


class Tracer:
    def __init__(self, study: Study) -> None:
        self._study = study
        self.leads = leads_of(study.signal.channels)
        main = self.leads[first_shown(self.leads)]
        others = [lead for lead in self.leads if lead.recorded and lead is not main]
        others.sort(key=lambda lead: lead.name not in ("V1", "V5"))
        dead = _dead_channels(study)
        self.usual_leads = sorted([main, *others], key=lambda lead: bool(dead[lead.channels[0]]))[
            :_STRIP_LEADS
        ]

    def around(self, sample: int, before_s: float, length_s: float) -> int:
        """Where a stretch begins that shows this sample and, if it can, lies inside the study."""
        study, rate_hz = self._study, self._study.analysis.rate_hz
        return max(
            study.start, min(sample - round(before_s * rate_hz), study.stop - round(length_s * rate_hz))
        )

    def read(self, start: int, length_s: float, leads: list[Lead], *, monitor: bool = True) -> Trace:
        """Without `monitor`, the baseline stays, so that no filter bends the ST segment."""
        study, signal, rate_hz = self._study, self._study.signal, self._study.analysis.rate_hz
        stop, margin = min(start + math.ceil(length_s * rate_hz), study.stop), round(_SETTLING_S * rate_hz)
        first = max(start - margin, study.start)
        columns = sorted({column for lead in leads for column in lead.channels})
        channels = tuple(signal.channels[column] for column in columns)
        counts = signal.counts(first, min(stop + margin, study.stop)).take(columns, axis=1)

        lost = counts == LOST
        _fill(counts, lost)

        front = Decimator(signal.rate_hz, len(columns))
        rows, rows_hz = front.push(counts, last=True), front.rate_hz
        if monitor:
            values = DisplayFilter(StreamInfo(signal.rate_hz, channels)).push(rows, last=True).T.astype(float)
            rows_hz, words = FILTERED_RATE_HZ, f"baseline removed, low-pass {LOW_PASS_HZ} Hz"
        else:
            values = rows / np.array([[channel.counts_per_unit] for channel in channels])
            words = "unfiltered" if rows_hz == signal.rate_hz else "no high-pass, low-pass 200 Hz"

        at = np.arange(values.shape[1], dtype=np.float64) * (signal.rate_hz / rows_hz)
        if lost.any():
            values[_lost_points(lost, at, signal.rate_hz / rows_hz).T] = np.nan
        shown = slice(*at.searchsorted((start - first, stop - first)))
        mixed = [
            sum(w * values[columns.index(c), shown] for c, w in zip(lead.channels, lead.weights, strict=True))
            for lead in leads
        ]
        lost_at = np.flatnonzero(lost[max(start - first, 0) : stop - first].any(axis=1)) + max(
            first - start, 0
        )
        return Trace(
            start, leads, (at[shown] + first - start) / rate_hz, np.array(mixed), lost_at / rate_hz, words
        )


def _dead_channels(study: Study) -> NDArray[np.bool_]:
    """Those that are flat or lost in most of a few seconds from across the study."""
    size = math.ceil(study.signal.rate_hz)
    starts = np.linspace(study.start, study.stop - 1, _PROBES, endpoint=False).astype(int).tolist()
    probes = (study.signal.counts(start, start + size) for start in starts)
    return np.asarray(np.mean([(counts == counts[0]).all(axis=0) for counts in probes], axis=0) > 0.5)


def _fill(counts: Counts, lost: NDArray[np.bool_]) -> None:
    """Only for the filters, which would widen a gap and could hide the beat beside it. It is not drawn."""
    for column, missing in zip(counts.T, lost.T, strict=True):
        if missing.any() and not missing.all():
            column[missing] = np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), column[~missing])


def _lost_points(lost: NDArray[np.bool_], at: Values, step: float) -> NDArray[np.bool_]:
    """A point stands for the samples within half a step of it, and is lost when half of them are."""
    firsts = np.ceil(at - max(step, 1) / 2).astype(int).clip(0, len(lost) - 1)
    stops = np.ceil(at + max(step, 1) / 2).astype(int).clip(firsts + 1, len(lost))
    totals = np.concatenate((np.zeros((1, lost.shape[1]), int), lost.cumsum(axis=0)))
    return np.asarray(2 * (totals[stops] - totals[firsts]) >= (stops - firsts)[:, None])


def extent(values: Values) -> tuple[float, float]:
    """The lowest and the highest, which are 0 when all is lost."""
    known = values[~np.isnan(values)]
    return (float(known.min()), float(known.max())) if known.size else (0.0, 0.0)


def levelled(values: Values) -> Values:
    """Each row less its median."""
    medians = [np.median(row[~np.isnan(row)]) if not np.isnan(row).all() else 0 for row in values]
    return values - np.array(medians, np.float64)[:, None]


def envelope(times_s: Values, values: Values, step_s: float) -> tuple[Values, Values]:
    """Each step's lowest and highest point, in order, so no peak is lost. A step with a gap is a gap."""
    size = max(1, round(step_s * FILTERED_RATE_HZ))
    steps = (
        np.pad(values, (0, -len(values) % size), "edge").reshape(-1, size) if len(values) else values[:, None]
    )
    kept = np.sort([steps.argmin(axis=1), steps.argmax(axis=1)], axis=0) + size * np.arange(len(steps))
    return times_s[kept.T.ravel()], values[kept.T.ravel()]
