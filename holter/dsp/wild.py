"""Finds wild samples: values that a fault of the link or the file put in, and that no body made."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from holter.dsp.pacing.spikes import LOWEST_RATE_HZ, largest_step
from holter.model.stream import LOST, Counts

MOST_IN_A_ROW = 5
LEAST_HEIGHT = 4  # times the usual height of the trace
REACH_S = 10  # how far around a sample its verdict depends on
_AROUND = 17  # samples, most of which are therefore sound
_CLEAR_OF_FLANKS = 8  # a tall beat has flanks that are tall too
_TALLEST_PULSE = 300  # times the usual height: a unipolar pacemaker's
_WIDEST_PULSE_S = 0.003
_UNSEEN_S = 0.05  # at either end, where no pacing spike is sought

Lead = NDArray[np.float64]  # NaN where lost
Samples = NDArray[np.intp]


def find_wild(lead: Lead, rate_hz: float, height: float, in_mv: bool) -> Samples:
    """`height` is the trace's usual one, from peak to peak."""
    samples, offsets = _outliers(lead, height)
    if not len(samples):
        return samples
    firsts = np.flatnonzero(np.diff(samples, prepend=-2) > 1)
    starts, widths = samples[firsts], np.diff(firsts, append=len(samples))
    lows, highs = np.minimum.reduceat(offsets, firsts), np.maximum.reduceat(offsets, firsts)
    is_pulse = np.maximum(highs, -lows) < _TALLEST_PULSE * height
    pulses, reach = starts[is_pulse], REACH_S * rate_hz - _AROUND
    is_real = pulses.searchsorted(starts + reach) - pulses.searchsorted(starts - reach) > MOST_IN_A_ROW
    if in_mv and rate_hz >= LOWEST_RATE_HZ:  # here even a lone pacing spike can be told, and is cut out later
        is_inside = (starts > _UNSEEN_S * rate_hz) & (starts < len(lead) - _UNSEEN_S * rate_hz)
        is_real |= is_inside & (widths > 1) & (widths <= _WIDEST_PULSE_S * rate_hz)
    return samples[np.repeat(~(is_pulse & is_real), widths)]


def leads_with_steps(samples: Counts | NDArray[np.float64], limits: NDArray[np.float64]) -> list[int]:
    """Those that step by more than their limit between two samples."""
    if samples.dtype == np.int16:
        flat, leads = samples.astype(np.int16, copy=False).reshape(-1), len(limits)
        if not largest_step(flat, leads, len(flat) - leads, leads) > np.fmin.reduce(limits):
            return []
    return [
        lead
        for lead, limit in enumerate(limits)
        if _largest_known_step(samples[:, lead], samples.dtype == np.int16) > limit
    ]


def _largest_known_step(lead: NDArray[Any], in_counts: bool) -> float:
    values = np.where(lead == LOST, np.float32(np.nan), lead) if in_counts else lead
    steps = np.diff(values)
    return float(np.fmax.reduce(np.abs(steps, out=steps), initial=0))


def _outliers(lead: Lead, height: float) -> tuple[Samples, Lead]:
    """The samples far from the median of those around them, and how far."""
    steps = np.flatnonzero(np.abs(np.diff(lead)) > LEAST_HEIGHT * height / 2)
    if not len(steps) or len(lead) < _AROUND:
        return steps[:0], lead[:0]
    is_near = np.zeros(len(lead), bool)
    for shift in range(1 - MOST_IN_A_ROW, MOST_IN_A_ROW + 1):
        is_near[(steps + shift).clip(0, len(lead) - 1)] = True
    samples = np.flatnonzero(is_near & ~np.isnan(lead))
    around = sliding_window_view(lead, _AROUND)[(samples - _AROUND // 2).clip(0, len(lead) - _AROUND)]
    medians = medians_of(around)
    flanks = np.sort(np.nan_to_num(np.abs(around - medians[:, None])))[:, -1 - MOST_IN_A_ROW]
    offsets = lead[samples] - medians
    is_far = np.abs(offsets) > np.maximum(LEAST_HEIGHT * height, _CLEAR_OF_FLANKS * flanks)
    return samples[is_far], offsets[is_far]


def medians_of(rows: Lead) -> Lead:
    """Of what is not lost in each row. Far faster than `nanmedian`, and silent when all is lost."""
    middles = np.count_nonzero(~np.isnan(rows), axis=1) // 2
    return np.asarray(np.sort(rows)[np.arange(len(rows)), middles])


def bridge(lead: Lead, wild: Samples) -> None:
    """In place: draws a line between the sound samples on either side."""
    beside = np.setdiff1d(np.concatenate((wild - 1, wild + 1)).clip(0, len(lead) - 1), wild)
    lead[wild] = np.interp(wild, beside, lead[beside]) if len(beside) else np.nan
