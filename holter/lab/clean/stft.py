"""Short-time Fourier filtering: replaces the bins of the mains harmonics, and subtracts a noise spectrum."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal

from holter.lab.common.blocks import Array
from holter.lab.common.padding import DRIFT_HZ, Hum, aliased
from holter.lab.common.spectral import Density

Bins = NDArray[np.complex128]

HOPS = 4  # in a frame; a hop is about 1 s
LOBE = 2  # bins on each side of a steady line, through Hann's window
NEIGHBOURS = 8  # bins on each side
LOWEST_HZ = 2  # an alias that drifts below it is left, for the sake of the baseline


def hop_length(rate_hz: float) -> int:
    return int(fft.next_fast_len(max(2, round(rate_hz)), real=True))


def in_frames(run: Array, hop: int, change: Callable[[Bins], Bins]) -> Array:
    """Only what `change` alters is transformed back. A frame's length at each end is padding."""
    window, result = signal.get_window("hann", HOPS * hop), run.copy()
    for start in range(0, len(run) - len(window) + 1, hop):
        frame = run[start : start + len(window)]
        bins = fft.rfft((frame - np.average(frame, weights=window)) * window)
        altered = fft.irfft(change(bins) - bins, len(window))
        result[start : start + len(window)] += altered * window / (0.375 * HOPS)
    return result


def around(centres: Array | float, half: int, length: int) -> NDArray[np.intp]:
    """The bins up to `half` from each centre, of an FFT of `length` samples, turned back at its ends."""
    return np.rint(aliased(np.add.outer(np.rint(centres), np.arange(-half, half + 1)), length)).astype(
        np.intp
    )


def tracked_hz(power: Array, rate_hz: float, length: int, hum: Hum) -> float:
    """The mains frequency in one frame, by its strongest harmonic; the mean one where that is faint."""
    order, step_hz = hum.orders[0], rate_hz / length
    centre, half = round(order * hum.mains_hz / step_hz), max(1, round(order * DRIFT_HZ / step_hz))
    top = centre - half + int(power[around(centre, half, length)].argmax())
    near_mirror = abs(top - length / 2) <= half + LOBE
    if near_mirror or not power[around(top, 0, length)] > 10 * np.median(power[around(top, 20, length)]):
        return hum.mains_hz
    offset = np.average(np.arange(-LOBE, LOBE + 1), weights=power[around(top, LOBE, length)])
    return float((top + offset) * step_hz / order)


def without_harmonics(bins: Bins, rate_hz: float, hum: Hum) -> Bins:
    """Each harmonic's bins get their neighbours' mean amplitude.

    A mean of the complex values would be near zero, and cut a hole. The bins' own phases would leave a faint
    line in step with the hum, so they get the phases of the bins just below.
    """
    length, bins = 2 * (len(bins) - 1), bins.copy()
    step_hz, amplitude = rate_hz / length, np.abs(bins)
    mains_hz = tracked_hz(amplitude**2, rate_hz, length, hum)
    for order in hum.orders:
        centre = order * mains_hz / step_hz
        widest = round(min(2 + order / 4, 12) / step_hz)  # drift smears the higher ones further
        nearby = amplitude[around(centre, widest + NEIGHBOURS, length)]
        half = _half_width(nearby, widest)
        beside = amplitude[around(centre, half + NEIGHBOURS, length)]
        beside = np.concatenate([beside[:NEIGHBOURS], beside[-NEIGHBOURS:]])
        mean = beside[beside <= 3 * np.median(beside)].mean()  # another line is no neighbour
        own = around(centre, half, length)
        if amplitude[around(centre, 1, length)].mean() > mean:
            own = own[own * step_hz >= LOWEST_HZ]
            bins[own] = mean * np.exp(1j * np.angle(bins[np.abs(own - 2 * half - 1)]))
    return bins


def _half_width(nearby: Array, widest: int) -> int:
    """How far the line in the middle reaches, with its leakage and drift, before it meets the floor."""
    middle = len(nearby) // 2
    sides = (nearby[middle:] + nearby[middle::-1]) / 2  # a sloping floor cancels
    floor = np.median(sides[-NEIGHBOURS:])
    skirt = (sides[LOBE + 1 : widest + 1] + sides[LOBE + 2 : widest + 2]) / 2
    return LOBE + int(np.append(skirt <= 1.3 * floor, True).argmax())


def noise_amplitudes(noise: Density, rate_hz: float, hop: int) -> Array:
    """The RMS size that noise of this density has in each bin of a frame."""
    density = np.interp(fft.rfftfreq(HOPS * hop, 1 / rate_hz), noise.frequency_hz, noise.values)
    return np.asarray(np.sqrt(density * 0.375 * HOPS * hop * rate_hz / 2))


def without_noise(bins: Bins, noise: Array) -> Bins:
    """Spectral subtraction: each amplitude less the noise's, but not below zero. Phases stay."""
    amplitude = np.abs(bins)
    kept = np.divide(amplitude - noise, amplitude, out=np.zeros(len(bins)), where=amplitude > noise)
    return np.asarray(bins * kept)
