"""Finds the groups and patterns of ectopic beats. None spans unreadable signal."""

import re
from itertools import chain
from typing import NamedTuple

import numpy as np

from holter.model.beats import ABSENT, Samples
from holter.model.episodes import Episode
from holter.model.packed_beats import AnyBeats, label_codes
from holter.model.thresholds import Thresholds

_GROUPS = {"V": rb"(?<!F)F*VF*VF*V[VF]*|V+", "S": rb"S+"}  # fusion beats join a run, but do not make one
_PATTERNS = {"bigeminy": 1, "trigeminy": 2}  # other beats from one ventricular beat to the next


class Group(NamedTuple):
    """Ectopic beats in a row: a pair or a run."""

    start: int
    stop: int
    beats: int
    rate_bpm: float  # from its first beat to its last


def groups(beats: AnyBeats, label: str, rate_hz: float) -> tuple[Samples, list[Group]]:
    """Where each single beat starts, and the groups. A long recording may have very many singles."""
    first, last = _matches(beats, label, _GROUPS[label]).T
    singles, first, last = beats[first[first == last]]["qrs_on"], first[first < last], last[first < last]
    rates_bpm = 60 * rate_hz * (last - first) / np.maximum(beats["sample"][last] - beats["sample"][first], 1)
    columns = beats[first]["qrs_on"], beats[last]["qrs_off"], last - first + 1, rates_bpm
    return singles, list(map(Group._make, zip(*(column.tolist() for column in columns), strict=True)))


def ectopic_episodes(beats: AnyBeats, rate_hz: float, limits: Thresholds) -> list[Episode]:
    episodes = []
    codes = label_codes(beats)
    has = {label: bool((codes == ord(label)).any()) for label in "VS"}  # live, most calls have neither
    del codes
    for label, fast, slow, least_bpm in (
        ("V", "vt", "slow_v_run", limits.vt_bpm),
        ("S", "svt", "slow_s_run", limits.svt_bpm),
    ):
        for start, stop, count, rate_bpm in groups(beats, label, rate_hz)[1] if has[label] else ():
            is_run = count >= limits.run_beats
            if is_run or (count, label) == (2, "V"):
                kind = "couplet" if not is_run else fast if rate_bpm >= least_bpm else slow
                detail = f"{count} beats at {rate_bpm:.0f} bpm"
                episodes.append(Episode(kind, start, stop, detail, beats=count, rate_bpm=rate_bpm))
    for kind, between in _PATTERNS.items() if has["V"] else ():
        pattern = rb"(?<![VF])V(?:[NSP]{%d}V(?![VF])){%d,}" % (between, limits.pattern_cycles - 1)
        first, last = _matches(beats, "V", pattern).T
        columns = beats[first]["qrs_on"], beats[last]["qrs_off"], (last - first) // (between + 1) + 1
        for start, stop, cycles in zip(*(column.tolist() for column in columns), strict=True):
            episodes.append(Episode(kind, start, stop, f"{cycles} cycles", beats=cycles))
    return episodes


def _matches(beats: AnyBeats, label: str, pattern: bytes) -> Samples:
    """The first and last beat of each match, in a text of the labels with a mark at each break."""
    labels = label_codes(beats)
    is_kept = is_near = (labels == ord(label)) | (labels == ord("F"))
    for _ in range(max(_PATTERNS.values()) + 1):  # any more beats between two can change no match
        is_near = np.append(False, is_near)[:-1]
        is_kept = is_kept | is_near
    rows = np.flatnonzero(is_kept)
    breaks = np.flatnonzero(beats["rr_samples"][rows] == ABSENT)
    text, indices = np.insert(labels[rows], breaks, ord("|")).tobytes(), np.insert(rows, breaks, 0)
    ends = np.fromiter(chain.from_iterable(match.span() for match in re.finditer(pattern, text)), np.int64)
    return np.asarray(indices[ends.reshape(-1, 2) - (0, 1)])
