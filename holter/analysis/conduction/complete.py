"""Complete AV block: slow, regular beats, and faster, regular P waves that keep no step with them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from holter.analysis.conduction.atria import FAIR, LONGEST_PP_S, SHORTEST_PP_S, Atria, Flags, Seconds
from holter.model import spans
from holter.model.beats import ABSENT
from holter.model.episodes import Episode

_SHORTEST_RR_S = 1.0
_STEADY = 0.08  # of the RR interval, from one to the next
_FEWEST, _MOST = 3, 5  # intervals that are judged together
_SLOW_DRIFT_BEATS = 16
_SAME_PR_S, _DRIFT_S = 0.025, 0.1
_MOST_CONDUCTED = 0.6  # the share of beats that may have the same PR by chance
_FASTER = 0.85  # PP against RR
_SAME_PP = 0.15
_HIDDEN_S = (-0.08, 0.45)  # from a QRS onset: where a P wave may go unseen
_LEAST_COVER, _MOST_STRAY = 0.6, 0.35
_LEAST_CLARITY = 1.5
_FEWEST_CLEAR, _CLEAR = 4, 0.75  # P waves that lie clear of the T waves, and their mean likeness
_STRAY = 0.6  # likeness
_ENOUGH = 1.3
_BRIDGED_S = 20.0


def complete(atria: Atria) -> list[Episode]:
    rr_s, found = atria.rr_s, []
    is_slow = (rr_s > _SHORTEST_RR_S) & (atria.beats["label"] != "P")
    is_slow[0] = False  # live, the first beat has an interval but not the beat that began it
    for first, stop in spans.runs(is_slow, ~(np.abs(np.diff(rr_s)) < _STEADY * rr_s[1:])):
        if stop - first >= _FEWEST and np.diff(
            atria.times_s.searchsorted(atria.onsets_s[[first - 1, stop - 1]])
        ):
            found += _in_run(atria, first - 1, stop)
    return found


def _in_run(atria: Atria, first: int, stop: int) -> list[Episode]:
    size, onsets_s = min(_MOST + 1, stop - first), atria.onsets_s
    beats = atria.beats[first:stop]
    marked_s = np.where(beats["p"] == ABSENT, np.nan, (beats["qrs_on"] - beats["p"]) / atria.rate_hz)
    is_unmarked = _is_adrift(marked_s, size)  # by the delineator's P waves too
    if not is_unmarked.any():
        return []
    is_adrift = _is_adrift(atria.pr_s[first:stop], size)
    if stop - first > _SLOW_DRIFT_BEATS:  # the atria may run at nearly twice the ventricles' rate
        is_slowly = _is_adrift(atria.pr_s[first:stop], _SLOW_DRIFT_BEATS)
        is_adrift |= np.convolve(is_slowly, np.ones(_SLOW_DRIFT_BEATS - size + 1)) > 0
    groups: list[list[tuple[int, float]]] = []
    for beat in (first + np.flatnonzero(is_adrift & is_unmarked)).tolist():
        if groups and beat < groups[-1][-1][0] + size - 1:
            continue
        if pp_s := _atrial_interval_s(atria, onsets_s[beat : beat + size]):
            if not groups or onsets_s[beat] - onsets_s[groups[-1][-1][0] + size - 1] > _BRIDGED_S:
                groups.append([])
            groups[-1].append((beat, pp_s))
    found = []
    for group in groups:
        begins, ends = group[0][0], group[-1][0] + size - 1
        inside = atria.between(onsets_s[begins], onsets_s[ends])
        evidence = np.maximum(atria.shown[inside] - _STRAY, 0)[~atria.is_on_t[inside]].sum()
        if evidence < _ENOUGH and 2 * (stop - first) <= len(onsets_s):  # a strip can show no more
            continue
        begins = first if onsets_s[begins] - onsets_s[first] < _BRIDGED_S else begins
        ends = stop - 1 if onsets_s[stop - 1] - onsets_s[ends] < _BRIDGED_S else ends
        found.append(_episode(atria, begins, ends, float(np.median([pp_s for _, pp_s in group]))))
    return found


def _is_adrift(pr_s: Seconds, size: int) -> Flags:
    """For each `size` beats in a row: whether they lack a common PR interval."""
    each_s = sliding_window_view(pr_s, size)
    apart_s = np.abs(each_s[:, :, None] - each_s[:, None, :])
    alike = (apart_s <= _SAME_PR_S).sum(axis=2).max(axis=1)
    ranges = (apart_s > _DRIFT_S).any(axis=(1, 2)) | (np.isnan(each_s).sum(axis=1) >= size // 3)
    return np.asarray((alike <= _MOST_CONDUCTED * size) & ranges)


def _atrial_interval_s(atria: Atria, onsets_s: Seconds) -> float | None:
    """The PP interval, if a steady train of P waves runs through these beats."""
    inside = atria.between(onsets_s[0], onsets_s[-1])
    is_fair = (atria.shown[inside] >= FAIR) & (atria.waves["clarity"][inside] >= _LEAST_CLARITY)
    likeness, is_on_t = atria.shown[inside][is_fair], atria.is_on_t[inside][is_fair]
    times_s, rr_s = atria.times_s[inside][is_fair], (onsets_s[-1] - onsets_s[0]) / (len(onsets_s) - 1)
    if len(times_s) < len(onsets_s):
        return None
    gaps_s = times_s[None, :] - times_s[:, None]
    tried_s = np.append(np.diag(gaps_s, 1), np.diag(gaps_s, 2))
    best, most = None, _LEAST_COVER * (onsets_s[-1] - onsets_s[0] - rr_s / 2)
    for pp_s in tried_s[(tried_s >= SHORTEST_PP_S) & (tried_s <= min(LONGEST_PP_S, _FASTER * rr_s))]:
        since_s = (times_s + pp_s)[:, None] - onsets_s
        is_hidden = ((since_s > _HIDDEN_S[0]) & (since_s < _HIDDEN_S[1])).any(axis=1)
        next_ = np.abs(gaps_s - pp_s) < _SAME_PP * pp_s
        skips = (is_hidden & ~next_.any(axis=1))[:, None] & (np.abs(gaps_s - 2 * pp_s) < _SAME_PP * pp_s)
        links = next_ | skips
        cover_s = pp_s * (next_.any(axis=1).sum() + 2 * skips.any(axis=1).sum())
        is_linked = links.any(axis=0) | links.any(axis=1)
        is_clear = is_linked & ~is_on_t
        if cover_s <= most or next_.sum() < 2 or is_clear.sum() < _FEWEST_CLEAR:
            continue
        if (~is_linked & ~is_on_t & (likeness >= _STRAY)).sum() <= _MOST_STRAY * is_clear.sum() and likeness[
            is_clear
        ].mean() >= _CLEAR:
            best, most = float(gaps_s[next_].mean()), cover_s
    return best


def _episode(atria: Atria, first: int, last: int, pp_s: float) -> Episode:
    start, stop = atria.beats["sample"][[first, last]].tolist()
    rate_bpm = 60 * (last - first) * atria.rate_hz / (stop - start)
    detail = f"atria {60 / pp_s:.0f} and ventricles {rate_bpm:.0f} bpm"
    return Episode("av_block_3", start, stop, detail, rate_bpm=rate_bpm, atrial_bpm=60 / pp_s)
