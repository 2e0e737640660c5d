"""Turns the beats in AF or flutter into episodes of each, with flutter's atrial rate and conduction."""

from bisect import bisect_left
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from holter.analysis.atrial import in_flutter, window_of
from holter.model import spans
from holter.model.beats import ABSENT, AtrialWindows, Samples
from holter.model.episodes import Episode
from holter.model.packed_beats import AnyBeats

_FEWEST_INTERVALS = 5
_EDGE_S = 3.0  # an episode that comes this near to an end of the input reaches it
_BRIDGED_S = 30.0
_SAME_CYCLE = 0.06  # as a share of it
_IN_STEP = 0.2  # of an atrial cycle, by which an interval may miss a whole number of them
_MOST = 0.8
_SPARE_WINDOWS = 3


def atrial_episodes(
    beats: AnyBeats,
    in_af: NDArray[np.bool_],
    windows: AtrialWindows,
    start: int,
    stop: int,
    rate_hz: float,
    least_s: float,
) -> list[Episode]:
    times, episodes, least = np.ascontiguousarray(beats["sample"]), [], least_s * rate_hz
    for run in spans.runs(in_af, np.diff(times) > _BRIDGED_S * rate_hz):
        for kind, first, after in _by_kind(times, *run, windows, least):
            begins, ends = int(times[first]), int(times[after - 1])
            begins = start if first == 0 and begins - start < _EDGE_S * rate_hz else begins
            ends = stop if after == len(times) and stop - ends < _EDGE_S * rate_hz else ends
            inside = beats[first:after]
            if len(_intervals_s(inside, rate_hz)) >= _FEWEST_INTERVALS and ends - begins >= least:
                episodes.append(described_atrial(kind, begins, ends, inside, windows, rate_hz))
    return episodes


def described_atrial(
    kind: str, start: int, stop: int, inside: AnyBeats, windows: AtrialWindows, rate_hz: float
) -> Episode:
    """An episode of AF or flutter, with the numbers of the beats inside it."""
    if not (bpm := mean_bpm(inside, rate_hz)):
        return Episode(kind, start, stop)
    cycle_s = _cycle_s(inside["sample"].copy(), windows) if kind == "flutter" else None
    atrial_bpm = 60 / cycle_s if cycle_s else None
    conduction = _conduction(_intervals_s(inside, rate_hz) / cycle_s) if cycle_s else None
    detail = f"mean {bpm:.0f} bpm"
    detail += f", atrial rate {atrial_bpm:.0f}" if atrial_bpm else ""
    detail += f", {conduction} conduction" if conduction else ""
    return Episode(kind, start, stop, detail, rate_bpm=bpm, atrial_bpm=atrial_bpm, conduction=conduction)


def mean_bpm(beats: AnyBeats, rate_hz: float) -> float | None:
    rr_s = _intervals_s(beats, rate_hz)
    return 60 / float(rr_s.mean()) if len(rr_s) else None


def _intervals_s(beats: AnyBeats, rate_hz: float) -> NDArray[np.float64]:
    lengths = beats["rr_samples"][1:]
    return np.asarray(lengths[lengths != ABSENT] / rate_hz)


def _by_kind(
    times: Samples, first: int, after: int, windows: AtrialWindows, least: float
) -> Iterator[tuple[str, int, int]]:
    """A part that is too short for an episode joins its neighbours, the shortest first."""
    flutter = in_flutter(times[first:after], _around(times[first:after], windows))
    edges = [first, *(first + 1 + np.flatnonzero(np.diff(flutter))).tolist(), after]
    kinds = flutter[np.array(edges[:-1]) - first].tolist()
    while len(kinds) > 1 and (lengths := times[np.array(edges[1:]) - 1] - times[edges[:-1]]).min() < least:
        shortest = int(lengths.argmin())
        joined = slice(max(shortest - 1, 0), min(shortest + 2, len(kinds)))
        kinds[joined], edges[joined.start + 1 : joined.stop] = [not kinds[shortest]], []
    return zip(("flutter" if kind else "af" for kind in kinds), edges[:-1], edges[1:], strict=True)


def _around(times: Samples, windows: AtrialWindows) -> AtrialWindows:
    """The windows of these beats, and a few more, so that a part of a recording is not taken for a strip."""
    first, last = (bisect_left(windows["start"], time) for time in (times[0], times[-1]))
    return windows[max(first - _SPARE_WINDOWS, 0) : last + _SPARE_WINDOWS]


def _cycle_s(times: Samples, windows: AtrialWindows) -> float | None:
    """None unless most of the windows show the same one."""
    windows = _around(times, windows)
    cycles_s = np.append(windows["cycle_s"], np.nan)[window_of(times, windows)]
    if np.isnan(cycles_s).all():
        return None
    usual_s = float(np.nanmedian(cycles_s))
    return usual_s if np.mean(np.abs(cycles_s / usual_s - 1) < _SAME_CYCLE) > 0.5 else None


def _conduction(cycles: NDArray[np.float64]) -> str | None:
    """From the atrial cycles in each interval. None if the beats are regular but out of step with them."""
    ratio = round(float(np.median(cycles)))
    if np.mean(np.abs(cycles - ratio) < _IN_STEP) >= _MOST:
        return f"{ratio}:1"
    return None if np.mean(np.abs(cycles - np.median(cycles)) < _IN_STEP) >= _MOST else "variable"
