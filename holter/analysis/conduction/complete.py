"""Complete AV block: slow, regular beats, and faster, regular P waves that keep no step with them."""

from typing import NamedTuple

import numpy as np

from holter.analysis.conduction.atria import FAIR, LONGEST_PP_S, SHORTEST_PP_S, Atria, Flags, Seconds
from holter.model import spans
from holter.model.beats import ABSENT
from holter.model.chunks import by_chunks
from holter.model.episodes import Episode

_SHORTEST_RR_S = 1.0
_STEADY = 0.08  # of the RR interval, from one to the next
_FEWEST, _MOST = 3, 5  # intervals that are judged together
_SLOW_DRIFT_BEATS = 16
_SAME_PR_S, _DRIFT_S = 0.025, 0.1
_MOST_CONDUCTED = 0.6  # the share of beats that may have the same PR by chance
_FASTER = 0.9  # PP against RR
_SAME_PP = 0.15
_HIDDEN_S = (-0.08, 0.45)  # from a QRS onset: where a P wave may go unseen
_LEAST_COVER, _MOST_STRAY = 0.6, 0.25
_LEAST_CLARITY = 1.5
_FEWEST_CLEAR, _CLEAR = 4, 0.75  # P waves that lie clear of the T waves, and their mean likeness
_STRAY = 0.6  # likeness
_ENOUGH = 1.3
_BRIDGED_S, _LINKED_S, _SHORTEST_S = 20.0, 8.0, 5.0
_LATEST_T_S, _SAME_PLACE_S = 0.65, 0.05  # from a QRS onset, to the end of a slow beat's T wave


class _Stretch(NamedTuple):
    first: int  # beats
    last: int
    pp_s: float
    evidence: float


def complete(atria: Atria) -> list[Episode]:
    """An ectopic or a false beat breaks a run, so the stretches on its two sides are judged together."""
    groups: list[list[_Stretch]] = []
    for first, stop in _slow_runs(atria):
        for stretch in _in_run(atria, first - 1, stop):
            if not groups or not _goes_on(atria, groups[-1][-1], stretch):
                groups.append([])
            groups[-1].append(stretch)
    return [_episode(atria, group) for group in groups if _is_enough(atria, group)]


def _slow_runs(atria: Atria) -> list[list[int]]:
    """Those that are steady, and have enough intervals and P waves to judge."""

    def is_unsteady(rows: slice) -> Flags:
        rr_s = atria.rr_s(slice(rows.start, rows.stop + 1))
        return ~(np.abs(np.diff(rr_s)) < _STEADY * rr_s[1:])

    count = len(atria.beats)
    is_slow = by_chunks(lambda rows: atria.rr_s(rows) > _SHORTEST_RR_S, count) & (atria.beats["label"] != "P")
    is_slow[0] = False  # live, the first beat has an interval but not the beat that began it
    runs = np.array(spans.runs(is_slow, by_chunks(is_unsteady, count - 1)), np.intp).reshape(-1, 2)
    waves = np.diff(atria.times_s.searchsorted(atria.onsets_s[runs - 1]))
    found: list[list[int]] = runs[((np.diff(runs) >= _FEWEST) & (waves > _FEWEST))[:, 0]].tolist()
    return found


def _goes_on(atria: Atria, before: _Stretch, after: _Stretch) -> bool:
    between_s = atria.rr_s(slice(before.last + 1, after.first + 1)).sum()  # NaN across unreadable signal
    return bool(between_s < _LINKED_S and abs(after.pp_s / before.pp_s - 1) < _SAME_PP)


def _is_enough(atria: Atria, group: list[_Stretch]) -> bool:
    first, last = group[0].first, group[-1].last
    if 2 * (last + 1 - first) > len(atria.beats):  # a strip can show no more
        return True
    is_long = atria.onsets_s[last] - atria.onsets_s[first] >= _SHORTEST_S
    return bool(is_long and sum(stretch.evidence for stretch in group) >= _ENOUGH)


def _in_run(atria: Atria, first: int, stop: int) -> list[_Stretch]:
    size, onsets_s = min(_MOST + 1, stop - first), atria.onsets_s
    groups: list[list[tuple[int, float]]] = []
    tried = (first + np.flatnonzero(_is_dissociated(atria, first, stop, size))).tolist()
    for beat in tried:
        if groups and beat < groups[-1][-1][0] + size - 1 and beat <= tried[-1] - size + 1:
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
        begins = first if onsets_s[begins] - onsets_s[first] < _BRIDGED_S else begins
        ends = stop - 1 if onsets_s[stop - 1] - onsets_s[ends] < _BRIDGED_S else ends
        found.append(_Stretch(begins, ends, float(np.median([pp_s for _, pp_s in group])), float(evidence)))
    return found


