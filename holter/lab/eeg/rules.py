"""The four rejection rules. Each sees all of a channel's epochs and no other rule's result."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import signal, stats

from holter.lab.common.base import Limits
from holter.lab.common.spectral import Array

Mask = NDArray[np.bool_]

# Eyes and movement, then muscle. Alpha is passed over, as it may grow a hundredfold when the eyes close.
ARTEFACT_BANDS_HZ = ((1, 6), (16, 30), (30, 50))
FLOOR = 1e-3  # of the usual power: what is weaker may be only the window's leakage
TRIMMED = 0.25  # from each end of the mean, so that artefacts do not make clean epochs depart from it


def outside_limits(rule: str, limits: Limits, epochs: Array, rate_hz: float) -> Mask:
    """Which of (epochs, samples) have a measure outside the limits."""
    measures = _MEASURES[rule](epochs, rate_hz).reshape(len(epochs), -1)
    return np.asarray(((measures < limits[0]) | (measures > limits[1])).any(axis=1))


def rise(epochs: Array) -> Array:
    """Of the least-squares line, over the epoch's length."""
    shares = (np.arange(epochs.shape[1]) + 0.5) / epochs.shape[1] - 0.5
    return np.asarray(epochs @ shares / (shares @ shares))


def excess_kurtosis(epochs: Array) -> Array:
    """0 for Gaussian noise."""
    squares = (epochs - epochs.mean(axis=1, keepdims=True)) ** 2
    return np.asarray(((squares / squares.mean(axis=1, keepdims=True)) ** 2).mean(axis=1) - 3)


def departure_db(epochs: Array, rate_hz: float) -> Array:
    """Of each epoch's power in each artefact band, from that band's mean level."""
    frequency_hz, density = signal.welch(epochs, rate_hz, "hamming", epochs.shape[1] // 2)
    powers = [
        density[:, (low <= frequency_hz) & (frequency_hz < high)].sum(1) for low, high in ARTEFACT_BANDS_HZ
    ]
    levels_db = 10 * np.log10(np.column_stack(powers) + FLOOR * np.median(density.sum(axis=1)))
    return np.asarray(levels_db - stats.trim_mean(levels_db, TRIMMED))


_MEASURES: dict[str, Callable[[Array, float], Array]] = {
    "extreme": lambda epochs, _: epochs,
    "trend": lambda epochs, _: rise(epochs),
    "kurtosis": lambda epochs, _: excess_kurtosis(epochs),
    "spectrum": departure_db,
}
