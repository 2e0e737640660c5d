"""Lets a reviewer's rulings overrule the episodes that follow from the beats, in the order they were made."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from holter.analysis.episodes.atrial import described_atrial, mean_bpm
from holter.model import spans
from holter.model.beats import AtrialWindows
from holter.model.episodes import Episode
from holter.model.packed_beats import AnyBeats, beats_between
from holter.model.rulings import (
    MEASURED,
    NORMAL,
    PATTERNS,
    RUN_LABELS,
    SUPRAVENTRICULAR,
    Call,
    Rejection,
    Ruling,
    is_same,
    lies_mostly_in,
)
from holter.model.thresholds import ENDS_RHYTHM_S

_SCRAP_S = 2.0  # what a hand-drawn stretch leaves of an episode, if this short, was meant to go with it

Describe = Callable[[Episode], Episode]  # gives an episode the numbers of its present ends


def ruled(
    episodes: Iterable[Episode],
    rulings: Sequence[Ruling],
    beats: AnyBeats,
    atrial: AtrialWindows,
    rate_hz: float,
) -> list[Episode]:
    if not rulings:
        return list(episodes)
    by_kind: defaultdict[str, list[Episode]] = defaultdict(list)
    for episode in episodes:
        by_kind[episode.kind].append(episode)

    def describe(episode: Episode) -> Episode:
        return _described(episode, beats, atrial, rate_hz)

    for index, ruling in enumerate(rulings):
        if isinstance(ruling, Rejection):
            kind = ruling.episode.kind
            by_kind[kind] = [e for e in by_kind[kind] if not is_same(e, ruling.episode)]
        else:
            _call(by_kind, ruling, rulings[:index], describe, rate_hz)
    return [episode for some in by_kind.values() for episode in some]


def without(
    episodes: Iterable[Episode], call: Call, earlier: Sequence[Ruling], rate_hz: float, describe: Describe
) -> list[Episode]:
    """What is left of them outside the call's stretch. What an earlier call asked for is no scrap."""
    left = []
    for episode in episodes:
        if episode.stop <= call.start or call.stop <= episode.start:
            left.append(episode)
            continue
        for start, stop in ((episode.start, call.start), (call.stop, episode.stop)):
            part = replace(episode, start=start, stop=stop)
            is_scrap = stop - start < min(_SCRAP_S * rate_hz, (episode.stop - episode.start) / 2)
            if not is_scrap or (start < stop and any(_holds(part, ruling) for ruling in earlier)):
                left.append(describe(part))
    return left


def _holds(episode: Episode, ruling: Ruling) -> bool:
    """Whether the ruling called this rhythm, and mostly here."""
    return isinstance(ruling, Call) and ruling.kind == episode.kind and lies_mostly_in(ruling, episode)


def joined(episodes: Sequence[Episode], new: Episode, describe: Describe) -> list[Episode]:
    """The new episode becomes one with those that it touches."""
    touched = [e for e in episodes if e.start <= new.stop and new.start <= e.stop]
    ((start, stop),) = spans.merged([new, *touched]).tolist()
    whole = replace(touched[0] if touched else new, start=start, stop=stop)
    return [*(e for e in episodes if e not in touched), describe(whole)]


def _call(
    by_kind: defaultdict[str, list[Episode]],
    call: Call,
    earlier: Sequence[Ruling],
    describe: Describe,
    rate_hz: float,
) -> None:
    """Runs, pauses, noise and VF are made elsewhere, through the beats that they change."""
    new = Episode(call.kind, call.start, call.stop)
    if (old := call.replaces) and old.kind in (*SUPRAVENTRICULAR, *PATTERNS, *MEASURED):
        same = [e for e in by_kind[old.kind] if is_same(e, old)]
        by_kind[old.kind] = [e for e in by_kind[old.kind] if e not in same]
        if same and old.kind == call.kind:
            new = replace(same[0], start=call.start, stop=call.stop)
            if call.kind in MEASURED:
                by_kind[call.kind].append(new)
    for kind in _displaced_by(call, rate_hz):
        by_kind[kind] = without(by_kind[kind], call, earlier, rate_hz, describe)
    if call.kind in (*SUPRAVENTRICULAR, *PATTERNS):
        by_kind[call.kind] = joined(by_kind[call.kind], new, describe)
    elif call.kind in RUN_LABELS:  # the reviewer's name for it counts, whatever its rate
        (other,) = (k for k, label in RUN_LABELS.items() if label == RUN_LABELS[call.kind] and k != call.kind)
        misnamed = [e for e in by_kind[other] if is_same(e, replace(new, kind=other))]
        by_kind[other] = [e for e in by_kind[other] if e not in misnamed]
        by_kind[call.kind] += [replace(e, kind=call.kind) for e in misnamed]


def _displaced_by(call: Call, rate_hz: float) -> list[str]:
    if call.kind in PATTERNS:
        return [kind for kind in PATTERNS if kind != call.kind]
    if call.kind == NORMAL:
        return [*SUPRAVENTRICULAR, *PATTERNS]
    is_lasting = call.stop - call.start >= ENDS_RHYTHM_S * rate_hz
    interrupts = call.kind in ("vf", "svt", "slow_s_run") or (
        call.kind in ("noise", *RUN_LABELS) and is_lasting
    )
    if interrupts or call.kind in SUPRAVENTRICULAR:
        return [kind for kind in SUPRAVENTRICULAR if kind != call.kind]
    return []


def _described(episode: Episode, beats: AnyBeats, atrial: AtrialWindows, rate_hz: float) -> Episode:
    kind, start, stop = episode.kind, episode.start, episode.stop
    inside = beats_between(beats, start, stop + 1)
    if kind in PATTERNS:
        cycles = int((inside["label"] == "V").sum())
        return Episode(kind, start, stop, f"{cycles} cycles", beats=cycles)
    if kind in ("af", "flutter"):
        return described_atrial(kind, start, stop, inside, atrial, rate_hz)
    bpm = mean_bpm(inside, rate_hz)
    detail = ", ".join(filter(None, (episode.block_type, f"mean {bpm:.0f} bpm" if bpm else "")))
    return replace(episode, detail=detail, rate_bpm=bpm, beats=None)
