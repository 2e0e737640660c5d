"""Fits a steady sample clock to a time column, whose stamps may be rounded, jittered or bunched."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from holter.errors import HolterError
from holter.model.episodes import Episode
from holter.storage.formats.text.spool import Spool
from holter.storage.signal import Values

MAX_GAPS = 200_000
MAX_LOST_SAMPLES = 400_000_000  # a day at 4 kHz fits

Numbers = NDArray[np.int64]

_log = logging.getLogger(__name__)
MAX_WANDER = 0.0025  # of the length: what a change of rate by 1 % half-way comes to
USUAL_RATES_HZ = (50, 100, 125, 128, 130, 200, 250, 256, 300, 360, 400, 500, 512, 1000, 1024, 2000, 4000)

_POINTS = 1 << 15  # fitted, at most
_MAX_ODD_STEPS = 5000
_NEIGHBOURS = 512


class Gaps:
    def __init__(self, rows: ArrayLike = (), lost: ArrayLike = ()) -> None:
        """`lost[i]` samples are missing before `rows[i]`."""
        self.rows, self.lost = np.asarray(rows, np.int64), np.asarray(lost, np.int64)
        self._shifts = np.concatenate([[0], np.cumsum(self.lost)])
        self._stops = self.rows + self._shifts[1:]
        self.total = int(self._shifts[-1])

    def samples_of(self, rows: Numbers) -> Numbers:
        return np.asarray(rows + self._shifts[np.searchsorted(self.rows, rows, "right")])

    def rows_of(self, start: int, stop: int) -> tuple[int, NDArray[np.bool_]]:
        """The first row among these samples, and which of them have a row."""
        samples = np.arange(start, stop)
        before = np.searchsorted(self._stops, samples, "right")
        rows = samples - self._shifts[before]
        present = rows < np.append(self.rows, stop)[before]
        return int(rows[present.argmax()]), present

    def events(self) -> list[Episode]:
        pairs = zip(self._stops.tolist(), self.lost.tolist(), strict=True)
        return [Episode("gap", stop - lost, stop) for stop, lost in pairs]


def counter_gaps(path: Path, spool: Spool, column: int, modulus: int | None, step: int = 1) -> Gaps:
    """From a device's count of its samples, which starts again at `modulus`."""
    rows, lost, unclear = [np.empty(0, np.int64)], [np.empty(0)], 0
    for first, part in spool.parts(column, 1):
        steps = np.diff(part, prepend=spool.column(column, first - 1, first))
        odd = np.flatnonzero(steps != step)
        missing = np.rint((steps[odd] % modulus if modulus else steps[odd]) / step) - 1
        unclear += int(((missing < 0) & (part[odd] != 0)).sum())
        rows.append(first + odd[missing > 0])
        lost.append(missing[missing > 0])
        if sum(map(len, rows)) > MAX_GAPS or sum(map(np.sum, lost)) > MAX_LOST_SAMPLES:
            raise HolterError(
                f"{path}: its counter shows over {MAX_GAPS} gaps or {MAX_LOST_SAMPLES} lost samples, "
                f"which is the limit; cut the file before row {rows[-1][-1] + 1}"
            )
        if not len(rows[-1]):
            del rows[-1], lost[-1]
    if unclear:
        _log.warning("%s: the counter repeats or runs back %d times; those rows were kept", path, unclear)
    return Gaps(np.concatenate(rows), np.concatenate(lost))


class UnevenClockError(Exception):
    """The message completes "has a time column that"."""


@dataclass(frozen=True, slots=True)
class Clock:
    first: float  # in the column's own unit, like the period
    period: float
    uncertainty: float  # of the period, relative
    gaps: Gaps

    def rate_hz(self, units_per_s: float) -> float:
        """The roundest rate that the stamps cannot tell from the fitted one."""
        fitted = units_per_s / self.period
        usual = min(USUAL_RATES_HZ, key=lambda rate: abs(rate - fitted))
        rates = (float(usual), *(round(fitted, decimals) for decimals in range(10)), fitted)
        return next(rate for rate in rates if rate and abs(rate - fitted) <= self.uncertainty * fitted)


