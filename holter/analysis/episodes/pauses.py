"""Decides what is a pause: a long wait for the next beat, in signal that could be read."""

from collections.abc import Sequence

import numpy as np

from holter.model import spans
from holter.model.episodes import Episode, is_unreadable
from holter.model.packed_beats import AnyBeats


def pauses(
    beats: AnyBeats, others: Sequence[Episode], stop: int, rate_hz: float, pause_s: float
) -> list[Episode]:
    """A pause begins at a beat or as VF ends. A gap cuts it in parts, and any other break ends it."""
    times, least = beats["sample"], pause_s * rate_hz
    long = np.flatnonzero(np.append(np.diff(times) >= least, stop - times[-1:] >= least)).tolist()
    if not long:
        return []
    gaps = spans.merged(e for e in others if e.kind == "gap")
    breaks = spans.merged(e for e in others if e.kind == "vf" or (is_unreadable(e) and e.kind != "gap"))
    episodes, vf_ends = [], [e.stop for e in others if e.kind == "vf"]
    for index in long:
        beat, following = int(times[index]), int(times[index + 1]) if index + 1 < len(times) else stop
        readable = [part for part in spans.outside(breaks, beat, following) if part[0] in (beat, *vf_ends)]
        for start, end in spans.without(spans.as_spans(readable), gaps).tolist():
            if (seconds := (end - start) / rate_hz) >= pause_s:
                whole = (start, end) == (beat, following) and index + 1 < len(beats)
                episodes.append(Episode("pause", start, end, "at least " * (not whole) + f"{seconds:.2f} s"))
    return episodes
