"""Runs `holter emg`: filters each channel, finds its contractions, and measures them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import fft

from holter.errors import HolterError, UsageError
from holter.lab.common.base import Listing
from holter.lab.common.blocks import (
    Known,
    Runs,
    Samples,
    Series,
    longest_run,
    mapped,
    part,
    pieces,
    stored,
)
from holter.lab.common.filters import convolved
from holter.lab.common.spectral import Band, Density, periodograms
from holter.lab.common.traces import Traces, channels_for, is_long, load
from holter.lab.emg import filters
from holter.lab.emg.bursts import find_bursts
from holter.lab.emg.fatigue import Fatigue, across, fatigue_of
from holter.lab.emg.reference import references
from holter.lab.emg.result import ChannelResult, Measures, Result
from holter.lab.emg.settings import Settings
from holter.storage.signal import Signal

SEGMENT_S = 0.5  # of Welch's segments
PIECE_SAMPLES = 1 << 20  # at most, of a stretch whose segments run in from zeros and out again
SHORTEST_S = 0.2
LONGEST_ENVELOPE = 1 << 21  # samples


def run(signal: Signal, settings: Settings) -> Result:
    result = _of_channels(channels_for(signal, settings.leads, "emg"), settings)
    if found := references(signal, result, _of_channels):
        channels = [replace(c, reference=each) for c, each in zip(result.channels, found, strict=True)]
        return replace(result, channels=channels)
    return result


def _of_channels(signal: Signal, settings: Settings) -> Result:
    traces = load(signal, settings)
    return analyse(_in_mv(traces, settings, is_sound=signal.format in ("wav", "flac")), settings)


def _in_mv(traces: Traces, settings: Settings, is_sound: bool) -> Traces:
    if (span_mv := settings.span_mv) is None:
        return traces
    if is_sound:  # read as shares of the full scale, whatever its bits
        lowest, width = -1, 2
    elif settings.bits:
        lowest, width = 0, 2**settings.bits
    else:
        raise UsageError("--span is that of the converter's whole range: give its --bits too, such as 10")
    for name, unit in zip(traces.names, traces.units, strict=True):
        if unit:
            raise UsageError(f"{name} is in {unit} already; leave out --span, or choose other --leads")
    for piece in (piece for column in traces.columns for piece in pieces(column)):
        if (piece > lowest + width).any() or (piece < -width / 2).any():  # counts may be signed
            raise UsageError(f"the values do not fit a converter of {width} counts; raise --bits")
    offset_mv = span_mv / 2 if settings.offset_mv is None else settings.offset_mv
    columns = [
        mapped(c, lambda counts: (counts - lowest) / width * span_mv - offset_mv) for c in traces.columns
    ]
    return replace(traces, columns=columns, units=("mV",) * len(traces.units))


def analyse(traces: Traces, settings: Settings) -> Result:
    rate_hz = traces.rate_hz
    band = settings.band_hz or filters.default_band(rate_hz)
    if is_long(traces.columns) and min(settings.envelope_s * rate_hz, traces.samples) > LONGEST_ENVELOPE:
        raise UsageError(
            f"a window of over {LONGEST_ENVELOPE / rate_hz:g} s takes too much memory; lower --envelope"
        )
    taps = filters.design(rate_hz, band)
    if max(map(longest_run, traces.columns)) < SHORTEST_S * rate_hz:
        raise HolterError(f"there are no {SHORTEST_S} s of unbroken samples; choose other --leads or times")
    top_hz = band[1] + filters.transition_hz(rate_hz, band)

    def channel(name: str, unit: str, raw: Samples) -> ChannelResult:
        notches_hz = filters.notches_hz(raw, rate_hz, settings.mains_hz, top_hz)
        filtered = convolved(filters.notched(raw, rate_hz, notches_hz), taps)
        values = stored(filtered)  # only while this channel is worked on
        damped = filters.without_ringing(values, rate_hz, notches_hz)
        spans = _contractions(raw, damped, rate_hz, band, settings.contrast)

        def measures(start: int, stop: int) -> Measures:
            times_s = traces.start_s + start / rate_hz, traces.start_s + stop / rate_hz
            return measure(part(values, start, stop), rate_hz, top_hz, *times_s)

        def fatigue(start: int, stop: int) -> Fatigue:
            return fatigue_of(part(values, start, stop), rate_hz, top_hz, traces.start_s + start / rate_hz)

        # A contraction that is held throughout has no rest beside it, and so is no burst.
        fatigues = across(fatigue(*span) for span in spans) if spans else (fatigue(0, len(raw)), [])
        whole, bursts = measures(0, len(raw)), _packed(measures(*span) for span in spans)
        return ChannelResult(name, unit, raw, filtered, notches_hz, whole, bursts, *fatigues)

    channels = list(map(channel, traces.names, traces.units, traces.columns))
    return Result(settings, channels, rate_hz, traces.start_s, band, taps)


def _packed(bursts: Iterable[Measures]) -> Sequence[Measures]:
    """As rows of numbers, which take a fifth of the memory."""
    names = [field.name for field in fields(Measures)]
    rows = np.fromiter(([getattr(each, name) for name in names] for each in bursts), (float, len(names)))

    def unpacked(row: int) -> Measures:
        values: list[Any] = [None if math.isnan(value) else value for value in rows[row].tolist()]
        return Measures(*values)

    return Listing(len(rows), unpacked)


def measure(values: Samples, rate_hz: float, top_hz: float, start_s: float, end_s: float) -> Measures:
    """The frequencies are those of what lies below `top_hz`."""
    known = Known(values).values
    if not len(known):
        return Measures(start_s, end_s)
    absolute, squares = np.sum([(np.abs(each).sum(), each @ each) for each in pieces(known)], axis=0).tolist()
    density = _density(known, rate_hz)
    passed = density.band((0, top_hz))
    amplitudes = absolute / len(known), math.sqrt(squares / len(known)), absolute / rate_hz, squares / rate_hz
    spectral = density.power, passed.peak_hz, passed.mean_hz, passed.median_hz
    return Measures(start_s, end_s, len(known) / rate_hz, *amplitudes, *spectral)


def _density(values: Samples, rate_hz: float) -> Density:
    """Welch's, with segments that run in from zeros and out again, so that every sample weighs the same.

    The usual way would favour a short burst's middle, and give up to twice its power.
    """
    hop = max(1, round(SEGMENT_S * rate_hz / 4))
    total = np.zeros(2 * hop + 1)
    count = 1 + len(values) // PIECE_SAMPLES
    size, longer = divmod(len(values), count)
    for start, stop in pairwise(k * size + min(k, longer) for k in range(count + 1)):
        padded = np.zeros(stop - start + 7 * hop)
        padded[3 * hop : -4 * hop] = values[start:stop]
        starts = range(0, len(padded) - 4 * hop + 1, hop)
        for batch in periodograms(padded, rate_hz, starts, 4 * hop, less_mean=False):
            total += batch.sum(axis=0)
    return Density(fft.rfftfreq(4 * hop, 1 / rate_hz), total * hop / len(values), rate_hz / (4 * hop))


def _contractions(raw: Samples, values: Samples, rate_hz: float, band: Band, contrast: float) -> Runs:
    width_hz, moves, at = band[1] - band[0], [], 0
    for steps in pieces(Series(len(raw) - 1, lambda start, stop: np.abs(np.diff(raw[start : stop + 1])))):
        if len(moving := np.flatnonzero(steps > 0)):
            moves.append((at + int(moving[0]), at + int(moving[-1]), float(steps[moving].min())))
        at += len(steps)
    if not moves:
        return []
    # Where the noise is below the converter's step, a flicker of one count must not be a burst.
    rounding = min(move[2] for move in moves) * math.sqrt(width_hz / (rate_hz / 2) / 12)
    # Beside a recorder's silence at the ends, its noise would be a burst. So that is the last rest to try.
    for first, last in dict.fromkeys([(moves[0][0], moves[-1][1] + 2), (0, len(raw))]):
        if found := find_bursts(part(values, first, last), rate_hz, width_hz, contrast, rounding):
            return [(first + start, first + stop) for start, stop in found]
    return []
