"""The filters of `holter emg`: an equiripple FIR band-pass, and notches only where there is hum."""

import contextlib
import logging
import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import fft, signal

from holter.errors import UsageError
from holter.lab.common.blocks import Array, Samples, Series, mapped, margin_of, unbroken_runs
from holter.lab.common.filters import each_run, ringing_samples
from holter.lab.common.mains import covering_starts, find_mains, hann_spectra, mains_candidates_hz, notch
from holter.lab.common.spectral import Band, check_band
from holter.lab.emg.bursts import moving_mean
from holter.lab.emg.settings import PASS_BAND_HZ

LOWEST_RATE_HZ = 300  # for the default band
TRANSITION_HZ = 20  # on both sides alike, or the wider one would overshoot
PASS_RIPPLE, STOP_RIPPLE = 0.01, 0.001  # 0.09 dB and -60 dB
MAX_TAPS = 3001  # of one Remez exchange

_log = logging.getLogger(__name__)
SEGMENT_S = 0.5
NEIGHBOURS = 7  # bins on each side
MIN_PEAK_RATIO = 4  # times their median power
HIGHEST_ORDER = 20
STRONG_BELOW_HZ = 400  # such harmonics can get past even a stop band, at the ends of a recording
RINGING_WIDTH_HZ = 10


def default_band(rate_hz: float) -> Band:
    """Lowered where the rate leaves no room for the upper transition."""
    low_hz, wanted_hz = PASS_BAND_HZ
    if rate_hz < 0.98 * LOWEST_RATE_HZ:  # a measured rate may be a little under the nominal one
        raise UsageError(
            f"{rate_hz:g} Hz is too slow for the usual band of {low_hz:g} to {wanted_hz:g} Hz; give a "
            f"--band below {rate_hz / 2:g} Hz, which is half the sample rate"
        )
    high_hz = min(wanted_hz, float(round(0.45 * rate_hz)))
    if high_hz < wanted_hz:
        _log.warning("the band is lowered to end at %g Hz, to fit the rate of %g Hz", high_hz, rate_hz)
    return low_hz, high_hz


def transition_hz(rate_hz: float, band: Band) -> float:
    return min(TRANSITION_HZ, 0.8 * band[0], max(0.8 * (rate_hz / 2 - band[1]), TRANSITION_HZ / 4))


def design(rate_hz: float, band: Band) -> Array:
    """Symmetric taps, odd in number, that are flat over the whole band. Their response has been checked."""
    check_band(band, rate_hz, "--band")
    if (width_hz := transition_hz(rate_hz, band)) > 0:
        # Remez does not converge for the thousands of taps that a sound card's rate would take. So
        # it runs at a fraction of the rate, and its taps are interpolated.
        factor = max(1, int(rate_hz / (3 * (band[1] + width_hz))))
        estimate = 2.6 * rate_hz / factor / width_hz  # Kaiser's, for these ripples
        for more in (1.1, 1.2, 1.3, 1.45, 1.6, 1.8):
            if (count := math.ceil(more * estimate) | 1) > MAX_TAPS:
                break
            with contextlib.suppress(ValueError):  # it did not converge
                taps = _interpolated(_remez(count, rate_hz / factor, band, width_hz), factor)
                if _meets_ripples(taps, rate_hz, band, width_hz):
                    return taps
    raise UsageError(
        f"no equiripple filter was found for {band[0]:g} to {band[1]:g} Hz; raise the low edge of --band, "
        "or lower its high edge"
    )


