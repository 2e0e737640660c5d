"""The reference contraction, of which each RMS is given as a percentage."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from holter.errors import UsageError
from holter.lab.common.base import Limits
from holter.lab.common.blocks import pieces
from holter.lab.common.traces import channels_for
from holter.lab.emg.result import ChannelResult, Reference, Result
from holter.lab.emg.settings import Settings
from holter.storage.signal import Signal

MARGIN_S = 10  # around a stretch, for the filters to settle and for the hum to be found
SHORTEST_S = 0.5  # a briefer twitch is the reference only if there is no longer contraction


def references(
    signal: Signal, result: Result, analyse: Callable[[Signal, Settings], Result]
) -> list[Reference] | None:
    """For each channel of `result`, which is of `signal`. The reference passes through the same band."""
    settings = result.settings
    if levels := settings.reference_rms:
        if len(levels) not in (1, len(result.channels)):
            names = ", ".join(channel.name for channel in result.channels)
            raise UsageError(
                f"--reference-rms has {len(levels)} numbers; give one, or one for each of {names}"
            )
        return [Reference(float(rms)) for rms in np.broadcast_to(levels, len(result.channels))]
    span_s, source = settings.reference_s, settings.reference or signal
    if not (span_s or settings.reference):
        return None
    if span_s and span_s[1] > (duration_s := source.samples / source.true_rate_hz) + 1 / result.rate_hz:
        raise UsageError(f"the reference's recording ends at {duration_s:g} s; change --reference-time")
    if span_s and not settings.reference and _holds(result, span_s):
        return [_stretch(result, channel, span_s) for channel in result.channels]

    start_s, end_s = (max(0, span_s[0] - MARGIN_S), span_s[1] + MARGIN_S) if span_s else (None, None)
    own = replace(settings, leads=None, band_hz=result.band_hz, start_s=start_s, end_s=end_s)
    chosen = (
        _same_muscles(source, result) if settings.reference else channels_for(signal, settings.leads, "emg")
    )
    other = analyse(chosen, own)
    if len(other.channels) != len(result.channels):
        raise UsageError("the reference has other channels; give --reference a recording with the input's")
    for theirs, ours in zip(other.channels, result.channels, strict=True):
        if theirs.unit != ours.unit:
            raise UsageError(
                f"the reference is in {theirs.unit or 'a.u.'} and {ours.name} in {ours.unit or 'a.u.'}; "
                "give --reference a recording made in the same way"
            )
    return [_stretch(other, channel, span_s) if span_s else _strongest(channel) for channel in other.channels]


def _holds(result: Result, span_s: Limits) -> bool:
    return bool(result.start_s <= span_s[0] and span_s[1] <= result.channels[0].whole.end_s)


def _same_muscles(reference: Signal, result: Result) -> Signal:
    """By name; or in their order, if the two recordings share no name that could say otherwise."""
    theirs = [channel.name.casefold() for channel in reference.channels]
    ours = [channel.name.casefold() for channel in result.channels]
    if all(theirs.count(name) == ours.count(name) == 1 for name in ours):
        return reference.select([theirs.index(name) + 1 for name in ours])
    missing = [channel.name for channel in result.channels if channel.name.casefold() not in theirs]
    if 0 < len(missing) < len(ours):
        raise UsageError(f"the reference has no {missing[0]}; choose other --leads, or another --reference")
    return channels_for(reference, None, "emg")


def _stretch(result: Result, channel: ChannelResult, span_s: Limits) -> Reference:
    start, stop = (round((time_s - result.start_s) * result.rate_hz) for time_s in span_s)
    squares, count = 0.0, 0
    for piece in pieces(channel.filtered, start, stop):
        known = piece[~np.isnan(piece)]
        squares, count = squares + float(known @ known), count + len(known)
    rms = math.sqrt(squares / count) if count else None
    return Reference(rms, channel.name, float(span_s[0]), float(span_s[1]))


def _strongest(channel: ChannelResult) -> Reference:
    """A recording with no rest in it is one contraction."""
    best = max(
        channel.bursts or [channel.whole], key=lambda each: (each.duration_s >= SHORTEST_S, each.rms or 0)
    )
    return Reference(best.rms, channel.name, best.start_s, best.end_s)
