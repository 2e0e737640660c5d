"""Divides an input into day and night, where its time of day is known."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise

Stretches = Sequence[tuple[int, datetime | None]]  # as a Clock has them
DAY_HOUR, NIGHT_HOUR = 6, 22  # at which each begins


def day_and_night(
    stretches: Stretches, start: int, stop: int, rate_hz: float
) -> dict[str, list[tuple[int, int]]]:
    parts: dict[str, list[tuple[int, int]]] = {"day": [], "night": []}
    for (first, began), (last, _) in pairwise([*stretches, (stop, None)]):
        if began is None:
            continue
        at, midnight = first, began.replace(hour=0, minute=0, second=0, microsecond=0)
        while at < min(last, stop):
            for name, until_hour in (("night", DAY_HOUR), ("day", NIGHT_HOUR)):
                until_s = (midnight + timedelta(hours=until_hour) - began).total_seconds()
                until = max(at, min(first + round(until_s * rate_hz), last, stop))
                if max(at, start) < until:
                    parts[name].append((max(at, start), until))
                at = until
            midnight += timedelta(days=1)
    return parts
