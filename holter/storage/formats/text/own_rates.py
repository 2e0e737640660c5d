"""Tables whose columns run at different rates, as Delsys saves them: a row is then no single moment."""

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from holter.errors import HolterError
from holter.storage.formats.text.clock_fit import MAX_LOST_SAMPLES, Gaps, UnevenClockError, fit_clock
from holter.storage.formats.text.layout import Layout
from holter.storage.formats.text.roles import Role
from holter.storage.formats.text.source import TextSource
from holter.storage.formats.text.spool import Spool
from holter.storage.formats.text.timing import AGREEMENT, RATES_HZ, Timing, find_timing, units_per_s
from holter.storage.signal import BLOCK_VALUES, Values

MAX_FRAME = 1 << 20
MAX_RATIO = 10_000  # of the fastest rate to the slowest


@dataclass(frozen=True, slots=True)
class _Pace:
    rate_hz: float
    start_s: float = 0.0
    gaps: Gaps = field(default_factory=Gaps)


def on_one_clock(
    source: TextSource, layout: Layout, roles: list[Role], spool: Spool
) -> tuple[Spool, Timing, list[int]] | None:
    """If the rates differ: rows in which slower columns repeat, their timing, and each column's share."""
    paces = _by_time_columns(source, layout, roles, spool) or {
        column: _Pace(rate_hz) for column, rate_hz in enumerate(layout.column_rates_hz) if rate_hz
    }
    rates = [pace.rate_hz for pace in paces.values()]
    if not rates or max(rates) <= min(rates) * (1 + AGREEMENT):
        return None
    rate_hz, origin_s = max(rates), min(pace.start_s for pace in paces.values())
    late_s = max(pace.start_s for pace in paces.values()) - origin_s
    is_absurd = not RATES_HZ[0] <= min(rates) <= rate_hz <= min(RATES_HZ[1], MAX_RATIO * min(rates))
    has_none = any(_is_kept(spool, c, role) for c, role in enumerate(roles) if c not in paces)
    if is_absurd or has_none or late_s > spool.rows / min(rates):
        raise _unlike(source)
    own = [paces.get(column, _Pace(rate_hz, origin_s)) for column in range(len(roles))]
    shares = _shares([pace.rate_hz / rate_hz for pace in own], spool.rows)
    frame = max(shares)
    delays = [round((pace.start_s - origin_s) * pace.rate_hz) for pace in own]
    lengths = [_filled_rows(spool, c) if c in paces else 0 for c in range(len(roles))]
    samples = max(
        -(-(delay + length + pace.gaps.total) * frame // share)
        for pace, delay, length, share in zip(own, delays, lengths, shares, strict=True)
    )
    if samples > min(MAX_LOST_SAMPLES, 100 * spool.rows):
        raise _unlike(source)
    spread, size = Spool(), BLOCK_VALUES // len(roles)
    for start in range(0, samples, size):
        rows = np.arange(start, min(start + size, samples))
        numbers = (rows * share // frame - delay for share, delay in zip(shares, delays, strict=True))
        spread.append([_samples(spool, c, own[c].gaps, wanted) for c, wanted in enumerate(numbers)])
    return spread, Timing(rate_hz, origin_s=origin_s), shares


def _unlike(source: TextSource) -> HolterError:
    return HolterError(
        f"{source.path} has columns at different rates, whose times are missing or do not fit; "
        "save the channels of each rate in a file of their own"
    )


def _by_time_columns(source: TextSource, layout: Layout, roles: list[Role], spool: Spool) -> dict[int, _Pace]:
    """A time column belongs to the signals after it, or before it in a table that begins with a signal."""
    order = [c for c, role in enumerate(roles) if role is Role.TIME or _is_kept(spool, c, role)]
    if order and roles[order[0]] is not Role.TIME:
        order.reverse()
    owners, time = {}, None
    for column in order:
        if roles[column] is Role.TIME:
            time = column
        elif time is not None:
            owners[column] = time
    times = sorted(set(owners.values()))
    if len(times) < 2:
        return {}
    clocks = {}
    for time in times:
        try:
            clocks[time] = fit_clock(spool, time)
        except UnevenClockError:
            if len({_filled_rows(spool, each) for each in times}) > 1:
                raise _unlike(source) from None
            return {}
    per_s = {time: units_per_s(layout, spool, time) for time in times}
    if not all(per_s.values()):
        fastest = min(times, key=lambda time: clocks[time].period)
        decades = [math.log10(clock.period / clocks[fastest].period) for clock in clocks.values()]
        if all(abs(each - 3 * round(each / 3)) < AGREEMENT / 2 for each in decades):
            return {}  # one clock, in several units
        timing = find_timing(source, replace(layout, rate_hz=None), spool, [fastest], [], None)
        common = timing.rate_hz * clocks[fastest].period
        per_s = {time: unit or common for time, unit in per_s.items()}
    paces = {
        time: _Pace(clock.rate_hz(unit), clock.first / unit, clock.gaps)
        for time, clock in clocks.items()
        if (unit := per_s[time])
    }
    return {column: paces[time] for column, time in owners.items()}


def _is_kept(spool: Spool, column: int, role: Role) -> bool:
    is_channel = role in (Role.SIGNAL, Role.MARKER, Role.LEAD_OFF)
    return is_channel and not all(np.isnan(part).all() for _, part in spool.parts(column))


def _shares(ratios: list[float], rows: int) -> list[int]:
    """Small whole numbers in these proportions, as near as the rates are known."""
    tolerance = min(1e-4, max(1e-6, 0.2 / rows))
    fractions = []
    for ratio in ratios:
        near = (Fraction(ratio).limit_denominator(10**digits) for digits in range(1, 12))
        fractions.append(next(each for each in near if abs(each / ratio - 1) < tolerance))
    frame = min(math.lcm(*(each.denominator for each in fractions)), MAX_FRAME)
    return [round(each * frame) for each in fractions]


def _filled_rows(spool: Spool, column: int) -> int:
    known = (first + np.flatnonzero(~np.isnan(part)) for first, part in spool.parts(column))
    return max((int(rows[-1]) + 1 for rows in known if len(rows)), default=0)


def _samples(spool: Spool, column: int, gaps: Gaps, numbers: np.ndarray) -> Values:
    """A column's own samples by their rising numbers, and NaN where it has none."""
    start, stop = max(int(numbers[0]), 0), max(int(numbers[-1]) + 1, 1)
    first, present = gaps.rows_of(start, stop)
    stored = spool.column(column, first, first + int(present.sum()))
    values = np.full(stop - start, np.nan)
    values[np.flatnonzero(present)[: len(stored)]] = stored
    return np.where(numbers < 0, np.nan, values[np.maximum(numbers - start, 0)])
