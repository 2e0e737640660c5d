"""All that the page shows besides the signal."""

import functools
import itertools
import json
import math
import sys
import threading
from dataclasses import dataclass
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from holter.analysis.study.clock import Clock
from holter.analysis.study.edits import sign_off
from holter.analysis.study.edits.beat_table import BeatTable
from holter.analysis.study.edits.kinds import FACTS, Edit, Edits
from holter.analysis.study.outcome import Outcome
from holter.analysis.study.study import Study, diary_of
from holter.analysis.summary import mean_rates
from holter.model.beats import LABELS, Beats, Spikes
from holter.model.chunks import by_chunks
from holter.model.episodes import KINDS, Episode
from holter.model.packed_beats import AnyBeats, beats_between, label_codes
from holter.model.rulings import CALLS
from holter.model.text import decoded
from holter.review.traces import LONGEST_S
from holter.storage.signal import Signal, subject_of

Json = dict[str, Any]
MANY_BEATS = 20_000  # the figures of fewer are worked out at once
_TREND_COLUMNS = 1440
_SHORTEST_COLUMN_S = 4
_RECENT_S = 12


@dataclass(frozen=True, eq=False)
class Followed:
    """What the recorder has found so far."""

    beats: Beats
    spikes: Spikes
    episodes: tuple[Episode, ...]

    @functools.cached_property
    def table(self) -> BeatTable:
        return BeatTable(self.beats, np.zeros(len(self.beats), np.bool_), 0)


@dataclass(frozen=True, eq=False)
class ViewState:
    """`found.table` and `found.spikes` are ready at once. After an edit, the rest takes longer."""

    name: str
    signal: Signal
    start: int
    stop: int
    clock: Clock
    found: Outcome | Followed
    edits: Edits
    study: Study | None = None  # None while a recording is followed
    has_ended: bool = True

    @property
    def raw(self) -> Signal:
        """`signal` is for the filtered view, and may lack wild samples and a drift."""
        return self.study.raw if self.study else self.signal

    @property
    def beats(self) -> AnyBeats:
        return self.found.beats

    @property
    def episodes(self) -> tuple[Episode, ...]:
        return (self.found.analysis if isinstance(self.found, Outcome) else self.found).episodes

    @classmethod
    def of(cls, study: Study) -> "ViewState":
        span = study.start, study.stop
        return cls(study.name, study.signal, *span, study.clock, study.outcome, study.edits, study)


class _Figures(NamedTuple):
    number: int
    members: bytes  # of a JSON object


_FIGURES: WeakKeyDictionary[Outcome | Followed, _Figures] = WeakKeyDictionary()
_numbers, _encoding = itertools.count(1), threading.Lock()


def state_json(view: ViewState, held: int | None = None, *, may_lag: bool = False) -> bytes:
    """The figures are left out if they are the numbered ones that the page has `held`.

    With `may_lag`, so are those of a long recording that are yet to be worked out. `updating` says so.
    """
    if may_lag and view.found not in _FIGURES and len(view.found.table) >= MANY_BEATS:
        return _encoded(_state(view) | {"updating": True})
    if not (figures := _FIGURES.get(view.found)):
        with _encoding:  # one at a time, so that an overtaken table is let go before the next is made
            figures = _FIGURES.get(view.found) or _Figures(next(_numbers), _encoded(_figures(view))[1:-1])
            _FIGURES[view.found] = figures
    judged = {"sign_off": view.study and _sign_off(view.study), "figures": figures.number, "updating": False}
    rest = _encoded(_state(view) | judged)
    return rest if held == figures.number else b"".join((rest[:-1], b",", figures.members, b"}"))


def _encoded(fields: Json) -> bytes:
    return json.dumps(fields, separators=(",", ":")).encode()


def _figures(view: ViewState) -> Json:
    """All that follows from the beats and the episodes."""
    labels = label_codes(view.beats)
    return {
        "counts": {label: int(np.count_nonzero(labels == ord(label))) for label in LABELS},
        "summary": view.study and view.study.analysis.summary,
        "recent_bpm": _recent_bpm(view),
        "trend": _trend(view, labels),
        "episodes": [
            (e.kind, e.start, e.stop, e.detail, e.rate_bpm) for e in view.episodes if e.kind != "marker"
        ],
    }


