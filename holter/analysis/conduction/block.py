"""Gathers the episodes of AV block, and lets them overrule what was made of the beats alone."""

from collections.abc import Sequence

import numpy as np

from holter.analysis.conduction.atria import CLEAR, FAIR, GOOD, LONGEST_PR_S, Atria, Flags, Seconds
from holter.analysis.conduction.causes import with_cause
from holter.analysis.conduction.complete import complete
from holter.analysis.conduction.second_degree import second_degree
from holter.model import spans
from holter.model.beats import ABSENT, NO_SAMPLES, PWaves, Samples
from holter.model.chunks import by_chunks
from holter.model.episodes import BLOCK_KINDS, Episode, is_unreadable
from holter.model.packed_beats import SomeBeats

_SAME_WAVE_S, _AS_BEAT_S = 0.05, 0.1
_MARGIN_S = 2.0  # an episode begins and ends with a true beat
_NEAR_BEATS = 16  # beside block, the return of the sinus rate looks premature too
_PREMATURE = 0.85  # of the PP interval


def overruled(
    beats: SomeBeats, in_af: Flags, waves: PWaves, rate_hz: float
) -> tuple[SomeBeats, Flags, list[Episode]]:
    """In block, a P wave is no beat, a beat on time is not premature, and an uneven pulse is not AF.

    It may change `beats`.
    """
    if not len(waves):
        return beats, in_af, []
    like_p = waves["sample"][waves["as_beat"] & (waves["likeness"] >= FAIR)]
    samples, reach = beats["sample"], _AS_BEAT_S * rate_hz
    is_p = by_chunks(
        lambda rows: like_p.searchsorted(samples[rows] - reach) < like_p.searchsorted(samples[rows] + reach),
        len(samples),
    )
    blocks = block_episodes(Atria(waves, _without(beats, is_p), rate_hz))
    if not blocks:
        return beats, in_af, []
    margin = round(_MARGIN_S * rate_hz)
    is_p &= spans.inside(spans.as_spans((b.start - margin, b.stop + margin) for b in blocks), samples)
    beats, in_af = _without(beats, is_p), in_af[~is_p]
    for block in blocks:
        first, stop = beats["sample"].searchsorted((block.start, block.stop + 1))
        near = slice(max(first - _NEAR_BEATS, 0), stop + _NEAR_BEATS)
        labels, rr = beats["label"][near], beats["rr_samples"][near]
        is_timely = (rr == ABSENT) | (rr >= _PREMATURE * 60 * rate_hz / (block.atrial_bpm or np.inf))
        labels[(labels == "S") & is_timely] = "N"
        in_af[first:stop] = False
        for begins, ends in spans.runs(in_af[near]):  # what is left of it at the edges
            in_af[near][begins:ends] = (begins == 0 < near.start) or ends == near.stop - near.start
    return beats, in_af, blocks


def block_episodes(atria: Atria) -> list[Episode]:
    if not len(atria.waves) or len(atria.beats) < 2:
        return []
    third = complete(atria)
    return third + second_degree(atria, spans.merged(third))


def with_causes(episodes: Sequence[Episode], atria: Atria) -> list[Episode]:
    """Says of each pause what the atria did."""
    rhythms = [
        spans.merged(e for e in episodes if e.kind in kinds) for kinds in (["af"], ["flutter"], BLOCK_KINDS)
    ]
    return [with_cause(e, atria, *rhythms) if e.kind == "pause" else e for e in episodes]


def blocked_p_waves(atria: Atria, episodes: Sequence[Episode]) -> Samples:
    """Those that no QRS complex follows. None lies in fibrillation, flutter or unreadable signal."""
    waves, samples = atria.waves, atria.waves["sample"]
    if not len(waves) or not len(atria.beats):
        return NO_SAMPLES
    hidden = spans.merged(e for e in episodes if is_unreadable(e) or e.kind in ("af", "flutter", "vf"))
    second, third = (spans.merged(e for e in episodes if e.kind == kind) for kind in BLOCK_KINDS)
    in_second, in_third = (spans.inside(each, samples) for each in (second, third))
    is_alone = by_chunks(lambda rows: _are_alone(atria.times_s[rows], atria.onsets_s), len(waves)) | in_third
    is_sure = (atria.shown >= GOOD + 0.1) & (waves["clarity"] >= CLEAR) & ~atria.is_on_t
    is_likely = (in_second | in_third) & (atria.shown >= np.where(atria.is_on_t, GOOD, FAIR + 0.1))
    return np.asarray(samples[is_alone & (is_sure | is_likely) & ~spans.inside(hidden, samples)], np.int64)


def _are_alone(times_s: Seconds, onsets_s: Seconds) -> Flags:
    following = onsets_s.searchsorted(times_s - _SAME_WAVE_S)
    return np.asarray(
        (following == len(onsets_s)) | (onsets_s.take(following, mode="clip") - times_s > LONGEST_PR_S)
    )


def _without(beats: SomeBeats, is_false: Flags) -> SomeBeats:
    if not is_false.any():
        return beats
    breaks, beats = np.cumsum(beats["rr_samples"] == ABSENT, dtype=np.int32)[~is_false], beats[~is_false]
    np.subtract(beats["sample"][1:], beats["sample"][:-1], out=beats["rr_samples"][1:])
    beats["rr_samples"][np.diff(breaks, prepend=np.int32(-1)) > 0] = ABSENT
    return beats
