"""Chooses the normal-to-normal intervals, and gathers every figure."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from holter.analysis.hrv import time_domain
from holter.analysis.hrv.artefacts import find_artefacts
from holter.analysis.hrv.figures import Figures, Missing, given
from holter.analysis.hrv.intervals import Intervals, Series
from holter.analysis.hrv.spectrum import Spectrum, band_figures, welch
from holter.analysis.hrv.turbulence import turbulence_figures

_COUNTS = ("intervals", "nn_intervals", "gaps", "nn50", "turbulence_beats")
_DECIMALS = 4


@dataclass(frozen=True, eq=False)
class Hrv:
    figures: dict[str, Any]  # ready for JSON; a figure that is None has its reason in `null_reasons`
    intervals: Intervals
    nn_ms: Series  # `intervals.rr_ms`, with NaN for each that was left out
    spectrum: Spectrum


def measure(intervals: Intervals, *, correct: bool = True, spectral: bool = True) -> Hrv:
    """Without `correct`, every interval counts as normal, though none spans a gap.

    Without `spectral`, the band powers, which take most of the time, are null.
    """
    measured = ~np.isnan(intervals.rr_ms)
    used, left_out = measured.copy(), {}
    for reason, unfit in (
        ("fibrillation", intervals.in_af),
        ("label", intervals.ectopic),
        ("device_flag", intervals.flagged),
        ("timing", find_artefacts(intervals)),
    ):
        dropped = used & unfit & correct
        left_out[reason] = int(dropped.sum())
        used &= ~dropped
    nn_ms = np.where(used, intervals.rr_ms, np.nan)
    spectrum = welch(intervals.end_s, nn_ms if spectral else np.full_like(nn_ms, np.nan))
    figures: Figures = {
        "intervals": int(measured.sum()),
        "nn_intervals": int(used.sum()),
        **given(int(measured.sum()), 1, "intervals", used_percent=lambda: 100 * used[measured].mean()),
        "gaps": int(np.count_nonzero(np.diff(measured.astype(int), prepend=1) < 0)),
        "duration_s": _duration_s(intervals),
        "nn_duration_s": float(np.nansum(nn_ms)) / 1000,
        "spectrum_duration_s": spectrum.covered_s,
        **time_domain.spread_figures(nn_ms),
        **time_domain.step_figures(nn_ms),
        **time_domain.segment_figures(intervals.end_s, nn_ms),
        **band_figures(spectrum),
        **time_domain.deceleration_figures(nn_ms),
        **turbulence_figures(intervals),
    }
    plain = {name: _plain(name, value) for name, value in figures.items()}
    reasons = {name: value.reason for name, value in figures.items() if isinstance(value, Missing)}
    notes = {"corrected": correct, "labelled": intervals.labelled, "left_out": left_out}
    return Hrv({**plain, **notes, "null_reasons": reasons}, intervals, nn_ms, spectrum)


def _duration_s(intervals: Intervals) -> float:
    if not len(intervals.end_s):
        return 0
    return float(intervals.end_s[-1] - intervals.end_s[0] + np.nan_to_num(intervals.rr_ms[0]) / 1000)


def _plain(name: str, value: float | Missing) -> float | None:
    if isinstance(value, Missing):
        return None
    return int(value) if name in _COUNTS else round(value, _DECIMALS)