def _state(view: ViewState) -> Json:
    signal, study = view.signal, view.study
    return {
        "name": decoded(view.name),
        "leads": [{"name": channel.name, "unit": channel.unit} for channel in signal.channels],
        "rate_hz": signal.true_rate_hz,
        "start": view.start,
        "stop": view.stop,
        "live": study is None,
        "ended": view.has_ended,
        "direct_samples": int(LONGEST_S * signal.rate_hz),
        "clock": [[first, time and f"{time:%Y-%m-%dT%H:%M:%S.%f}"] for first, time in view.clock.stretches],
        "has_date": view.clock.has_date,
        "unconfirmed_start": (start := view.clock.unconfirmed_start) and f"{start:%Y-%m-%d %H:%M:%S}",
        "facts": FACTS,
        "calls": CALLS,
        "kinds": [[name, kind.short_title, kind.lane, kind.colour] for name, kind in KINDS.items()],
        "diary": diary_of(signal, list(view.edits.values()), view.start, view.stop),
        "edits": [_brief(line, edit) for line, edit in view.edits.items()],
        "revision": view.edits.revision,
        "undone": view.edits.undone,
        "subject": subject_of(signal),
        "details": sign_off.details(view.edits),
    }


def _sign_off(study: Study) -> Json:
    summary, signature = study.analysis.summary, study.signature
    return {
        "worklist": [task._asdict() for task in sign_off.worklist(summary, study.edits)],
        "conclusion": study.conclusion,
        "draft": sign_off.drafted_conclusion(summary, study.edits),
        "basis": sign_off.conclusion_basis(summary, study.edits),
        "stale": sign_off.is_conclusion_stale(summary, study.edits),
        "signature": signature and signature._asdict(),
    }


def _brief(line: int, edit: Edit) -> Json:
    brief = {"line": line, **edit}
    if samples := brief.pop("samples", None):
        brief |= {"sample": samples[0], "beats": len(samples)}
    brief.pop("spans", None)
    return brief


def _recent_bpm(view: ViewState) -> float | None:
    rate_hz = view.signal.true_rate_hz
    recent = beats_between(view.beats, math.ceil(view.stop - _RECENT_S * rate_hz), sys.maxsize)
    rates_bpm, _ = mean_rates(recent, rate_hz)
    return float(rates_bpm[-1]) if len(rates_bpm) else None


def _trend(view: ViewState, labels: NDArray[np.uint8]) -> Json:
    """Its rates are those whose extremes the summary gives."""
    rate_hz, length = view.signal.true_rate_hz, view.stop - view.start
    columns = max(1, min(_TREND_COLUMNS, int(length / rate_hz / _SHORTEST_COLUMN_S)))
    rates_bpm, samples = mean_rates(view.beats, rate_hz)
    used, firsts, sizes = _tally(
        by_chunks(
            lambda rows: ((samples[rows] - view.start) * columns // length).astype(np.int16), len(samples)
        )
    )
    low, total, high = (pick.reduceat(rates_bpm, firsts) for pick in (np.minimum, np.add, np.maximum))
    ectopy = {
        label: _tally((view.beats["sample"][labels == ord(label)] - view.start) * columns // length)
        for label in "VS"
    }
    return {
        "columns": columns,
        "rates_bpm": np.column_stack([used, low, total / sizes, high]).round(1).tolist(),
        "ectopy": {
            label: np.column_stack([at, counts]).tolist() for label, (at, _, counts) in ectopy.items()
        },
    }


def _tally(
    columns: NDArray[np.signedinteger],
) -> tuple[NDArray[np.signedinteger], NDArray[np.intp], NDArray[np.intp]]:
    """Of numbers in order: each one, where it first stands, and how often."""
    firsts = np.flatnonzero(np.diff(columns, prepend=columns[:1] - 1))
    return columns[firsts], firsts, np.diff(firsts, append=len(columns))
