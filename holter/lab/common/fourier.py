"""FFTs whose memory does not depend on how awkward their length is."""

import numpy as np
from scipy import fft

from holter.lab.common.blocks import Array

LONGEST_FFT = 1 << 22
LONGEST_CACHED = 1 << 17  # SciPy keeps the tables of its last 16 lengths
LONGEST_AWKWARD = 1 << 20  # a length with a large prime factor takes about 150 bytes a sample
TILE = 3 << 17


def hamming(length: int) -> Array:
    """Periodic, as for spectra."""
    return np.asarray(0.54 - 0.46 * np.cos(np.arange(length) * (2 * np.pi / length)))


def squared_fft(frames: Array) -> Array:
    """One-sided, along the last axis."""
    length = frames.shape[-1]
    if length > LONGEST_AWKWARD and fft.next_fast_len(length) != length:
        return np.apply_along_axis(_by_chirp, -1, frames)
    bins = fft.rfft(frames) if length <= LONGEST_CACHED else np.fft.rfft(frames)
    return np.asarray(bins.real**2 + bins.imag**2)


def _by_chirp(frame: Array) -> Array:
    """Bluestein's convolution with a chirp, a tile of samples and a tile of bins at a time."""
    length, power = len(frame), np.empty(len(frame) // 2 + 1)

    def chirp(start: int, count: int) -> np.ndarray:
        return np.asarray(np.exp(np.arange(start, start + count) ** 2 % (2 * length) * (1j * np.pi / length)))

    for low in range(0, len(power), TILE):
        total = np.zeros(2 * TILE, complex)
        for first in range(0, length, TILE):
            tile = frame[first : first + TILE]
            bins = np.fft.fft(tile * chirp(first, len(tile)).conj(), 2 * TILE)
            bins *= np.fft.fft(chirp(low - first - TILE, 2 * TILE))
            total += bins
        power[low : low + TILE] = np.abs(np.fft.ifft(total)[TILE:][: len(power) - low]) ** 2
    return power
