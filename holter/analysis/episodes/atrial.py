"""Turns the beats in AF or flutter into episodes of each, with flutter's atrial rate and conduction."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from holter.analysis.atrial import in_flutter, window_of
from holter.model import spans
from holter.model.beats import ABSENT, AtrialWindows, Beats, Samples
from holter.model.episodes import Episode

_FEWEST_INTERVALS = 5
_EDGE_S = 3.0  # an episode that comes this near to an end of the input reaches it
_BRIDGED_S = 30.0
_SAME_CYCLE = 0.06  # as a share of it
_IN_STEP = 0.2  # of an atrial cycle, by which an interval may miss a whole number of them
_MOST = 0.8


def atrial_episodes(
    beats: Beats,
    in_af: NDArray[np.bool_],
    windows: AtrialWindows,
    start: int,
    stop: int,
    rate_hz: float,
    least_s: float,
) -> list[Episode]:
    """One that fills most of a short input counts, however short."""
    times, episodes = beats["sample"].copy(), []
    least = min(least_s * rate_hz, (stop - start) / 2)
    for run in spans.runs(in_af, np.diff(times) > _BRIDGED_S * rate_hz):
        for kind, first, after in _by_kind(times, *run, windows, least):
            begins, ends = int(times[first]), int(times[after - 1])
            begins = start if first == 0 and begins - start < _EDGE_S * rate_hz else begins
            ends = stop if after == len(times) and stop - ends < _EDGE_S * rate_hz else ends
            lengths = beats["rr_samples"][first + 1 : after]
            rr_s = lengths[lengths != ABSENT] / rate_hz
            if len(rr_s) < _FEWEST_INTERVALS or ends - begins < least:
                continue
            bpm = 60 / float(rr_s.mean())
            cycle_s = _cycle_s(times[first:after], windows) if kind == "flutter" else None
            atrial_bpm, conduction = (60 / cycle_s, _conduction(rr_s / cycle_s)) if cycle_s else (None, None)
            detail = f"mean {bpm:.0f} bpm"
            detail += f", atrial rate {atrial_bpm:.0f}" if atrial_bpm else ""
            detail += f", {conduction} conduction" if conduction else ""
            episodes.append(
                Episode(
                    kind, begins, ends, detail, rate_bpm=bpm, atrial_bpm=atrial_bpm, conduction=conduction
                )
            )
    return episodes


def _by_kind(
    times: Samples, first: int, after: int, windows: AtrialWindows, least: float
) -> Iterator[tuple[str, int, int]]:
    """A part that is too short for an episode joins its neighbours, the shortest first."""
    flutter = in_flutter(times[first:after], windows)
    edges = [first, *(first + 1 + np.flatnonzero(np.diff(flutter))).tolist(), after]
    kinds = flutter[np.array(edges[:-1]) - first].tolist()
    while len(kinds) > 1 and (lengths := times[np.array(edges[1:]) - 1] - times[edges[:-1]]).min() < least:
        shortest = int(lengths.argmin())
        joined = slice(max(shortest - 1, 0), min(shortest + 2, len(kinds)))
        kinds[joined], edges[joined.start + 1 : joined.stop] = [not kinds[shortest]], []
    return zip(("flutter" if kind else "af" for kind in kinds), edges[:-1], edges[1:], strict=True)


def _cycle_s(times: Samples, windows: AtrialWindows) -> float | None:
    """None unless most of the windows show the same one."""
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
