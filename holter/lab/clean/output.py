"""Cleans a signal of any length, a channel at a time, into a scratch file."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from holter.lab.clean.survey import Progress
from holter.lab.common.blocks import Array, Samples, Scratch, Series, joined, pieces
from holter.lab.common.traces import column_of
from holter.model.stream import Channel
from holter.storage.scaling import MAX_ZERO_COUNT, fit_to_16_bits
from holter.storage.signal import BLOCK_VALUES, Signal, Values, derived, exact_scales

SUB_COUNTS = 256  # to each 16-bit count, which makes 24 bits


def cleaned(
    signal: Signal, cleaners: Mapping[int, Callable[[Samples], Samples]], scratch: Scratch, progress: Progress
) -> Signal:
    """The result reads its samples from `scratch`. Columns without a cleaner are copied.

    Each cleaned channel gets a scale of 24 bits that holds all its values, so that no format clips.
    """
    channels, exact = list(signal.channels), list(exact_scales(signal))
    columns, finer = [], {}
    for column, channel in enumerate(signal.channels):

        def report(share: float, done: int = column) -> None:
            progress((done + share) / len(channels))

        if column not in cleaners:
            columns.append(scratch.stored(_repeated(signal, column), report))
            continue
        columns.append(scratch.stored(cleaners[column](column_of(signal, column, 0, signal.samples)), report))
        blocks = (piece[:, None] for piece in pieces(columns[-1]))
        (channels[column],), (exact[column],) = fit_to_16_bits([channel], blocks)
        if not exact[column] and (scale := _finer(channels[column])):
            exact[column] = finer[column] = scale

    def fetch(start: int, stop: int) -> Values:
        values = [column[start:stop] for column in columns]
        for column, scale in finer.items():
            values[column] = np.rint(values[column] * scale.counts_per_unit) / scale.counts_per_unit
        return np.column_stack(values)

    return derived(signal, fetch, channels=channels, exact_scales=exact)


def _repeated(signal: Signal, column: int) -> Series:
    """At the signal's rate, even if its own is lower."""
    rows = max(1, BLOCK_VALUES // len(signal.channels))

    def read(start: int, stop: int) -> Array:
        return joined(
            [signal.read(at, min(at + rows, stop))[:, column].copy() for at in range(start, stop, rows)]
        )

    return Series(signal.samples, read)


def _finer(scale: Channel) -> Channel | None:
    """As fine as a far offset allows."""
    factor = min(SUB_COUNTS, MAX_ZERO_COUNT // max(1, abs(scale.zero_count)))
    if factor <= 1:
        return None
    return replace(
        scale, counts_per_unit=scale.counts_per_unit * factor, zero_count=scale.zero_count * factor
    )
