"""Makes a Signal of a spool's columns."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from holter.model.episodes import Episode
from holter.model.stream import FULL_SCALE, Channel
from holter.storage.formats.text.spool import Spool
from holter.storage.formats.text.timing import Timing
from holter.storage.scaling import WHOLE_TOLERANCE, fit_to_16_bits, make_channel, standard_unit
from holter.storage.side_channels import CodeFinder
from holter.storage.signal import Signal, Values

MAX_DECIMALS = 9


@dataclass(frozen=True, slots=True)
class Column:
    index: int
    channel: Channel
    extremes: tuple[float, float, float]  # the lowest, the highest, and one that is no whole count, if any
    divisor: float  # a value is `(written - zero) / divisor`
    zero: float = 0

    @property
    def is_empty(self) -> bool:
        return math.isnan(self.extremes[0])


def written_column(spool: Spool, index: int, name: str, unit: str, sensor: str = "") -> Column:
    """Of values in `unit`, on a scale that makes them whole numbers if there is one."""
    low, high, decimals = _survey(spool, index)
    largest, stray = max(abs(low), abs(high)), low
    if decimals is None or 0 < largest * 10.0**decimals < 0.5:
        scale, stray = 1 / max(high - low or largest, 1e-30), low + (high - low) / 3
    else:
        scale = 10.0**decimals
        if FULL_SCALE < largest * scale < 2**53:
            scale /= _common_factor(spool, index, scale)
    return Column(
        index, make_channel(name, unit, scale, 0, sensor), (low, high, stray), standard_unit(unit)[1]
    )


def counted_column(spool: Spool, index: int, channel: Channel) -> Column:
    """Of counts on the channel's scale."""
    low, high, decimals = _survey(spool, index)
    stray = low if decimals == 0 else low + min(high - low, 1) / 3
    return Column(index, channel, (low, high, stray), channel.counts_per_unit, channel.zero_count)


def _survey(spool: Spool, index: int) -> tuple[float, float, int | None]:
    """The lowest value, the highest, and the decimals that they all have."""
    low, high, decimals = math.nan, math.nan, 0
    for first, part in spool.parts(index):
        low, high = np.fmin.reduce(part, initial=low), np.fmax.reduce(part, initial=high)
        for values in (part,) if first else (part[:50], part):
            while decimals <= MAX_DECIMALS and not _are_whole(values, decimals):
                decimals += 1
    return float(low), float(high), decimals if decimals <= MAX_DECIMALS else None


def _are_whole(values: Values, decimals: int) -> bool:
    scaled = values * 10.0**decimals if decimals else values
    errors = np.rint(scaled)
    errors -= scaled
    if np.fmax.reduce(np.abs(errors, out=errors)) > WHOLE_TOLERANCE:
        return False
    return bool(decimals == MAX_DECIMALS or not 0 < np.fmax.reduce(np.abs(scaled[:50])) < 0.5)


def _common_factor(spool: Spool, index: int, scale: float) -> int:
    factor = 0
    for _, part in spool.parts(index):
        for values in (part[:50], part):
            factor = math.gcd(factor, np.gcd.reduce(np.rint(np.nan_to_num(values) * scale).astype(np.int64)))
            if factor == 1:
                return 1
    return factor


def codes_of(spool: Spool, index: int, name: str) -> CodeFinder:
    finder = CodeFinder(name)
    for _, part in spool.parts(index):
        finder.feed(part)
    return finder


def assemble(
    spool: Spool, format: str, columns: Sequence[Column], timing: Timing, events: Iterable[Episode] = ()
) -> Signal:
    """The events' positions are rows."""
    gaps = timing.gaps
    extremes = np.array([(np.array(column.extremes) - column.zero) / column.divisor for column in columns])
    extremes[np.abs(extremes) < 1e-200] = 0  # no scale is that fine
    channels, exact = fit_to_16_bits([column.channel for column in columns], [extremes.T])

    def rows(start: int, stop: int) -> Values:
        values = np.empty((len(columns), stop - start))
        for column, into in zip(columns, values, strict=True):
            for first, part in spool.parts(column.index, start, stop):
                into[first - start : first - start + len(part)] = part
            if column.zero or column.divisor != 1:
                into -= column.zero
                into /= column.divisor
        return values.T

    def fetch(start: int, stop: int) -> Values:
        if not gaps.total:
            return rows(start, stop)
        first, present = gaps.rows_of(start, stop)
        values = np.full((stop - start, len(columns)), np.nan)
        values[present] = rows(first, first + int(present.sum()))
        return values

    def placed(event: Episode) -> Episode:
        start, last = gaps.samples_of(np.array([event.start, event.stop - 1])).tolist()
        return replace(event, start=start, stop=last + 1 if event.stop > event.start else start)

    return Signal(
        fetch,
        format=format,
        rate_hz=timing.rate_hz,
        measured_rate_hz=timing.measured_rate_hz,
        channels=channels,
        samples=spool.rows + gaps.total,
        events=sorted([*gaps.events(), *map(placed, events)], key=lambda event: event.start),
        start_time=timing.start_time,
        origin_s=timing.origin_s,
        exact_scales=exact,
    )