def fit_clock(spool: Spool, column: int) -> Clock:
    rows, stamps = _known(0, spool.column(column, 0, _POINTS))
    if len(rows) < 2:
        raise UnevenClockError("has fewer than two stamps")
    period, jitter = _usual_step(rows, stamps)
    jumps, steps, has_early = _odd_steps(spool, column, period, jitter)
    is_exact = not jitter and not has_early
    if not is_exact:
        jumps = _lasting(spool, column, period, jumps, steps)
    stride = -(-spool.rows // _POINTS)
    if stride > 1:
        picked = [part[-first % stride :: stride].copy() for first, part in spool.parts(column)]
        rows, stamps = _known(0, np.concatenate(picked))
        rows *= stride
    first = float(stamps[0] - period * rows[0]) if len(rows) else 0.0
    gaps = Gaps()
    if len(jumps):
        period = _slope(rows, stamps, np.searchsorted(jumps, rows, "right")) or period
        lost = np.rint(steps / period - 1 if is_exact else _shifts(spool, column, period, jumps) / period)
        if not np.abs(lost).sum() <= MAX_LOST_SAMPLES:
            row = jumps[lost.argmax()] + 1
            raise UnevenClockError(f"jumps at row {row}, past the limit of {MAX_LOST_SAMPLES} lost samples")
        gaps = Gaps(jumps[lost > 0], lost[lost > 0])
    return Clock(first, *_line(gaps.samples_of(rows), stamps, jitter), gaps)


def _known(first: int, stamps: Values) -> tuple[Numbers, Values]:
    rows = np.flatnonzero(~np.isnan(stamps))
    return first + rows, stamps if len(rows) == len(stamps) else stamps[rows]


def _usual_step(rows: Numbers, stamps: Values) -> tuple[float, float]:
    """A rough period, and how far from it a step may be without a loss: 0 if the stamps are exact."""
    steps = np.diff(stamps) / np.diff(rows)
    median = float(np.median(steps))
    if median > 1e-30 and steps.min() > 0.6 * median:
        single, doubled = steps < 1.4 * median, np.flatnonzero(np.abs(steps / median - 2) < 0.4)
        spacings = np.diff(doubled)  # rounding doubles a step at even spacings, and loss does not
        is_rounding = len(spacings) > 1 and np.mean(np.abs(spacings - np.median(spacings)) <= 1) > 0.9
        if not is_rounding and (single | (steps > 1.6 * median)).all():
            return float(steps[single].mean()), 0.0
    count = int(np.clip(len(steps) // 16, 1, 7))
    windows = steps[: len(steps) // count * count].reshape(count, -1)
    period = float(np.median(windows.mean(axis=1)))
    if not period > 1e-30:
        raise UnevenClockError("does not rise")
    return period, float(np.median(np.abs(windows - period).max(axis=1)))


def _odd_steps(spool: Spool, column: int, period: float, jitter: float) -> tuple[Numbers, Values, bool]:
    """The rows that an unusual step leads to, those steps, and whether any is too short."""
    found_rows, found_steps, count = [], [], 0
    last = np.nan
    for first, part in spool.parts(column):
        if np.isnan(part).any():  # a row without a stamp is taken to be on time
            order = np.arange(len(part))
            latest = np.maximum.accumulate(np.where(np.isnan(part), -1, order))
            part = np.append(part, last)[latest] + period * (order - latest)
        steps = np.diff(part, prepend=last)
        odd = np.flatnonzero(np.abs(steps - period) > 0.5 * period + 1.5 * jitter)
        found_rows.append(first + odd)
        found_steps.append(steps[odd])
        last, count = part[-1], count + len(odd)
        if count > MAX_GAPS:
            raise UnevenClockError(f"jumps more often than the limit of {MAX_GAPS} times")
    steps = np.concatenate(found_steps)
    return np.concatenate(found_rows), steps, bool((steps < period).any())


def _lag(spool: Spool, column: int, period: float, start: int, stop: int) -> float:
    """How late these rows' stamps usually are."""
    rows, stamps = _known(max(start, 0), spool.column(column, start, stop))
    every = 1 + len(rows) // _NEIGHBOURS
    return float(np.median(stamps[::every] - period * rows[::every])) if len(rows) else np.nan


def _lasting(spool: Spool, column: int, period: float, jumps: Numbers, steps: Values) -> Numbers:
    """A late stamp is soon made up for, but a loss delays every later one."""
    if len(jumps) > _MAX_ODD_STEPS:
        raise UnevenClockError("steps too unevenly")
    lasting = []
    for row, excess in zip(jumps.tolist(), (steps - period).tolist(), strict=True):
        if -period * 1.001 <= excess < 0:  # a stamp that stands still is catching up
            continue
        reach = int(min(16 + 4 * abs(excess) / period, _POINTS))
        shift = _lag(spool, column, period, row, row + reach) - _lag(spool, column, period, row - reach, row)
        if shift / excess > 0.5:
            if excess < 0:
                raise UnevenClockError(f"runs backwards at row {row + 1}")
            lasting.append(row)
    return np.array(lasting, np.int64)


def _shifts(spool: Spool, column: int, period: float, jumps: Numbers) -> Values:
    edges = [0, *jumps.tolist(), spool.rows]
    shifts = [
        _lag(spool, column, period, row, min(after, row + _NEIGHBOURS))
        - _lag(spool, column, period, max(before, row - _NEIGHBOURS), row)
        for before, row, after in zip(edges, edges[1:], edges[2:], strict=False)
    ]
    return np.asarray(np.nan_to_num(shifts))


def _slope(rows: Numbers, stamps: Values, stretches: Numbers) -> float:
    """Of parallel lines, one through each stretch between gaps. 0 if they do not rise."""
    counts = np.maximum(np.bincount(stretches), 1)
    x, y = (v - (np.bincount(stretches, v) / counts)[stretches] for v in (rows, stamps - stamps[:1]))
    slope = float((x * y).sum() / (x * x).sum()) if x.any() else 0.0
    return slope if slope > 1e-30 else 0.0


def _line(samples: Numbers, stamps: Values, jitter: float) -> tuple[float, float]:
    """The period and its uncertainty."""
    if len(samples) < 2:
        raise UnevenClockError("has too few stamps")
    x, y = samples - samples.mean(), stamps - stamps[0]
    kept = np.ones(len(x), bool)
    for _ in range(3):  # then without stray stamps
        period = _slope(samples[kept], stamps[kept], np.zeros(np.count_nonzero(kept), np.int64))
        if not period:
            raise UnevenClockError("does not rise")
        errors = y - period * x
        errors -= errors[kept].mean()
        usual = float(np.quantile(np.abs(errors[:: 1 + len(x) // 2000]), 0.8))
        fitted, kept = kept, np.abs(errors) <= 4 * usual + 1e-6 * period
        if kept.all():
            break
    length = period * float(samples[-1] - samples[0])
    if usual > period + jitter + MAX_WANDER * length:
        raise UnevenClockError("changes its pace")
    errors = errors[fitted]
    wander = max(abs(part.mean()) for part in np.array_split(errors, min(8, len(errors))))
    noise = 14 * errors.std() / len(errors) ** 0.5  # four standard errors of the slope
    return period, float((max(noise, 3 * wander) + 4 * np.spacing(np.abs(stamps).max())) / length + 1e-12)
