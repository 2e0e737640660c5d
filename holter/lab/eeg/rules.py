"""The four rejection rules. Each sees all of a channel's epochs and no other rule's result."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import fft, stats

from holter.lab.common.base import Limits
from holter.lab.common.blocks import Array
from holter.lab.common.spectral import periodograms

Mask = NDArray[np.bool_]

# Eyes and movement, then muscle. Alpha is passed over, as it may grow a hundredfold when the eyes close.
ARTEFACT_BANDS_HZ = ((1, 6), (16, 30), (30, 50))
FLOOR = 1e-3  # of the usual power: what is weaker may be only the window's leakage
TRIMMED = 0.25  # from each end of the mean, so that artefacts do not make clean epochs depart from it


def measured(rule: str, epochs: Array, rate_hz: float) -> Array:
    """A row of the few numbers that the rule needs, for each of (epochs, samples)."""
    return _MEASURES[rule](epochs, rate_hz).reshape(len(epochs), -1)


def outside_limits(rule: str, limits: Limits, measures: Array) -> Mask:
    """Given what was `measured` of all the epochs."""
    measures = departure_db(measures) if rule == "spectrum" else measures
    return np.asarray(((measures < limits[0]) | (measures > limits[1])).any(axis=1))


def rise(epochs: Array) -> Array:
    """Of the least-squares line, over the epoch's length."""
    shares = (np.arange(epochs.shape[1]) + 0.5) / epochs.shape[1] - 0.5
    return np.asarray(epochs @ shares / (shares @ shares))


def excess_kurtosis(epochs: Array) -> Array:
    """0 for Gaussian noise."""
    squares = (epochs - epochs.mean(axis=1, keepdims=True)) ** 2
    return np.asarray(((squares / squares.mean(axis=1, keepdims=True)) ** 2).mean(axis=1) - 3)


def artefact_powers(epochs: Array, rate_hz: float) -> Array:
    """Each epoch's in each artefact band, and lastly in all, by Welch's segments of half an epoch."""
    length = epochs.shape[1] // 2
    within = np.arange(0, epochs.shape[1] - length + 1, length - length // 2)
    starts = np.add.outer(np.arange(0, epochs.size, epochs.shape[1]), within).ravel()
    each = np.concatenate(list(periodograms(epochs.ravel(), rate_hz, starts, length)))
    density, frequency_hz = (
        each.reshape(len(epochs), len(within), -1).mean(axis=1),
        fft.rfftfreq(length, 1 / rate_hz),
    )
    bands_hz = (*ARTEFACT_BANDS_HZ, (0, np.inf))
    return np.column_stack(
        [density[:, (low <= frequency_hz) & (frequency_hz < high)].sum(1) for low, high in bands_hz]
    )


def departure_db(powers: Array) -> Array:
    """Of each epoch's power in each artefact band, from that band's mean level."""
    levels_db = 10 * np.log10(powers[:, :-1] + FLOOR * np.median(powers[:, -1]))
    return np.asarray(levels_db - stats.trim_mean(levels_db, TRIMMED))


_MEASURES: dict[str, Callable[[Array, float], Array]] = {
    "extreme": lambda epochs, _: np.column_stack([epochs.min(axis=1), epochs.max(axis=1)]),
    "trend": lambda epochs, _: rise(epochs),
    "kurtosis": lambda epochs, _: excess_kurtosis(epochs),
    "spectrum": artefact_powers,
}
