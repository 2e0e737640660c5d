"""Welch's spectrum of the normal intervals, and its power in each band."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from holter.analysis.hrv.figures import Figures, Missing
from holter.analysis.hrv.interpolation import Filled, fill_holes, spline_gain
from holter.analysis.hrv.intervals import Series

RATE_HZ = 4
WINDOW_S = 300
TOP_HZ = 0.5
LONGEST_STEP_S = 10  # from the end of one normal interval to that of the next
LEAST_NORMAL_SHARE = 0.8


class Band(NamedTuple):
    low_hz: float
    high_hz: float
    least_s: int  # of unbroken rhythm

    @property
    def bins(self) -> slice:
        return slice(round(self.low_hz * WINDOW_S), round(self.high_hz * WINDOW_S) + 1)


BANDS = {"vlf": Band(0, 0.04, 240), "lf": Band(0.04, 0.15, 110), "hf": Band(0.15, 0.4, 50)}
_TOTAL = Band(0, TOP_HZ, BANDS["vlf"].least_s)
_FREQUENCIES_HZ = np.arange(_TOTAL.bins.stop, dtype=np.float64) / WINDOW_S


@dataclass(frozen=True, eq=False)
class Spectrum:
    frequency_hz: Series
    density_ms2_per_hz: Series  # NaN where no stretch is long enough
    covered_s: float  # the length of rhythm behind it


def welch(end_s: Series, nn_ms: Series) -> Spectrum:
    """Each frequency is averaged over the windows that are long enough for its band."""
    least_s = np.full(len(_FREQUENCIES_HZ), BANDS["hf"].least_s)
    for band in BANDS.values():
        least_s[band.bins] = band.least_s
    total, weights_s = np.zeros((2, len(_FREQUENCIES_HZ)))
    for run_s, run_ms in _unbroken_runs(end_s, nn_ms):
        for density, weight_s in _periodograms(run_s, run_ms):
            counted_s = weight_s * (run_s[-1] - run_s[0] >= least_s)
            total += counted_s * density
            weights_s += counted_s
    return Spectrum(_FREQUENCIES_HZ, total / np.where(weights_s, weights_s, np.nan), float(weights_s[-1]))


def band_figures(spectrum: Spectrum) -> Figures:
    figures: Figures = {
        f"{name}_ms2": _power_ms2(spectrum, band) for name, band in (BANDS | {"total": _TOTAL}).items()
    }
    low, high = figures["lf_ms2"], figures["hf_ms2"]
    if isinstance(low, Missing) or isinstance(high, Missing):
        return figures | {"lf_hf": low}
    return figures | {"lf_hf": low / high if high > 1e-6 else Missing("there is no HF power")}


def _power_ms2(spectrum: Spectrum, band: Band) -> float | Missing:
    density = spectrum.density_ms2_per_hz[band.bins]
    if np.isnan(density).any():
        return Missing(
            f"needs {band.least_s} s of unbroken rhythm, {100 * LEAST_NORMAL_SHARE:g} % of it normal"
        )
    return float((density[:-1] + density[1:]).sum() / 2 / WINDOW_S)


def _unbroken_runs(end_s: Series, nn_ms: Series) -> Iterator[tuple[Series, Series]]:
    end_s, nn_ms = end_s[~np.isnan(nn_ms)], nn_ms[~np.isnan(nn_ms)]
    breaks = np.flatnonzero(np.diff(end_s) > LONGEST_STEP_S) + 1
    for run_s, run_ms in zip(np.split(end_s, breaks), np.split(nn_ms, breaks), strict=True):
        if len(run_s) and run_s[-1] - run_s[0] >= BANDS["hf"].least_s:
            yield run_s, run_ms


def _periodograms(end_s: Series, nn_ms: Series) -> Iterator[tuple[Series, float]]:
    """Each window's density, and the time that it stands for. Windows overlap by half or more."""
    from scipy.interpolate import CubicSpline  # slow to import, and a summary needs no spectrum

    grid_s = np.arange(end_s[0], end_s[-1], 1 / RATE_HZ)
    filled = fill_holes(end_s, nn_ms)
    curve_ms = CubicSpline(filled.end_s, filled.nn_ms, bc_type="natural")(grid_s)
    size = min(len(grid_s), WINDOW_S * RATE_HZ)
    count = math.ceil(2 * (len(grid_s) - size) / size) + 1
    taper = np.hanning(size)
    for first in np.linspace(0, len(grid_s) - size, count).astype(int):
        span_s = grid_s[[first, first + size - 1]]
        normal_ms = nn_ms[slice(*np.searchsorted(end_s, span_s))]
        if normal_ms.sum() / 1000 < LEAST_NORMAL_SHARE * size / RATE_HZ:
            continue
        window_ms = curve_ms[first : first + size]
        amplitudes = np.fft.rfft((window_ms - window_ms.mean()) * taper, WINDOW_S * RATE_HZ)[_TOTAL.bins]
        density = 2 * np.abs(amplitudes) ** 2 / (RATE_HZ * (taper @ taper))
        # Beats carry nothing above half their own rate: what the spline puts there is an image.
        cycles_per_beat = _FREQUENCIES_HZ * normal_ms.mean() / 1000
        restored = density / spline_gain(np.minimum(cycles_per_beat, 0.5)) ** 2
        restored += _lacking_density(filled, span_s, normal_ms.mean() / 1000)
        yield np.where(cycles_per_beat <= 0.5, restored, 0), len(grid_s) / RATE_HZ / count


def _lacking_density(filled: Filled, span_s: Series, beat_s: float) -> Series | float:
    """What the intervals in a window's holes would have added, beyond their predictable part."""
    error_ms2 = filled.error_ms2[slice(*np.searchsorted(filled.end_s, span_s))]
    if not error_ms2.any():
        return 0
    weights = np.hanning(len(error_ms2)) ** 2
    covariance_ms2 = weights @ error_ms2 / weights.sum()
    waves = np.cos(2 * np.pi * beat_s * np.outer(_FREQUENCIES_HZ, np.arange(1, len(covariance_ms2))))
    return np.asarray(2 * beat_s * np.maximum(covariance_ms2[0] + 2 * waves @ covariance_ms2[1:], 0))
