"""Finds the normal beats that were labelled ectopic: a run of V that is noise, or of S that borders on VT."""

import numpy as np
from numpy.typing import NDArray

from holter.analysis.ventricular.evidence import Evidence
from holter.analysis.ventricular.steps import Flags, index_at
from holter.model import spans
from holter.model.beats import ABSENT
from holter.model.packed_beats import AnyBeats

_OWN_IN_A_LEAD = 0.25  # a distance from the reference
_NEAR_BEATS, _ON_TIME = 8, 0.12
_SLOW_RR_S, _SOME_NOISE = 0.6, 0.02


def own_beats(beats: AnyBeats, evidence: Evidence, runs: spans.Spans, rate_hz: float) -> Flags:
    """They keep the sinus rhythm's time. An idioventricular rhythm may too, but differs in every lead."""
    shapes, rr = evidence.comparisons, beats["rr_samples"]
    flags = np.zeros(len(beats), np.bool_)
    for first, stop in np.searchsorted(beats["sample"], runs):
        near = beats[max(first - _NEAR_BEATS, 0) : stop + _NEAR_BEATS]
        is_normal = near["label"] == "N"
        usual = near["rr_samples"][1:][is_normal[1:] & is_normal[:-1] & (near["rr_samples"][1:] != ABSENT)]
        if not len(usual) or (usual_rr := np.median(usual)) < _SLOW_RR_S * rate_hz:
            continue
        noise = evidence.steps["noise"][index_at(evidence.steps, beats["sample"][first:stop])]
        may_be_own = (shapes["in_nearest_lead"][first:stop] < _OWN_IN_A_LEAD) | (noise > _SOME_NOISE)
        is_on_time = np.abs(rr[first:stop] / usual_rr - 1) < _ON_TIME
        flags[first:stop] = may_be_own & is_on_time & (is_on_time.mean() > 0.5)
    return flags


def after_vt(before: NDArray[np.str_], labels: NDArray[np.str_]) -> Flags:
    """A fast stretch is called SVT for its abrupt start. If it holds VT, the start was that of the VT."""
    flags = np.zeros(len(labels), np.bool_)
    is_overruled = (labels == "V") & (before != "V")
    for first, stop in spans.runs(before != "N") if is_overruled.any() else ():
        flags[first:stop] = is_overruled[first:stop].any()
    flags &= labels == "S"
    return flags
