"""Takes out a drift, or the jumps to a converter's rail, so large that 16 bits could not hold the waves."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from holter.dsp.wild import Lead, medians_of

REACH_S = 8  # how far around a sample its value depends on
_CELL_S = 0.1
_MEAN_CELLS = 30  # on either side: so long a mean bends no ST segment
_TREND_CELLS = 10
_JUMP = 8  # times the usual height of the trace, from one cell to the next
_FLAT_S = 2


def cell_samples(rate_hz: float) -> int:
    return max(1, round(_CELL_S * rate_hz))


def _weights() -> Lead:
    """A mean, plus the mean of what that leaves, which follows a curved drift too."""
    once = np.hanning(2 * _MEAN_CELLS + 1) / _MEAN_CELLS
    return 2 * np.pad(once, _MEAN_CELLS) - np.convolve(once, once)


def without_drift(lead: Lead, rate_hz: float, height: float) -> Lead:
    """Less its running mean, which follows a jump at once. `lead` begins at a multiple of `cell_samples`.

    A flat stretch becomes infinite, so that it is still flat, and at the rail, when it is made counts.
    """
    size = cell_samples(rate_hz)
    levels = medians_of(lead[: len(lead) // size * size].reshape(-1, size))
    known = np.flatnonzero(~np.isnan(levels))
    if len(known) < 2:
        return lead - float(np.fmax.reduce(lead))
    steps = np.diff(levels)
    around = sliding_window_view(np.pad(steps, _TREND_CELLS, constant_values=np.nan), 2 * _TREND_CELLS + 1)
    trend = np.nan_to_num(medians_of(around))
    steps = np.where(np.abs(steps - trend) < _JUMP * height, steps, trend)
    # The mean around a cell, less its own level, is a weighted sum of the steps on either side.
    shares = np.cumsum(_weights())[: 2 * _MEAN_CELLS]
    padded = np.pad(steps, len(shares), "mean", stat_length=_MEAN_CELLS // 2)
    means = levels + np.correlate(padded, np.concatenate((-shares, shares[::-1])))
    first, last = known[[0, -1]]
    cells = np.concatenate(([first - 1], known, [last + 1]))
    knots = np.concatenate(([means[first] - trend[0]], means[known], [means[last] + trend[-1]]))
    values: Lead = lead - np.interp(np.arange(len(lead)), (cells + 0.5) * size, knots)
    runs = np.diff(np.flatnonzero(np.diff(lead, prepend=np.nan, append=np.nan) != 0))
    values[np.repeat(runs >= _FLAT_S * rate_hz, runs)] = np.inf
    return values
