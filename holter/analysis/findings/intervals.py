"""Long PR, wide QRS and long QTc, from the average beats that are neither paced nor ventricular."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from holter.analysis.findings.context import Context
from holter.analysis.intervals import intervals_ms
from holter.model import spans
from holter.model.beats import Averages
from holter.model.findings import Finding, Severity

LONG_PR_MS, MARKED_PR_MS = 200, 300
WIDE_QRS_MS = 120
LONG_QTC_MS, MARKED_QTC_MS = 480, 500
_NARROW_QRS_MS = 100  # what a wide complex has beyond this is taken off its QT
_SHORTEST_RR_MS = 550  # at faster rates the T wave runs into the next P wave, and no formula corrects well
_FEWEST_WINDOWS, _LEAST_SHARE, _CLEARLY_MS = 10, 0.1, 15  # for a finding about a part of a recording
_VENTRICULAR = ("vt", "slow_v_run", "vf")

Values = NDArray[np.float64]


def long_pr(context: Context) -> Iterator[Finding]:
    averages = _outside(context, "af", "flutter", "svt", "av_block_3", *_VENTRICULAR)
    if 4 * np.count_nonzero(~np.isnan(averages["pr_samples"])) < len(averages):
        return  # a few P waves among many windows without are more likely none
    values_ms = intervals_ms(averages, context.rate_hz)["pr"]
    for pr_ms, share, start_s in _beyond(context, averages, values_ms, LONG_PR_MS + 1):
        name = "Marked first-degree" if pr_ms >= MARKED_PR_MS else "First-degree"
        yield Finding("long_pr", "minor", f"{name} AV block: PR {pr_ms} ms{share}.", start_s)


def wide_qrs(context: Context) -> Iterator[Finding]:
    averages = _outside(context, *_VENTRICULAR)
    values_ms = intervals_ms(averages, context.rate_hz)["qrs"]
    for qrs_ms, share, start_s in _beyond(context, averages, values_ms, WIDE_QRS_MS):
        text = f"Wide QRS, as in bundle-branch block: {qrs_ms} ms{share}."
        yield Finding("wide_qrs", "minor", text, start_s)


def long_qt(context: Context) -> Iterator[Finding]:
    """Flutter waves hide the end of T. In AF the figure is less sure, so it must be marked to count."""
    averages = _outside(context, "flutter", "svt", *_VENTRICULAR)
    series = intervals_ms(averages, context.rate_hz)
    is_wide, in_af = series["qrs"] >= WIDE_QRS_MS, _is_in(context, averages, "af")
    qt_ms = series["qt"] - is_wide * (series["qrs"] - _NARROW_QRS_MS)
    values_ms = np.where(series["rr"] >= _SHORTEST_RR_MS, qt_ms / np.cbrt(series["rr"] / 1000), np.nan)
    is_af = 2 * in_af.sum() > len(in_af)
    limit_ms = MARKED_QTC_MS if is_af else LONG_QTC_MS
    for qtc_ms, share, start_s in _beyond(context, averages, values_ms, limit_ms):
        notes = ", less the widening of the QRS" * bool(2 * is_wide.sum() > len(is_wide))
        notes += "; uncertain in AF" * bool(is_af)
        severity: Severity = "major" if qtc_ms >= MARKED_QTC_MS and not is_af else "minor"
        text = f"Long QT: QTc {qtc_ms} ms (Fridericia{notes}){share}."
        yield Finding("long_qt", severity, text, start_s)


def _beyond(
    context: Context, averages: Averages, values_ms: Values, least_ms: int
) -> Iterator[tuple[int, str, float]]:
    """The median, if it reaches `least_ms`; or else that of the windows that clearly do, with their share."""
    is_known = ~np.isnan(values_ms)
    samples, values_ms, share = averages["sample"][is_known], values_ms[is_known], ""
    if not len(values_ms):
        return
    if round(np.median(values_ms)) < least_ms:
        is_beyond = values_ms >= least_ms + _CLEARLY_MS
        if is_beyond.sum() < max(_FEWEST_WINDOWS, _LEAST_SHARE * len(values_ms)):
            return
        share = f", in {100 * is_beyond.mean():.0f} % of the measured time"
        samples, values_ms = samples[is_beyond], values_ms[is_beyond]
    median_ms = float(np.median(values_ms))
    typical = np.abs(values_ms - median_ms).round(2).argmin()  # the earlier of two that are equally near
    yield round(median_ms), share, context.seconds(samples[typical])


def _outside(context: Context, *kinds: str) -> Averages:
    return context.averages[~_is_in(context, context.averages, *kinds)]


def _is_in(context: Context, averages: Averages, *kinds: str) -> NDArray[np.bool_]:
    edges = spans.merged(context.of_kind(*kinds)).ravel()
    return np.asarray(edges.searchsorted(averages["sample"], "right") % 2 == 1)
