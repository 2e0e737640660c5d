"""Second-degree AV block: a P wave comes on time between two conducted ones, and no beat follows it."""

import numpy as np
from numpy.typing import NDArray

from holter.analysis.conduction.atria import (
    CLEAR,
    FAIR,
    GOOD,
    LONGEST_PP_S,
    ON_T_COST,
    SHORTEST_PP_S,
    T_WAVE_S,
    Atria,
    Seconds,
)
from holter.analysis.medians import median
from holter.model import spans
from holter.model.chunks import chunks
from holter.model.episodes import Episode
from holter.model.packed_beats import label_codes

_MOST_IN_A_ROW = 3  # blocked P waves
_ON_TIME = 0.1  # of the PP interval
_SAME_PP = 0.15
_LINKED_S, _LINKED_BEATS = 10.0, 10  # from one dropped beat to the next of its episode
_SAME_PR_S, _GROWN_PR_S = 0.02, 0.03
_BESIDE_COMPLETE_S = 4.0
_ENOUGH = 1.0
_NEUTRAL = (0.68, 0.5, 0.4)  # the likeness that says nothing, by the plain intervals on either side
_GAIN = 3.0
_WEAK = 0.4
_DOUBTFUL = -0.3


_DROP = np.dtype(
    [
        ("beat", np.intp),  # the one after it
        ("blocked", np.intp, _MOST_IN_A_ROW),  # indices of the waves, and then -1
        ("pp_s", np.float64),
        ("evidence", np.float64),
    ]
)
Drops = NDArray[np.void]


def second_degree(atria: Atria, complete: spans.Spans) -> list[Episode]:
    """In and beside `complete` block, a P wave may come before a beat by chance."""
    if not len(drops := _drops(atria)):
        return []
    margin, samples, beats = round(_BESIDE_COMPLETE_S * atria.rate_hz), atria.beats["sample"], drops["beat"]
    ended = complete[:, 1].searchsorted(samples[beats - 1] - margin, "right")
    drops = drops[complete[:, 0].searchsorted(samples[beats] + margin) == ended]
    last, beats = drops["beat"][:-1], drops["beat"][1:]
    is_apart = (beats - last > _LINKED_BEATS) & (atria.onsets_s[beats - 1] - atria.onsets_s[last] > _LINKED_S)
    groups = np.split(drops, np.flatnonzero(is_apart) + 1)
    return [_episode(atria, group) for group in groups if sum(group["evidence"].tolist()) >= _ENOUGH]


def _drops(atria: Atria) -> Drops:
    spans_s = np.full(len(atria.p_s) + 1, np.nan)  # from the P wave of the beat before
    np.subtract(atria.p_s[1:], atria.p_s[:-1], out=spans_s[1:-1])
    labels = label_codes(atria.beats)
    is_own = (labels == ord("N")) | (labels == ord("S"))
    is_long = (
        (spans_s[:-1] >= 2 * SHORTEST_PP_S) & (atria.beats["rr_samples"] > 0) & is_own & np.roll(is_own, 1)
    )
    parts = (rows.start + np.flatnonzero(is_long[rows]) for rows in chunks(len(is_long)))
    if not len(drops := np.concatenate([_divided(atria, spans_s, beats) for beats in parts])):
        return drops
    beats, pp_s = drops["beat"], drops["pp_s"]
    plain = (np.abs(spans_s[[beats - 1, beats + 1]] / pp_s - 1) < _SAME_PP).sum(axis=0)
    in_a_row, is_divided = np.diff(beats) == 1, np.zeros(len(drops), np.bool_)
    is_divided[1:] = in_a_row & (np.abs(pp_s[:-1] / pp_s[1:] - 1) < _SAME_PP)
    is_divided[:-1] |= in_a_row & (np.abs(pp_s[1:] / pp_s[:-1] - 1) < _SAME_PP)
    first_s = atria.times_s[drops["blocked"][:, 0]] - atria.p_s[beats - 1]
    early_s = (1 - _SAME_PP) * spans_s[beats - 1]
    is_early = (first_s < early_s) & (early_s < 1.5 * first_s)
    drops["evidence"] = _evidence(atria, drops, plain)
    return np.asarray(drops[((plain > 0) | is_divided) & ~is_early & (drops["evidence"] > _DOUBTFUL)])


