"""Welch's spectrum of the normal intervals, with short holes filled, and its power in each band."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise, starmap
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from holter.analysis.hrv.intervals import Figures, Missing, Series, without_nan
from holter.analysis.hrv.spline import natural_spline
from holter.model.chunks import chunks

RATE_HZ = 4
WINDOW_S = 300
TOP_HZ = 0.5
LONGEST_STEP_S = 10  # from the end of one normal interval to that of the next
LEAST_NORMAL_SHARE = 0.8
MODEL_ORDER = 16
MODEL_INTERVALS = 300
_WINDOWS_AT_ONCE = 128  # five hours
_SPLINE_REACH = 64  # intervals; a knot's pull falls to a quarter with each
_FITS = 3
_RIDGE = 1e-4  # keeps the model solvable when the series is a pure tone


class Filled(NamedTuple):
    end_s: Series
    nn_ms: Series
    # (intervals, lags): how each guess's error covaries with those after it. A guess lacks that much power.
    error_ms2: Series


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
    end_s, nn_ms = without_nan(end_s, nn_ms)
    breaks = np.flatnonzero(np.diff(end_s) > LONGEST_STEP_S) + 1
    for run_s, run_ms in zip(np.split(end_s, breaks), np.split(nn_ms, breaks), strict=True):
        if len(run_s) and run_s[-1] - run_s[0] >= BANDS["hf"].least_s:
            yield run_s, run_ms


def _periodograms(end_s: Series, nn_ms: Series) -> Iterator[tuple[Series, float]]:
    """Each window's density, and the time that it stands for. Windows overlap by half or more."""
    points, slots = math.ceil((end_s[-1] - end_s[0]) * RATE_HZ), _slots(end_s, nn_ms)
    size, step_s = min(points, WINDOW_S * RATE_HZ), end_s[0] + 1 / RATE_HZ - end_s[0]
    count = math.ceil(2 * (points - size) / size) + 1
    taper, firsts = np.hanning(size), np.linspace(0, points - size, count).astype(int)
    for index, first in enumerate(firsts):
        if not index % _WINDOWS_AT_ONCE:
            origin, last = first, firsts[index : index + _WINDOWS_AT_ONCE][-1]
            grid_s = end_s[0] + np.arange(origin, last + size) * step_s
            near = end_s.searchsorted(grid_s[[0, -1]]) + np.array([-_SPLINE_REACH, _SPLINE_REACH])
            filled = _filled(end_s, nn_ms, slots, *slots.take(near, mode="clip"))
            curve_ms = natural_spline(filled.end_s, filled.nn_ms, grid_s)
        window = slice(first - origin, first - origin + size)
        span_s = grid_s[window][[0, -1]]
        normal_ms = nn_ms[slice(*np.searchsorted(end_s, span_s))]
        if normal_ms.sum() / 1000 < LEAST_NORMAL_SHARE * size / RATE_HZ:
            continue
        window_ms = curve_ms[window]
        amplitudes = np.fft.rfft((window_ms - window_ms.mean()) * taper, WINDOW_S * RATE_HZ)[_TOTAL.bins]
        density = 2 * np.abs(amplitudes) ** 2 / (RATE_HZ * (taper @ taper))
        # Beats carry nothing above half their own rate: what the spline puts there is an image.
        cycles_per_beat = _FREQUENCIES_HZ * normal_ms.mean() / 1000
        restored = density / spline_gain(np.minimum(cycles_per_beat, 0.5)) ** 2
        restored += _lacking_density(filled, span_s, normal_ms.mean() / 1000)
        yield np.where(cycles_per_beat <= 0.5, restored, 0), points / RATE_HZ / count


def _lacking_density(filled: Filled, span_s: Series, beat_s: float) -> Series | float:
    """What the intervals in a window's holes would have added, beyond their predictable part."""
    error_ms2 = filled.error_ms2[slice(*np.searchsorted(filled.end_s, span_s))]
    if not error_ms2.any():
        return 0
    weights = np.hanning(len(error_ms2)) ** 2
    covariance_ms2 = weights @ error_ms2 / weights.sum()
    waves = np.cos(2 * np.pi * beat_s * np.outer(_FREQUENCIES_HZ, np.arange(1, len(covariance_ms2))))
    return np.asarray(2 * beat_s * np.maximum(covariance_ms2[0] + 2 * waves @ covariance_ms2[1:], 0))


