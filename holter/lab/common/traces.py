"""The part of an input that a tool works on, in memory."""

import logging
from dataclasses import dataclass

from holter.dsp.gaps import longest_bridge
from holter.errors import UsageError
from holter.lab.common.base import LabSettings
from holter.model.channels import CODE_SENSORS, SENSOR_WORDS, words_in
from holter.model.episodes import Episode
from holter.storage.parts import moved, with_lost_bridged, within
from holter.storage.selection import sample_range
from holter.storage.signal import Signal, Values

MAX_VALUES = 50_000_000

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Traces:
    """Channels of one rate. Losses of a few milliseconds are bridged, and longer ones are NaN."""

    values: Values  # (samples, channels), in `units`
    rate_hz: float  # the true one
    names: tuple[str, ...]
    units: tuple[str, ...]  # "mV" for every voltage; "" where uncalibrated
    start_s: float = 0.0  # of the first sample, from the input's beginning
    events: tuple[Episode, ...] = ()  # counted from the first sample


def channels_for(signal: Signal, leads: str | None, sensor: str = "") -> Signal:
    """Those of --leads; or those that the file calls `sensor`; or all that may be such a signal."""
    if leads is not None:
        return signal.select(leads)
    numbered = list(enumerate(signal.channels, start=1))
    signals = [(n, c) for n, c in numbered if c.sensor not in CODE_SENSORS]
    called = [(n, c) for n, c in signals if sensor in (c.sensor, *words_in(c.name))]
    unnamed = [
        (n, c)
        for n, c in signals
        if not c.sensor and c.unit in ("mV", "") and not SENSOR_WORDS & words_in(c.name)
    ]
    picked = (sensor and (called or unnamed)) or signals or numbered
    if others := [c.name for n, c in signals if n not in dict(picked)]:
        _log.info("%s: not taken for %s; --leads overrides that", ", ".join(others), sensor.upper())
    return signal.select([number for number, _ in picked])


def load(signal: Signal, settings: LabSettings, bridged: bool = True) -> Traces:
    """The fastest of its channels. A line between two codes would be no code, so those are not `bridged`."""
    fastest, *slower = by_rate(signal)
    if names := [channel.name for group in slower for channel in group.channels]:
        _log.warning("%s: left out for a lower rate; choose them alone with --leads", ", ".join(names))
    start, stop = sample_range(fastest, settings.start_s, settings.end_s)
    rate_hz, channels = fastest.true_rate_hz, fastest.channels
    if (stop - start) * len(channels) > MAX_VALUES:
        raise UsageError(
            f"that is over the limit of {MAX_VALUES // 10**6} million values; choose fewer --leads, or "
            f"at most {MAX_VALUES / len(channels) / rate_hz:.0f} s with --start and --end"
        )
    return Traces(
        with_lost_bridged(fastest, start, stop, longest_bridge(rate_hz) if bridged else 0),
        rate_hz,
        tuple(channel.name for channel in channels),
        tuple(channel.unit for channel in channels),
        start / rate_hz,
        tuple(moved(within(fastest.events, start, stop, fastest), start, 1, stop - start)),
    )


def by_rate(signal: Signal) -> list[Signal]:
    """Its channels of each rate, the fastest first."""
    rates_hz = signal.channel_rates_hz
    return [
        signal.select([number for number, own_hz in enumerate(rates_hz, start=1) if own_hz == rate_hz])
        for rate_hz in sorted(set(rates_hz), reverse=True)
    ]
