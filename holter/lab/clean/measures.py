"""How much hum a channel had, and has."""

import math
from dataclasses import asdict, dataclass, field

import numpy as np

from holter.lab.clean.survey import Survey
from holter.lab.common.mains import SHORTEST_S, no_mains_reason
from holter.lab.common.padding import aliased
from holter.lab.common.results import Json, with_null_reasons
from holter.lab.common.spectral import Density

HALF_BAND_HZ = 0.5  # for each order of the harmonic
BESIDE_HZ = 3


@dataclass(frozen=True)
class HumMeasures:
    """Of the strongest harmonic, in the channel's unit."""

    null_reason: str
    mains_hz: float | None = None
    hum_rms_before: float | None = None
    hum_rms_after: float | None = None
    hum_fall_db: float | None = None
    hum_over_floor_db: float | None = None
    harmonics: list[int] = field(default_factory=list)

    def to_dict(self) -> Json:
        values = asdict(self)
        return with_null_reasons(values, values.pop("null_reason"))


def measure_hum(before: Survey, after: Density, was_sought: bool) -> HumMeasures:
    average, hum = before.average, before.hum
    harmonics = sorted(hum.orders) if hum else []
    if was_sought and not average.can_show_hum:
        reason = f"there is no {SHORTEST_S:g} s without a loss to look for hum in"
        return HumMeasures(reason, harmonics=harmonics)
    if hum is None:
        return HumMeasures(no_mains_reason(was_sought))
    order = hum.orders[0]
    half_hz = max(order * HALF_BAND_HZ, 2 * after.step_hz)
    distance_hz = np.abs(after.frequency_hz - float(aliased(order * hum.mains_hz, average.rate_hz)))
    inside = distance_hz <= half_hz
    beside = ~inside & (distance_hz <= half_hz + max(BESIDE_HZ, 3 * after.step_hz))
    was, now = (float(each.values[inside].sum() * each.step_hz) for each in (average.density, after))
    floor = float(np.median(after.values[beside]) * inside.sum() * after.step_hz) if beside.any() else 0
    levels = math.sqrt(was), math.sqrt(now), _decibels(was, now), _decibels(now, floor)
    return HumMeasures("the signal has no power there", hum.mains_hz, *levels, harmonics)


def _decibels(power: float, other: float) -> float | None:
    return 10 * (math.log10(power) - math.log10(other)) if power and other else None
