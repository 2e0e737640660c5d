"""How much hum a channel had, and has."""

import math
from typing import Any

import numpy as np

from holter.lab.clean.survey import Survey
from holter.lab.common.mains import SHORTEST_S, why_no_mains
from holter.lab.common.mains_edges import folded
from holter.lab.common.spectral import Density

HALF_BAND_HZ = 0.5  # for each order of the harmonic
BESIDE_HZ = 3


def hum_figures(before: Survey, after: Density, was_sought: bool) -> dict[str, Any]:
    """Of the strongest harmonic, in the channel's unit."""
    keys = "mains_hz", "hum_rms_before", "hum_rms_after", "hum_fall_db", "hum_over_floor_db"
    figures: dict[str, Any] = dict.fromkeys(keys)
    average, hum = before.average, before.hum
    if was_sought and not average.can_show_hum:
        reason = f"there is no {SHORTEST_S:g} s without a loss to look for hum in"
    elif hum is None:
        reason = why_no_mains(was_sought)
    else:
        reason, order = "the signal has no power there", hum.orders[0]
        at_hz = float(folded(order * hum.mains_hz, average.rate_hz))
        half_hz = max(order * HALF_BAND_HZ, 2 * after.step_hz)
        distance_hz = np.abs(after.frequency_hz - at_hz)
        inside = distance_hz <= half_hz
        beside = ~inside & (distance_hz <= half_hz + max(BESIDE_HZ, 3 * after.step_hz))
        was, now = (float(each.values[inside].sum() * each.step_hz) for each in (average.density, after))
        floor = float(np.median(after.values[beside]) * inside.sum() * after.step_hz) if beside.any() else 0
        found = hum.mains_hz, math.sqrt(was), math.sqrt(now), _decibels(was, now), _decibels(now, floor)
        figures = dict(zip(keys, found, strict=True))
    reasons = {key: reason for key, value in figures.items() if value is None}
    return figures | {"harmonics": sorted(hum.orders) if hum else [], "null_reasons": reasons}


def _decibels(power: float, other: float) -> float | None:
    return 10 * (math.log10(power) - math.log10(other)) if power and other else None
