"""Samples that are already in memory."""

import math

import numpy as np
from numpy.typing import ArrayLike

from holter.errors import UsageError
from holter.storage.scaling import check_unit, fit_to_16_bits, standard_unit
from holter.storage.signal import Signal
from holter.stream import Channel

_MOST_CHANNELS = 256


def from_array(samples: ArrayLike, rate_hz: float | None, unit: str | None) -> Signal:
    """One lead, or a column for each, with NaN where a sample is lost."""
    if rate_hz is None or not 0 < rate_hz < math.inf:
        raise UsageError("an array does not say how fast it was sampled: give rate_hz, above 0")
    try:
        values = np.asarray(samples, np.float64)
    except (TypeError, ValueError) as error:
        raise UsageError("give a path, a Signal, or an array of numbers") from error
    values = values[:, None] if values.ndim == 1 else values
    if values.ndim != 2 or not 0 < values.shape[1] <= min(len(values), _MOST_CHANNELS):
        raise UsageError(
            f"an array must have the shape (samples,) or (samples, leads), not {np.shape(samples)}"
        )
    check_unit(unit or "")
    standard, units_per_standard = standard_unit(unit or "")
    values = np.where(np.isfinite(values), values / units_per_standard, np.nan)
    channels = [Channel(str(k + 1), standard, units_per_standard) for k in range(values.shape[1])]
    channels, exact = fit_to_16_bits(channels, [values])
    return Signal(
        lambda start, stop: values[start:stop],
        format="array",
        rate_hz=rate_hz,
        channels=channels,
        samples=len(values),
        exact_scales=exact,
    )
