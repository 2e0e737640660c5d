"""What `holter emg` finds for each channel."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from holter.errors import HolterError, UsageError
from holter.lab import emg_filter
from holter.lab.emg_bursts import find_bursts
from holter.lab.mains import find_mains, longest_run, notch
from holter.lab.spectral import Array, Band, welch
from holter.lab.traces import Traces

SEGMENT_S = 0.5  # of Welch's segments, at most
SHORTEST_S = 0.2


@dataclass(frozen=True, slots=True)
class Scale:
    """Turns the values from `lowest` up to `highest` into mV from `-offset_mv` up."""

    lowest: float
    highest: float
    span_mv: float
    offset_mv: float


@dataclass(frozen=True, eq=False)
class Muscle:
    name: str
    unit: str
    time_s: Array
    raw: Array
    filtered: Array
    figures: dict[str, Any]


def in_mv(traces: Traces, scale: Scale) -> Traces:
    for name, unit in zip(traces.names, traces.units, strict=True):
        if unit:
            raise UsageError(f"{name} is in {unit} already; leave out --span, or choose other --leads")
    # Counts may also be signed.
    width = scale.highest - scale.lowest
    if (traces.values > scale.highest).any() or (traces.values < min(scale.lowest, -width / 2)).any():
        raise UsageError(f"the values do not fit a converter of {width:.0f} counts; raise --bits")
    values = (traces.values - scale.lowest) / width * scale.span_mv - scale.offset_mv
    return replace(traces, values=values, units=("mV",) * len(traces.units))


def muscles(traces: Traces, band: Band, taps: Array, mains_hz: float | None, contrast: float) -> list[Muscle]:
    """`mains_hz` is 0 for no notch, and None to notch what hum is found."""
    rate_hz, found = traces.rate_hz, []
    if max(map(longest_run, traces.values.T)) < SHORTEST_S * rate_hz:
        raise HolterError(f"there are no {SHORTEST_S} s of unbroken samples; choose other --leads or times")
    time_s = traces.start_s + np.arange(len(traces.values)) / rate_hz
    for name, unit, raw in zip(traces.names, traces.units, traces.values.T, strict=True):
        hum_hz = _hum_hz(raw, rate_hz, mains_hz)
        values = emg_filter.filtered(without_hum(raw, rate_hz, hum_hz, band), taps)
        width_hz = band[1] - band[0]
        spans = find_bursts(
            values, rate_hz, width_hz, contrast, _step(raw) * math.sqrt(width_hz / rate_hz / 6)
        )
        whole, *bursts = (
            {"start_s": traces.start_s + start / rate_hz, "end_s": traces.start_s + stop / rate_hz}
            | measures(values[start:stop], rate_hz)
            for start, stop in [(0, len(values)), *spans]
        )
        figures = {"name": name, "unit": unit, "mains_hz": hum_hz, "whole": whole, "bursts": bursts}
        found.append(Muscle(name, unit, time_s, raw, values, figures))
    return found


def without_hum(values: Array, rate_hz: float, mains_hz: float | None, band: Band) -> Array:
    """Notched at each harmonic that the band-pass would let through."""
    if not mains_hz:
        return values
    width_hz = emg_filter.transition_hz(rate_hz, band)
    top_hz = min(band[1] + width_hz, rate_hz / 2 + 1)
    orders = [k for k in range(1, 10) if k == 1 or k * mains_hz < top_hz]
    return notch(values, rate_hz, mains_hz, orders)


def measures(values: Array, rate_hz: float) -> dict[str, Any]:
    """Of the samples that are not lost."""
    known = values[~np.isnan(values)]
    figures: dict[str, Any] = dict.fromkeys(
        (
            "mean_absolute",
            "rms",
            "integrated",
            "square_integral",
            "total_power",
            "peak_hz",
            "mean_hz",
            "median_hz",
        )
    )
    reason = "too many samples are lost"
    if len(known):
        absolute, squares = float(np.abs(known).sum()), float(known @ known)
        figures["mean_absolute"], figures["rms"] = absolute / len(known), math.sqrt(squares / len(known))
        figures["integrated"], figures["square_integral"] = absolute / rate_hz, squares / rate_hz
    if (longest := longest_run(values)) > 3 and (
        density := welch(values, rate_hz, _segment(longest, rate_hz))
    ):
        figures["total_power"], reason = density.power, "the signal is flat"
        figures |= {"peak_hz": density.peak_hz, "mean_hz": density.mean_hz, "median_hz": density.median_hz}
    reasons = {key: reason for key, value in figures.items() if value is None}
    return {"duration_s": len(known) / rate_hz, **figures, "null_reasons": reasons}


def _segment(samples: int, rate_hz: float) -> int:
    """A length at which half-overlapping segments reach the end, so that none of a burst is left out."""
    halves = max(2, math.ceil(samples / max(2, SEGMENT_S * rate_hz / 2)))
    return 2 * max(2, samples // halves)


def _hum_hz(raw: Array, rate_hz: float, given_hz: float | None) -> float | None:
    if given_hz == 0:
        return None
    found_hz = find_mains(raw, rate_hz)
    return found_hz if given_hz is None or (found_hz and abs(found_hz - given_hz) < 2) else given_hz


def _step(raw: Array) -> float:
    """The converter's. Where the noise is below it, a flicker of one count must not be a burst."""
    steps = np.abs(np.diff(raw))
    return float(steps[steps > 0].min()) if (steps > 0).any() else 0.0