def _divided(atria: Atria, spans_s: Seconds, beats: NDArray[np.intp]) -> Drops:
    """The intervals between conducted P waves, of these beats, that other waves divide into equal parts."""
    found = np.empty(0, _DROP)
    for parts in range(2, _MOST_IN_A_ROW + 2):
        beats = beats[spans_s[beats] >= parts * SHORTEST_PP_S]
        if not len(beats):
            break
        pp_s = spans_s[beats] / parts
        due_s = (atria.p_s[beats - 1] + pp_s * np.arange(1, parts)[:, None]).T
        reach_s = _ON_TIME * pp_s[:, None]
        waves = atria.best_between((due_s - reach_s).ravel(), (due_s + reach_s).ravel()).reshape(due_s.shape)
        likeness = atria.of(atria.shown, waves).min(axis=1)
        is_sudden = np.fmin(spans_s[beats - 1], spans_s[beats + 1]) < (1 + _SAME_PP) * pp_s
        likeness[~is_sudden & (likeness < FAIR)] = 0  # a weak match needs the timing's support
        fits = (likeness >= (_WEAK if parts == 2 else GOOD)) & (pp_s <= LONGEST_PP_S)
        new = np.full(np.count_nonzero(fits), -1, _DROP)
        new["beat"], new["blocked"][:, : parts - 1], new["pp_s"] = beats[fits], waves[fits], pp_s[fits]
        found = np.concatenate((new, found))
    return np.asarray(found[np.unique(found["beat"], return_index=True)[1]])  # each with its most parts


def _evidence(atria: Atria, drops: Drops, plain_beside: NDArray[np.intp]) -> NDArray[np.float64]:
    """About 1 for a dropped beat that is beyond doubt, and below 0 for one that is more likely none.

    An interval of just twice the ones beside it needs little more. Within 2:1 block the wave is all there is.
    """
    blocked, before = drops["blocked"], drops["beat"] - 1
    is_wave, first_s = blocked >= 0, atria.times_s[blocked[:, 0]]
    firsts = atria.times_s.searchsorted(atria.onsets_s[before] + T_WAVE_S)
    stops = atria.times_s.searchsorted(atria.p_s[before + 1] - 0.01)
    rival = np.zeros(len(drops))
    for k in range((stops - firsts).max()):
        is_rival = (firsts + k < stops) & (blocked != firsts[:, None] + k).all(axis=1)
        rival[is_rival] = np.maximum(rival[is_rival], atria.shown[firsts[is_rival] + k])
    likeness = np.where(is_wave, atria.shown[blocked], 0)
    on_t = (plain_beside == 0) & (first_s - atria.onsets_s[before] < T_WAVE_S)
    likeness[on_t, 0] = atria.waves["likeness"][blocked[on_t, 0]] - ON_T_COST
    off_time = np.abs((first_s - atria.p_s[before]) / drops["pp_s"] - 1)
    margin = (
        likeness.sum(axis=1) / is_wave.sum(axis=1)
        - np.take(_NEUTRAL, plain_beside)
        - 2 * np.maximum(0, off_time - _ON_TIME / 2)
        - 2 * np.maximum(0, rival - GOOD)
    )
    clarity = np.where(is_wave, atria.waves["clarity"][blocked], np.inf).min(axis=1)
    return np.asarray(_GAIN * margin * np.minimum(1, clarity / CLEAR))


def _episode(atria: Atria, drops: Drops) -> Episode:
    samples, beats, counts = (
        atria.beats["sample"],
        drops["beat"].tolist(),
        (drops["blocked"] >= 0).sum(axis=1),
    )
    first, last, count = beats[0] - 1, beats[-1], int(counts.sum())
    block_type = _type(atria, set(beats), int(median(counts)))
    rate_bpm = 60 * (last - first) * atria.rate_hz / float(samples[last] - samples[first])
    atrial_bpm = 60 / median(drops["pp_s"])
    detail = (
        f"{block_type or 'type cannot be told'}, {count} P wave{'s' * (count > 1)} blocked,"
        f" atria {atrial_bpm:.0f} and ventricles {rate_bpm:.0f} bpm"
    )
    return Episode(
        "av_block_2",
        int(samples[first]),
        int(samples[last]),
        detail,
        beats=count,
        rate_bpm=rate_bpm,
        atrial_bpm=atrial_bpm,
        block_type=block_type,
    )


def _type(atria: Atria, after: set[int], in_a_row: int) -> str | None:
    """From the beats `after` the drops. Only two conducted beats in a row can show whether PR grows."""
    telling = [beat for beat in after if beat > 1 and beat - 1 not in after and atria.pr_s(beat - 2) > 0]
    if in_a_row > 1:
        return f"{in_a_row + 1}:1"
    if len(after) > 1 and 2 * len(telling) <= len(after) and any(beat - 1 in after for beat in after):
        return "2:1"
    if not telling:
        return None
    beats = np.array(telling)
    shortening_s = median(atria.pr_s(beats - 1) - atria.pr_s(beats))
    if shortening_s >= _GROWN_PR_S:
        return "Wenckebach"
    return "Mobitz II" if abs(shortening_s) <= _SAME_PR_S else None
