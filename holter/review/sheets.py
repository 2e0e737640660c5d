"""The answers for the views that show many beats at once: a page of a set, and full disclosure."""

from itertools import pairwise

import numpy as np

from holter.analysis.window import filtered_window
from holter.model import spans
from holter.model.beats import FILTERED_RATE_HZ
from holter.model.packed_beats import AnyBeats, beats_between
from holter.review import beat_sets, traces, views
from holter.review.state import Json, ViewState

_BEFORE_S, _AFTER_S = 1.15, 0.95
_LONGEST_BEFORE_S = 6.0
_MARGIN_S = 0.3  # before the previous beat, for its P wave
_TYPICAL_OF = 1000  # beats, spread over the set


def page_of(state: ViewState, rows: beat_sets.Rows, first: int, count: int, leads: list[int]) -> Json:
    """Pages begin at multiples of `count`. One past the end gives the last: an edit may shrink a set."""
    beats, rate_hz = state.beats, state.signal.true_rate_hz
    first = max(min(first, len(rows) - 1), 0) // count * count
    shown = np.asarray(beats[rows[first : first + count]])
    typical_rr = np.median(beats["rr_samples"][rows[:: len(rows) // _TYPICAL_OF + 1]]) if len(rows) else 0
    before_s = min(max(float(typical_rr) / rate_hz + _MARGIN_S, _BEFORE_S), _LONGEST_BEFORE_S)
    before, after = round(before_s * rate_hz), round(_AFTER_S * rate_hz)
    step = 2 * state.signal.rate_hz / FILTERED_RATE_HZ
    offsets = np.arange(-round(before / step), after / step) * step
    return {
        "total": len(rows),
        "digest": beat_sets.digest(beats, rows),
        "first": first,
        "beats": [
            views.beat_json(beat) | {"near": _labelled(beats, at - before, at + after)}
            for beat, at in zip(shown, shown["sample"].tolist(), strict=True)
        ],
        "offset": offsets[0],
        "step": step,
        "rows": len(offsets),
        "values": traces.packed(views.shapes_at(state.signal, shown["sample"], offsets)[:, :, leads]),
    }


def disclosure(state: ViewState, start: int, line_s: int, lines: int, columns: int, lead: int) -> Json:
    edges = np.rint(start + np.arange(lines + 1) * line_s * state.signal.true_rate_hz).astype(int).tolist()
    step = max(1, (edges[1] - edges[0]) // columns)
    return {
        "lines": [
            _line(state, first, min(stop, state.stop), step, lead)
            for first, stop in pairwise(edges)
            if first < min(stop, state.stop)
        ]
    }


def _line(state: ViewState, start: int, stop: int, step: int, lead: int) -> Json:
    """A column is drawn if any of its samples is there, so those that lack some are listed too."""
    window = filtered_window(state.signal, start, stop, [lead])
    rows = traces.Trace(window.first, window.step, window.values)
    extremes = traces.filtered_extremes(rows, start, stop + step, step)[:-1]  # the last takes in the margin
    is_lost = np.zeros(len(extremes), np.bool_)
    is_lost[(window.lost[(start <= window.lost) & (window.lost < stop)] - start) // step] = True
    return {
        **traces.Trace(start, step, extremes).json(),
        "stop": stop,
        "beats": _labelled(state.beats, start, stop),
        "lost": [[start + int(a) * step, min(start + int(b) * step, stop)] for a, b in spans.runs(is_lost)],
    }


def _labelled(beats: AnyBeats, start: int, stop: int) -> list[tuple[int, str]]:
    found: list[tuple[int, str]] = beats_between(beats, start, stop)[["sample", "label"]].tolist()
    return found
