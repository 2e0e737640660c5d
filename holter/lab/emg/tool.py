"""What `holter emg` finds for each channel."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import signal

from holter.errors import HolterError, UsageError
from holter.lab.common.filters import convolved
from holter.lab.common.mains import why_no_mains
from holter.lab.common.spectral import Array, Band, Density, longest_run
from holter.lab.common.traces import Traces
from holter.lab.emg import filter as emg_filter
from holter.lab.emg import hum as emg_hum
from holter.lab.emg.bursts import find_bursts

SEGMENT_S = 0.5  # of Welch's segments
PIECE_SAMPLES = 1 << 20  # whose segments are in memory at once
SHORTEST_S = 0.2
_MEASURES = "mean_absolute rms integrated square_integral total_power peak_hz mean_hz median_hz".split()  # noqa: SIM905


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
    notches_hz: list[float]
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


def muscles(traces: Traces, band: Band, taps: Array, mains_hz: int | None, contrast: float) -> list[Muscle]:
    """`mains_hz` is 0 for no notch, and None to notch what hum is found."""
    rate_hz, found = traces.rate_hz, []
    if max(map(longest_run, traces.values.T)) < SHORTEST_S * rate_hz:
        raise HolterError(f"there are no {SHORTEST_S} s of unbroken samples; choose other --leads or times")
    top_hz = band[1] + emg_filter.transition_hz(rate_hz, band)
    time_s = traces.start_s + np.arange(len(traces.values)) / rate_hz
    for name, unit, raw in zip(traces.names, traces.units, traces.values.T, strict=True):
        notches_hz = emg_hum.notches_hz(raw, rate_hz, mains_hz, top_hz)
        values = convolved(emg_hum.notched(raw, rate_hz, notches_hz), taps)
        spans = _contractions(
            raw, emg_hum.without_ringing(values, rate_hz, notches_hz), rate_hz, band, contrast
        )
        whole, *bursts = (
            {"start_s": traces.start_s + start / rate_hz, "end_s": traces.start_s + stop / rate_hz}
            | measures(values[start:stop], rate_hz, top_hz)
            for start, stop in [(0, len(values)), *spans]
        )
        figures = {
            "name": name,
            "unit": unit,
            "mains_hz": notches_hz[0] if notches_hz else None,
            "harmonics": emg_hum.orders(notches_hz),
            "whole": whole,
            "bursts": bursts,
            "null_reasons": {} if notches_hz else {"mains_hz": why_no_mains(mains_hz != 0)},
        }
        found.append(Muscle(name, unit, time_s, raw, values, notches_hz, figures))
    return found


def measures(values: Array, rate_hz: float, top_hz: float) -> dict[str, Any]:
    """Of the samples that are not lost. The frequencies are those of what lies below `top_hz`."""
    known = values[~np.isnan(values)]
    if not len(known):
        reasons = dict.fromkeys(_MEASURES, "every sample is lost")
        return {"duration_s": 0.0, **dict.fromkeys(_MEASURES), "null_reasons": reasons}
    absolute, squares = float(np.abs(known).sum()), float(known @ known)
    density = _density(known, rate_hz)
    passed = density.band((0, top_hz))
    amplitudes = absolute / len(known), math.sqrt(squares / len(known)), absolute / rate_hz, squares / rate_hz
    spectral = density.power, passed.peak_hz, passed.mean_hz, passed.median_hz
    figures = dict(zip(_MEASURES, amplitudes + spectral, strict=True))
    reasons = {key: "the signal is flat" for key, value in figures.items() if value is None}
    return {"duration_s": len(known) / rate_hz, **figures, "null_reasons": reasons}


def _density(values: Array, rate_hz: float) -> Density:
    """Welch's, with segments that run in from zeros and out again, so that every sample weighs the same.

    The usual way would favour a short burst's middle, and give up to twice its power.
    """
    hop = max(1, round(SEGMENT_S * rate_hz / 4))
    total = np.zeros(2 * hop + 1)
    for piece in np.array_split(values, 1 + len(values) // PIECE_SAMPLES):
        padded = np.pad(piece, (3 * hop, 4 * hop))
        frequency_hz, _, each = signal.spectrogram(
            padded, rate_hz, "hamming", 4 * hop, 3 * hop, detrend=False
        )
        total += each.sum(axis=1)
    return Density(frequency_hz, total * hop / len(values), rate_hz / (4 * hop))


def _contractions(
    raw: Array, values: Array, rate_hz: float, band: Band, contrast: float
) -> list[tuple[int, int]]:
    steps, width_hz = np.abs(np.diff(raw)), band[1] - band[0]
    if not len(moving := np.flatnonzero(steps > 0)):
        return []
    # Where the noise is below the converter's step, a flicker of one count must not be a burst.
    rounding = steps[moving].min() * math.sqrt(width_hz / (rate_hz / 2) / 12)
    # Beside a recorder's silence at the ends, its noise would be a burst. So that is the last rest to try.
    for first, last in dict.fromkeys([(int(moving[0]), int(moving[-1]) + 2), (0, len(raw))]):
        if found := find_bursts(values[first:last], rate_hz, width_hz, contrast, rounding):
            return [(first + start, first + stop) for start, stop in found]
    return []