def _slots(end_s: Series, nn_ms: Series) -> NDArray[np.intp]:
    """Each interval's place, once each hole has as many as it has room for."""

    def steps(rows: slice) -> NDArray[np.intp]:
        holes_ms = 1000 * (end_s[1:][rows] - end_s[rows]) - nn_ms[1:][rows]
        return np.asarray(np.rint(2 * holes_ms / (nn_ms[rows] + nn_ms[1:][rows])).astype(np.intp) + 1)

    slots = np.zeros(len(end_s), np.intp)
    for rows in chunks(len(end_s) - 1):
        slots[1:][rows] = slots[rows.start] + steps(rows).cumsum()
    return slots


def _filled(end_s: Series, nn_ms: Series, known: NDArray[np.intp], first: int, last: int) -> Filled:
    """At least the slots from `first` to `last`. A straight line or a spline would lose HF power."""
    models = max(1, (known[-1] + 1) // MODEL_INTERVALS)
    size, longer = divmod(known[-1] + 1, models)
    edges = np.arange(models + 1) * size + np.minimum(np.arange(models + 1), longer)
    edges = edges[edges.searchsorted(first, "right") - 1 : edges.searchsorted(last, "right") + 1]
    slots = np.arange(edges[0], edges[-1])
    near = slice(max(int(known.searchsorted(slots[0])) - 1, 0), known.searchsorted(slots[-1]) + 1)
    values_ms, is_hole = np.interp(slots, known[near], nn_ms[near]), ~np.isin(slots, known[near])
    error_ms2 = np.zeros((len(slots), MODEL_ORDER))
    for part in starmap(slice, pairwise(edges - edges[0])):
        if is_hole[part].any() and np.count_nonzero(~is_hole[part]) > 2 * MODEL_ORDER:
            values_ms[part], error_ms2[part] = _most_likely(values_ms[part], np.flatnonzero(is_hole[part]))
    return Filled(np.interp(slots, known[near], end_s[near]), values_ms, error_ms2)


def _most_likely(guess_ms: Series, holes: NDArray[np.intp]) -> tuple[Series, Series]:
    """Fits an autoregressive model, and gives the holes the values that it predicts best, in turn."""
    mean_ms, lags = guess_ms.mean(), np.arange(MODEL_ORDER)
    values = guess_ms - mean_ms
    ahead = holes - holes[:, None]
    distances = np.minimum(np.abs(ahead), MODEL_ORDER + 1)
    for _ in range(_FITS):
        covariance = np.correlate(np.append(values, np.zeros(MODEL_ORDER)), values)
        covariance[0] += _RIDGE * (covariance[0] + 1)
        weights = np.linalg.solve(covariance[np.abs(lags[:, None] - lags)], covariance[1:])
        error_filter = np.append(1, -weights)
        kernel = np.correlate(error_filter, error_filter, "full")
        values[holes] = 0
        pull = np.convolve(values, kernel, "same")[holes]
        inverse = np.linalg.inv(np.append(kernel[MODEL_ORDER:], 0)[distances])
        values[holes] = -inverse @ pull
    residuals = np.convolve(values, error_filter, "valid")
    surprise_ms2 = np.mean(residuals**2) / (1 - len(holes) / len(values))
    error_ms2 = np.zeros((len(values), MODEL_ORDER))
    first, second = np.nonzero((ahead >= 0) & (ahead < MODEL_ORDER))
    error_ms2[holes[first], ahead[first, second]] = surprise_ms2 * inverse[first, second]
    return values + mean_ms, error_ms2


def spline_gain(cycles_per_knot: Series) -> Series:
    """The share of a sine's amplitude that a cubic spline through even knots keeps."""
    return np.asarray(3 * np.sinc(cycles_per_knot) ** 4 / (2 + np.cos(2 * np.pi * cycles_per_knot)))
