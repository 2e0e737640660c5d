"""Plain numbers with no scale of their own: an array in memory, or the like of one in a file."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from holter.errors import UsageError
from holter.model.stream import Channel
from holter.storage.scaling import check_unit, fit_to_16_bits, standard_unit
from holter.storage.signal import Signal, Values, block_ranges, derived

MAX_CHANNELS = 256
MAX_VALUE = 1e30  # beyond it, as at infinity, a value is no measurement and counts as lost


def from_array(samples: ArrayLike, rate_hz: float | None, unit: str | None) -> Signal:
    """One lead, or a column for each, with NaN where a sample is lost."""
    if rate_hz is None or not 0 < rate_hz < math.inf:
        raise UsageError("an array does not say how fast it was sampled: give rate_hz, above 0")
    try:
        values = np.array(samples, np.float64)
    except (TypeError, ValueError) as error:
        raise UsageError("give a path, a Signal, or an array of numbers") from error
    values = values[:, None] if values.ndim == 1 else values
    if values.ndim != 2 or not 0 < values.shape[1] <= min(len(values), MAX_CHANNELS):
        raise UsageError(
            f"an array must have the shape (samples,) or (samples, leads), not {np.shape(samples)}"
        )
    check_unit(unit or "")
    names = numbered(values.shape[1])
    return from_rows(lambda start, stop: values[start:stop], "array", names, len(values), rate_hz, unit)


def numbered(channels: int) -> list[str]:
    return [str(k + 1) for k in range(channels)]


def from_rows(
    rows: Callable[[int, int], NDArray[Any]],
    format: str,
    names: Sequence[str],
    samples: int,
    rate_hz: float,
    unit: str | None,
    counts_per_value: float = 1,
) -> Signal:
    """`rows` gives numbers in `unit`, of any type. They are all read once, to find a scale for them."""
    standard, units_per_standard = standard_unit(unit or "")

    def fetch(start: int, stop: int) -> Values:
        with np.errstate(all="ignore"):
            values = rows(start, stop).astype(np.float64, copy=False)
            return np.where(np.abs(values) <= MAX_VALUE, values / units_per_standard, np.nan)

    scales = [Channel(name, standard, units_per_standard * counts_per_value) for name in names]
    signal = Signal(fetch, format=format, rate_hz=rate_hz, channels=scales, samples=samples)
    channels, exact = fit_to_16_bits(scales, (fetch(*block) for block in block_ranges(signal)))
    return derived(signal, channels=channels, exact_scales=exact)
