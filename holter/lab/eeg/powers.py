"""The spectra of a channel's epochs, and the power that they hold in each band."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.signal import firwin

from holter.lab.common.blocks import Array, Samples
from holter.lab.common.filters import convolved
from holter.lab.common.spectral import Band, Density, periodograms
from holter.lab.eeg.rules import Mask

WIDEST_TRANSITION_HZ = 2
HAMMING_WIDTH = 3.3  # a filter's transition in Hz, times its length in seconds
MAX_TAPS = 2_000_000


@dataclass(frozen=True, eq=False)
class Spectra:
    """How each epoch's density is taken."""

    rate_hz: float
    epoch_samples: int
    nominal_epoch_s: float
    band_hz: Band
    power_bands_hz: Mapping[str, Band]

    @cached_property
    def blank(self) -> Density:
        """With the bins up to just above the pass band."""
        frequency_hz = fft.rfftfreq(self.epoch_samples, 1 / self.rate_hz)
        frequency_hz = frequency_hz[: np.searchsorted(frequency_hz, self.band_hz[1]) + 2]
        step_hz = self.rate_hz / self.epoch_samples
        return Density(frequency_hz, np.zeros(len(frequency_hz)), step_hz, 1 / self.nominal_epoch_s)

    def cut(self, band: Band) -> Band:
        """To the pass band. If none of it lies there, it does not rise."""
        return max(band[0], self.band_hz[0]), min(band[1], self.band_hz[1])

    @cached_property
    def bins(self) -> dict[str, range]:
        """Of each power band."""
        every = range(len(self.blank.values))
        bands = {name: self.cut(band) for name, band in self.power_bands_hz.items()}
        return {name: every[self.blank.bins(hz)] if hz[0] < hz[1] else range(0) for name, hz in bands.items()}

    def powers(self, densities: Array) -> Array:
        """For each of (spectra, bins): the total power, then each band's power and peak. NaN is no peak."""
        blank = self.blank
        columns = [densities[:, blank.bins(self.band_hz)].sum(axis=1) * blank.step_hz]
        for bins in self.bins.values():
            columns.append(densities[:, bins.start : bins.stop].sum(axis=1) * blank.step_hz)
            peaks_hz = np.full(len(densities), np.nan)
            if (lines := densities[:, (first := max(1, bins.start)) : bins.stop]).size:
                peaks_hz = np.where(
                    lines.any(axis=1), blank.frequency_hz[first + lines.argmax(axis=1)], np.nan
                )
            columns.append(peaks_hz)
        return np.column_stack(columns)

    def of_kept(self, notched: Samples, kept: Mask, by_epoch: bool) -> tuple[Density, Array | None]:
        """The mean density of at least one epoch; and if asked for, each epoch's `powers`, or NaN."""
        total, rows = np.zeros(len(self.blank.values)), []
        for batch in self._densities(notched, kept):
            total += batch.sum(axis=0)
            if by_epoch:
                rows.append(self.powers(batch))
        powers = None
        if by_epoch:
            powers = np.full((len(kept), rows[0].shape[1]), np.nan)
            powers[kept] = np.concatenate(rows)
        return replace(self.blank, values=total / kept.sum()), powers

    def _densities(self, notched: Samples, kept: Mask) -> Iterator[Array]:
        values, length = _flat_band_pass(notched, self.rate_hz, self.band_hz), self.epoch_samples
        for batch in periodograms(values, self.rate_hz, np.flatnonzero(kept) * length, length):
            yield batch[:, : len(self.blank.values)]


def _flat_band_pass(values: Samples, rate_hz: float, band_hz: Band) -> Samples:
    """For the powers, of which Butterworth's edges would take up to three quarters.

    This FIR falls off only outside the band. Its low edge is that of MNE's default filter.
    """
    low_hz, high_hz = band_hz
    transition_hz = min(low_hz or WIDEST_TRANSITION_HZ, WIDEST_TRANSITION_HZ)
    edges_hz = [
        hz for hz in (low_hz - transition_hz / 2, high_hz + transition_hz / 2) if 0 < hz < rate_hz / 2
    ]
    if not edges_hz:
        return values
    half = min(round(HAMMING_WIDTH / transition_hz * rate_hz), MAX_TAPS) // 2
    taps = firwin(2 * half + 1, edges_hz, pass_zero=not low_hz, fs=rate_hz)
    return convolved(values, taps)