def gains(taps: Array, rate_hz: float, least: int = 0) -> tuple[Array, Array]:
    """Frequencies in Hz, and the response at each, by an FFT of even length and at least that many points."""
    length = 2 * fft.next_fast_len(max(16 * len(taps), least // 2))
    return fft.rfftfreq(length, 1 / rate_hz), np.abs(fft.rfft(taps, length))


def _remez(count: int, rate_hz: float, band: Band, width_hz: float) -> Array:
    edges = [0, band[0] - width_hz, *band, band[1] + width_hz, rate_hz / 2]
    if edges[-2] >= edges[-1]:  # no room for a stop band above
        edges[3:] = [rate_hz / 2]
    bands = len(edges) // 2
    weights = [1 / STOP_RIPPLE, 1 / PASS_RIPPLE, 1 / STOP_RIPPLE][:bands]
    taps = signal.remez(count, edges, [0, 1, 0][:bands], weight=weights, fs=rate_hz, maxiter=60)
    # No gain at all at 0 Hz: an electrode's offset and drift can be over 60 dB above the muscle.
    window = np.hamming(count)
    return np.asarray(taps - taps.sum() * window / window.sum())


def _interpolated(taps: Array, factor: int) -> Array:
    if factor == 1:
        return taps
    smoothing = signal.firwin(18 * factor + 1, 1 / factor, window=("kaiser", 9))
    return np.asarray(signal.upfirdn(smoothing, taps, factor))


def _meets_ripples(taps: Array, rate_hz: float, band: Band, width_hz: float) -> bool:
    frequency_hz, gain = gains(taps, rate_hz)
    beyond_hz = np.maximum(band[0] - frequency_hz, frequency_hz - band[1])
    least = np.where(beyond_hz <= 0, 1 - PASS_RIPPLE, 0)
    most = np.where(beyond_hz < width_hz, 1 + PASS_RIPPLE, STOP_RIPPLE)
    return bool(((gain >= least) & (gain <= most)).all())


def notches_hz(values: Samples, rate_hz: float, asked_hz: int | None, top_hz: float) -> list[float]:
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
    starts, top = covering_starts(values, length), round(top_hz / step_hz) + NEIGHBOURS
    above = slice(round(mains_hz / step_hz) + 3, top)
    loudness = np.fromiter((power[above].sum() for power in hann_spectra(values, length, starts)), float)
    quietest = np.sort(starts[np.argsort(loudness, kind="stable")[: max(2, len(starts) // 4)]])
    resting = sum((power[:top] for power in hann_spectra(values, length, quietest)), np.zeros(1))
    harmonics_hz = [
        k * mains_hz for k in range(2, HIGHEST_ORDER + 1) if len(starts) and k * mains_hz < top_hz
    ]

    def stands_out(frequency_hz: float) -> bool:
        at = round(frequency_hz / step_hz)
        around = resting[at - NEIGHBOURS : at + NEIGHBOURS + 1]
        return bool(resting[at - 1 : at + 2].max() > MIN_PEAK_RATIO * np.median(around))

    return [mains_hz, *filter(stands_out, harmonics_hz)]


def orders(at_hz: Sequence[float]) -> list[int]:
    return [round(hz / at_hz[0]) for hz in at_hz]


def notched(values: Samples, rate_hz: float, at_hz: Sequence[float]) -> Samples:
    return notch(values, rate_hz, at_hz[0], orders(at_hz)) if at_hz else values


def without_ringing(values: Samples, rate_hz: float, at_hz: Sequence[float]) -> Samples:
    """For finding bursts: a narrow notch rings for half a second around each, which a wide one removes."""
    if not (at_hz := [hz for hz in at_hz if hz + RINGING_WIDTH_HZ < rate_hz / 2]):
        return values
    sections = np.array([np.concatenate(signal.iirnotch(hz, hz / RINGING_WIDTH_HZ, rate_hz)) for hz in at_hz])
    damp = partial(signal.sosfiltfilt, sections, padtype=None)
    return mapped(values, lambda block: each_run(block, damp), ringing_samples(sections))


def _gain_normalised(values: Samples, rate_hz: float) -> Samples:
    """As loud at rest as in a contraction, whose power would otherwise hide a weak hum."""
    length = round(SEGMENT_S * rate_hz)

    def normalised(steps: Array) -> Array:
        level = np.sqrt(moving_mean(steps**2, length)[:])
        return np.asarray(steps / np.where(level > 0, level, 1))

    runs = [(start, stop - 1) for start, stop in unbroken_runs(values) if stop - start > 1]
    steps = Series(len(values) - 1, lambda a, b: np.diff(values[a : b + 1]), margin_of(values), lambda: runs)
    return mapped(steps, normalised, length)
