"""Finds the VT that the beats' own labels miss: by its shape, or by the waveform's steady oscillation."""

import numpy as np

from holter.analysis.ventricular.evidence import FAST_RR_S, Comparisons, Evidence
from holter.analysis.ventricular.steps import Flags, index_at, stretches
from holter.model import spans
from holter.model.beats import ABSENT, BEAT, PACE_POINTS, WAVE_POINTS, Beats, RhythmSteps, Samples
from holter.model.packed_beats import AnyBeats

_SURE, _POSSIBLE, _FEWEST_STEPS, _SURE_ALONE = 0.5, 0.25, 2, 0.8
_LONGEST_RR_S, _LOWEST_HEIGHT = 0.6, 0.3
# Distances between shapes, from the reference or from the beat before.
_OWN, _CHANGED, _UNLIKE, _IN_EVERY_LEAD, _ALIKE = 0.1, 0.2, 0.33, 0.12, 0.3
_FEWEST_BEATS = 6
_NEAREST_CYCLES, _EDGE_S = 0.6, 1.5
_REGULAR = 0.5  # waves that repeat less well have no beats to count
_FOLLOWED = 0.6  # the share of its cycles with a beat, in a VT that the detector follows


def may_oscillate(steps: RhythmSteps) -> bool:
    return bool(steps["vf"][-1] + steps["vt"][-1] > _SURE)


def oscillations(beats: AnyBeats, evidence: Evidence, closed: spans.Spans, rate_hz: float) -> spans.Spans:
    """Where the waveform is that of VT. A fast rhythm with the patient's own wide complex is left out."""
    steps, kept = evidence.steps, []
    share = steps["vf"] + steps["vt"]
    sure = (share > _SURE) & ~(steps["cycle_s"] > _LONGEST_RR_S) & (steps["height"] > _LOWEST_HEIGHT)
    found = spans.without(stretches(steps, share > _POSSIBLE, sure, 1), closed)
    bounds = zip(np.searchsorted(beats["sample"], found), np.searchsorted(steps["start"], found), strict=True)
    for (first, stop), (begin, end) in bounds:
        own, shapes = beats[first:stop], evidence.comparisons[first:stop]
        kept.append(_is_vt(own, shapes, steps[begin:end]) and not _is_aberrant(own, rate_hz))
    return found[np.array(kept, np.bool_)]


def _is_vt(beats: AnyBeats, shapes: Comparisons, steps: RhythmSteps) -> bool:
    v_beats, known = np.count_nonzero(beats["label"] == "V"), shapes[~np.isnan(shapes["from_reference"])]
    is_fast = bool(np.mean(steps["cycle_s"] < FAST_RR_S) >= 0.5) if len(steps) else False
    is_lost = 2 * len(beats) < np.nansum(1 / steps["cycle_s"])  # by the beat detector
    if is_lost and steps["regularity"].max() < _REGULAR:
        return False
    if len(steps) < _FEWEST_STEPS:
        return bool(v_beats and (steps["vf"] + steps["vt"] > _SURE_ALONE).all())
    if 2 * v_beats >= max(len(beats), 1):
        return True
    if len(known) > 1 and np.median(known["in_nearest_lead"]) < _OWN:  # in one lead the rhythm goes on
        return False
    if is_lost:
        return is_fast  # the sway of walking is slower
    if len(known):
        return bool(np.median(known["from_reference"]) > _CHANGED)
    return is_fast and _lacks_p(beats)


def ventricular_beats(beats: AnyBeats, evidence: Evidence, vt: spans.Spans, rate_hz: float) -> Flags:
    """Those in the oscillations but for capture beats, and fast runs of one foreign shape."""
    shapes, rr = evidence.comparisons, beats["rr_samples"][1:]
    is_late = beats["rr_samples"] > _LONGEST_RR_S * rate_hz  # as the beat before a run, which it distorts
    flags = spans.inside(vt, beats["sample"]) & ~(shapes["from_reference"] < np.where(is_late, _UNLIKE, _OWN))
    follows = (rr != ABSENT) & (rr < _LONGEST_RR_S * rate_hz) & (shapes["from_previous"][1:] < _ALIKE)
    in_chain = (np.append(follows, False) | np.append(False, follows)) & (beats["label"] != "P")
    for first, stop in spans.runs(in_chain & (shapes["from_reference"] > _CHANGED), ~follows):
        if stop - first < _FEWEST_BEATS or not _lacks_p(beats[first:stop]):
            continue
        own = shapes[first:stop]
        if np.median(own["from_reference"]) > _UNLIKE and np.median(own["in_nearest_lead"]) > _IN_EVERY_LEAD:
            flags[first:stop] |= not _is_aberrant(beats[first:stop], rate_hz)
    return flags


def is_own(shapes: Comparisons) -> Flags:
    return shapes["from_reference"] < _CHANGED


def _is_aberrant(beats: AnyBeats, rate_hz: float) -> bool:
    """The labels say SVT, and at under 130 a minute the rate does not argue with them."""
    is_svt = 2 * np.count_nonzero(beats["label"] == "S") > len(beats)
    return bool(is_svt and np.median(beats["rr_samples"]) > FAST_RR_S * rate_hz)


def _lacks_p(beats: AnyBeats) -> bool:
    return bool(2 * np.count_nonzero(beats["p"] != ABSENT) <= len(beats))


def is_added(beats: AnyBeats) -> Flags:
    """Which came from `missed_beats`."""
    flags: Flags = beats["label"] == "V"
    for wave in "qrs":
        flags &= beats[wave] == ABSENT
    return flags


def missed_beats(times: Samples, evidence: Evidence, vt: spans.Spans, rate_hz: float) -> Beats:
    """One for each cycle that has none. Its complex is given half of the cycle, as it has no edges."""
    peaks, vt = evidence.cycle_peaks, vt.copy()
    for span in vt:
        own = times[slice(*np.searchsorted(times, span))]
        if len(own) > _FOLLOWED * np.diff(np.searchsorted(peaks, span))[0]:
            ends = own[[0, -1]]  # the detector knows them better: a T wave is a peak too
            span[:] = np.where(np.abs(ends - span) < _EDGE_S * rate_hz, ends, span)
    peaks = peaks[spans.inside(vt, peaks)]
    cycles = evidence.steps["cycle_s"][index_at(evidence.steps, peaks)] * rate_hz
    edges = np.concatenate(([-np.inf], times, [np.inf]))
    following = np.searchsorted(edges, peaks)
    nearest = np.minimum(peaks - edges[following - 1], edges[following] - peaks)
    is_alone = np.minimum(nearest, np.diff(peaks, prepend=-np.inf)) > _NEAREST_CYCLES * cycles
    peaks, reach = peaks[is_alone], (cycles[is_alone] / 4).astype(np.int64)
    beats = np.empty(len(peaks), BEAT)
    for name in (*WAVE_POINTS, *PACE_POINTS, "rr_samples", "template"):
        beats[name] = ABSENT
    beats["sample"], beats["label"] = peaks, "V"
    beats["qrs_on"] = np.maximum(peaks - reach, evidence.steps["start"][0])
    beats["qrs_off"] = np.minimum(peaks + reach, evidence.steps["stop"][-1] - 1)
    return beats