def _is_dissociated(atria: Atria, first: int, stop: int, size: int) -> Flags:
    """For each `size` beats in a row. Ventricular ones are not conducted, even if P waves keep step."""
    beats, pr_s = atria.beats[first:stop], atria.pr_s(slice(first, stop))
    marked_s = np.where(beats["p"] == ABSENT, np.nan, (beats["qrs_on"] - beats["p"]) / atria.rate_hz)
    is_unmarked = _is_adrift(marked_s, size)  # by the delineator's P waves too
    if not is_unmarked.any():
        return is_unmarked
    is_adrift = _is_adrift(np.where(beats["label"] == "V", np.nan, pr_s), size)
    if stop - first > _SLOW_DRIFT_BEATS:  # the atria may run at nearly twice the ventricles' rate
        is_slowly = _is_adrift(pr_s, _SLOW_DRIFT_BEATS)
        is_adrift |= np.convolve(is_slowly, np.ones(_SLOW_DRIFT_BEATS - size + 1)) > 0
    return is_adrift & is_unmarked


def _is_adrift(pr_s: Seconds, size: int) -> Flags:
    """For each `size` beats in a row: whether they lack a common PR interval."""
    return by_chunks(
        lambda rows: _lack_one(pr_s[rows.start : rows.stop + size - 1], size), len(pr_s) - size + 1
    )


def _lack_one(pr_s: Seconds, size: int) -> Flags:
    each_s = pr_s[np.arange(len(pr_s) - size + 1)[:, None] + np.arange(size)]
    ranges = np.fmax.reduce(each_s, axis=1) - np.fmin.reduce(each_s, axis=1) > _DRIFT_S
    ranges |= np.isnan(each_s).sum(axis=1) >= size // 3
    if ranges.any():
        each_s = each_s[ranges]
        alike = (np.abs(each_s[:, :, None] - each_s[:, None, :]) <= _SAME_PR_S).sum(axis=2).max(axis=1)
        ranges[ranges] = alike <= _MOST_CONDUCTED * size
    return np.asarray(ranges)


def _atrial_interval_s(atria: Atria, onsets_s: Seconds) -> float | None:
    """The PP interval, if a steady train of P waves runs through these beats."""
    inside = atria.between(onsets_s[0], onsets_s[-1])
    is_fair = (atria.shown[inside] >= FAIR) & (atria.waves["clarity"][inside] >= _LEAST_CLARITY)
    likeness, is_on_t = atria.shown[inside][is_fair], atria.is_on_t[inside][is_fair]
    times_s, rr_s = atria.times_s[inside][is_fair], (onsets_s[-1] - onsets_s[0]) / (len(onsets_s) - 1)
    if len(times_s) < min(len(onsets_s), _FEWEST_CLEAR + 1):
        return None
    gaps_s = times_s[None, :] - times_s[:, None]
    tried_s = np.sort(np.append(np.diag(gaps_s, 1), np.diag(gaps_s, 2)))
    best, most = None, _LEAST_COVER * (onsets_s[-1] - onsets_s[0] - rr_s / 2)
    for pp_s in tried_s[(tried_s >= SHORTEST_PP_S) & (tried_s <= min(LONGEST_PP_S, _FASTER * rr_s))]:
        if best and pp_s > 1.5 * best:  # every second wave makes a train too, and so do those between
            break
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
        after_s = times_s[is_clear] - onsets_s[onsets_s.searchsorted(times_s[is_clear], "right") - 1]
        if after_s.max() < _LATEST_T_S and np.ptp(after_s) < _SAME_PLACE_S:  # a part of each T wave
            continue
        if (~is_linked & ~is_on_t & (likeness >= _STRAY)).sum() <= _MOST_STRAY * is_clear.sum() and likeness[
            is_clear
        ].mean() >= _CLEAR:
            best, most = float(gaps_s[next_].mean()), cover_s
    return best


def _episode(atria: Atria, group: list[_Stretch]) -> Episode:
    first, last, pp_s = group[0].first, group[-1].last, float(np.median([each.pp_s for each in group]))
    start, stop = atria.beats["sample"][[first, last]].tolist()
    rate_bpm = 60 * (last - first) * atria.rate_hz / (stop - start)
    detail = f"atria {60 / pp_s:.0f} and ventricles {rate_bpm:.0f} bpm"
    return Episode("av_block_3", start, stop, detail, rate_bpm=rate_bpm, atrial_bpm=60 / pp_s)
