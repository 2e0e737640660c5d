"""Which notches an EMG needs. Each takes some of the muscle's power too, so none is set without cause."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from holter.lab.common.filters import each_run
from holter.lab.common.mains import find_mains, hann_spectra, mains_candidates_hz, notch
from holter.lab.common.spectral import Array
from holter.lab.emg.bursts import moving_mean

SEGMENT_S = 0.5
NEIGHBOURS = 7  # bins on each side
MIN_PEAK_RATIO = 4  # times their median power
HIGHEST_ORDER = 20
STRONG_BELOW_HZ = 400  # such harmonics can get past even a stop band, at the ends of a recording
RINGING_WIDTH_HZ = 10


def notches_hz(values: Array, rate_hz: float, asked_hz: int | None, top_hz: float) -> list[float]:
    """The mains, and those of its harmonics below `top_hz` that stand out while the muscle rests.

    `asked_hz` is 50 or 60, 0 for no notch, or None for whichever is found.
    """
    if not (candidates_hz := mains_candidates_hz(asked_hz, rate_hz)):
        return []
    mains_hz = (
        find_mains(values, rate_hz, candidates_hz)
        or find_mains(_gain_normalised(values, rate_hz), rate_hz, candidates_hz)
        or asked_hz
    )
    if not mains_hz:
        return []
    length = max(2, round(SEGMENT_S * rate_hz))
    step_hz, top_hz = rate_hz / length, min(max(top_hz, STRONG_BELOW_HZ), rate_hz / 2 + 1)
    spectra = [power[: round(top_hz / step_hz) + NEIGHBOURS].copy() for power in hann_spectra(values, length)]
    harmonics_hz = [k * mains_hz for k in range(2, HIGHEST_ORDER + 1) if spectra and k * mains_hz < top_hz]
    spectra.sort(key=lambda power: power[round(mains_hz / step_hz) + 3 :].sum())
    resting = np.sum(spectra[: max(2, len(spectra) // 4)], axis=0)

    def stands_out(frequency_hz: float) -> bool:
        at = round(frequency_hz / step_hz)
        around = resting[at - NEIGHBOURS : at + NEIGHBOURS + 1]
        return bool(resting[at - 1 : at + 2].max() > MIN_PEAK_RATIO * np.median(around))

    return [mains_hz, *filter(stands_out, harmonics_hz)]


def orders(at_hz: Sequence[float]) -> list[int]:
    return [round(hz / at_hz[0]) for hz in at_hz]


def notched(values: Array, rate_hz: float, at_hz: Sequence[float]) -> Array:
    return notch(values, rate_hz, at_hz[0], orders(at_hz)) if at_hz else values


def without_ringing(values: Array, rate_hz: float, at_hz: Sequence[float]) -> Array:
    """For finding bursts: a narrow notch rings for half a second around each, which a wide one removes."""
    if not (at_hz := [hz for hz in at_hz if hz + RINGING_WIDTH_HZ < rate_hz / 2]):
        return values
    sections = [np.concatenate(signal.iirnotch(hz, hz / RINGING_WIDTH_HZ, rate_hz)) for hz in at_hz]
    return each_run(values, lambda run: signal.sosfiltfilt(sections, run, padtype=None))


def _gain_normalised(values: Array, rate_hz: float) -> Array:
    """As loud at rest as in a contraction, whose power would otherwise hide a weak hum."""
    steps = np.diff(values)
    level = np.sqrt(moving_mean(steps**2, round(SEGMENT_S * rate_hz)))
    return np.asarray(steps / np.where(level > 0, level, 1))
