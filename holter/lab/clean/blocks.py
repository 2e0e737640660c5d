"""Cleans a signal of any length, in overlapping blocks, into a scratch file."""

import tempfile
import weakref
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from holter.errors import UsageError
from holter.lab.clean.survey import Progress
from holter.lab.common.spectral import Array
from holter.model.stream import Channel
from holter.storage.scaling import MAX_ZERO_COUNT, fit_to_16_bits
from holter.storage.signal import BLOCK_VALUES, Signal, Values, derived, exact_scales

MAX_VALUES = 60_000_000  # in a block with its margins
SUB_COUNTS = 256  # to each 16-bit count, which makes 24 bits


class Scratch:
    """A temporary file that stays open for as long as a signal reads from it."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        weakref.finalize(self, self.file.raw.close)  # without a flush, which a full disk would fail


def block_length(signal: Signal, margin: int) -> int:
    """A whole number of margins, so that every block begins on a hop."""
    width = len(signal.channels)
    length = margin * max(BLOCK_VALUES // (width * margin), 6 if 8 * margin * width < MAX_VALUES / 8 else 2)
    if max(min(length + 2 * margin, signal.samples) * width, 4 * margin) > MAX_VALUES:
        raise UsageError(
            f"the filters need {4 * margin / signal.true_rate_hz:.3g} s in memory, too much at this rate; "
            "raise --band or --low-pass, choose fewer --leads, or first use holter export --resample"
        )
    return length


def cleaned(
    signal: Signal,
    cleaners: Mapping[int, Callable[[Array], Array]],
    margin: int,
    scratch: Scratch,
    progress: Progress,
) -> Signal:
    """Columns without a cleaner are copied. The result reads its samples from `scratch`.

    Each cleaned channel gets a scale of 24 bits that holds all its values, so that no format clips.
    """
    width, length = len(signal.channels), block_length(signal, margin)

    def blocks() -> Iterator[Values]:
        for start in range(0, signal.samples, length):
            progress(start / signal.samples)
            first = max(0, start - margin)
            values = signal.read(first, start + length + margin)
            for column, cleaner in cleaners.items():
                values[:, column] = cleaner(values[:, column])
            scratch.file.write((kept := values[start - first :][:length]).tobytes())
            yield kept

    channels, exact = fit_to_16_bits(signal.channels, blocks())
    finer = {column: _finer(channels[column]) for column in cleaners if not exact[column]}
    for column in range(width):
        if column in cleaners:
            exact[column] = finer.get(column, exact[column])
        else:
            channels[column], exact[column] = signal.channels[column], exact_scales(signal)[column]

    def fetch(start: int, stop: int) -> Values:
        scratch.file.seek(8 * width * start)
        values = np.frombuffer(scratch.file.read(8 * width * (stop - start))).reshape(-1, width).copy()
        for column, scale in finer.items():
            if scale:
                values[:, column] = np.rint(values[:, column] * scale.counts_per_unit) / scale.counts_per_unit
        return values

    return derived(signal, fetch, channels=channels, exact_scales=exact)


def _finer(scale: Channel) -> Channel | None:
    """As fine as a far offset allows."""
    factor = min(SUB_COUNTS, MAX_ZERO_COUNT // max(1, abs(scale.zero_count)))
    if factor <= 1:
        return None
    return replace(
        scale, counts_per_unit=scale.counts_per_unit * factor, zero_count=scale.zero_count * factor
    )
