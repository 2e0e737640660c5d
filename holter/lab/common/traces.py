"""The part of an input that a tool works on."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from holter.dsp.gaps import longest_bridge
from holter.lab.common.base import LabSettings
from holter.lab.common.blocks import Array, Samples, Scratch, Series
from holter.model.channels import CODE_SENSORS, SENSOR_WORDS, words_in
from holter.storage.parts import with_lost_bridged
from holter.storage.selection import sample_range
from holter.storage.signal import BLOCK_VALUES, Signal, all_channels

HELD_VALUES = 1 << 21  # more are read again each time that they are needed
MANY_CHANNELS = 8  # more are copied apart, or each pass over one would decode them all
LONG_VALUES = 50_000_000

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Traces:
    """Channels of one rate. Losses of a few milliseconds are bridged, and longer ones are NaN."""

    columns: Sequence[Samples]  # one for each channel, in `units`
    rate_hz: float  # the true one
    names: tuple[str, ...]
    units: tuple[str, ...]  # "mV" for every voltage; "" where uncalibrated
    start_s: float = 0.0  # of the first sample, from the input's beginning

    @property
    def samples(self) -> int:
        return len(self.columns[0])


def is_long(columns: Sequence[Samples]) -> bool:
    """Only then are options held to what memory allows. Release 0.1 took any on a shorter input."""
    return sum(map(len, columns)) > LONG_VALUES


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
    longest = longest_bridge(rate_hz) if bridged else 0
    columns: Sequence[Samples]
    if (values := (stop - start) * len(channels)) <= HELD_VALUES:
        columns = list(_read(fastest, start, stop, longest))
    elif len(channels) > MANY_CHANNELS and (scratch := Scratch()).has_room(values):
        rows = max(1, HELD_VALUES // len(channels))
        blocks = (_read(fastest, at, min(at + rows, stop), longest) for at in range(start, stop, rows))
        columns = scratch.columns(blocks, len(channels), stop - start)
    else:
        columns = [column_of(fastest, column, start, stop, longest) for column in range(len(channels))]
    names, units = ([getattr(channel, key) for channel in channels] for key in ("name", "unit"))
    return Traces(columns, rate_hz, tuple(names), tuple(units), start / rate_hz)


def column_of(signal: Signal, column: int, start: int, stop: int, longest: int = 0) -> Series:
    """With losses of up to `longest` samples bridged."""
    # Once it has freed this much at once, glibc reuses the blocks' memory, and no longer maps each anew.
    np.empty(30 * BLOCK_VALUES, np.uint8)
    alone = signal.select(column + 1)
    return Series(stop - start, lambda first, last: _read(alone, start + first, start + last, longest)[0])


def _read(signal: Signal, start: int, stop: int, longest: int) -> Array:
    """As (channels, samples). In pieces, as a format may read all its channels to give one."""
    values = np.empty((len(signal.channels), stop - start))
    rows = max(1, BLOCK_VALUES // len(all_channels(signal).channels))
    for at in range(start, stop, rows):
        last = min(at + rows, stop)
        piece = with_lost_bridged(signal, at, last, longest) if longest else signal.read(at, last)
        values[:, at - start : last - start] = piece.T
    return values


def by_rate(signal: Signal) -> list[Signal]:
    """Its channels of each rate, the fastest first."""
    rates_hz = signal.channel_rates_hz
    return [
        signal.select([number for number, own_hz in enumerate(rates_hz, start=1) if own_hz == rate_hz])
        for rate_hz in sorted(set(rates_hz), reverse=True)
    ]
