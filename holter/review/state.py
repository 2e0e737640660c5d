"""All that the page shows besides the signal."""

import functools
import json
from collections import Counter

import numpy as np

from holter.analysis.study.edits_file import FACTS, Edit
from holter.analysis.study.study import diary_of
from holter.analysis.summary import mean_rates
from holter.model.beats import LABELS
from holter.review.traces import LONGEST_S
from holter.review.view_state import ViewState
from holter.review.views import Json

_TREND_COLUMNS = 1440
_SHORTEST_COLUMN_S = 4
_RECENT_S = 12


@functools.lru_cache(maxsize=1)
def describe(subject: ViewState) -> bytes:
    return json.dumps(_state(subject), separators=(",", ":")).encode()


def _state(subject: ViewState) -> Json:
    signal, study, labels = subject.signal, subject.study, subject.beats["label"]
    return {
        "name": subject.name,
        "leads": [{"name": channel.name, "unit": channel.unit} for channel in signal.channels],
        "rate_hz": signal.true_rate_hz,
        "start": subject.start,
        "stop": subject.stop,
        "live": study is None,
        "ended": subject.has_ended,
        "direct_samples": int(LONGEST_S * signal.rate_hz),
        "clock": [
            [first, time and f"{time:%Y-%m-%dT%H:%M:%S.%f}"] for first, time in subject.clock.stretches
        ],
        "has_date": subject.clock.has_date,
        "counts": {label: int(np.count_nonzero(labels == label)) for label in LABELS},
        "summary": study and study.analysis.summary,
        "recent_bpm": _recent_bpm(subject),
        "trend": _trend(subject),
        "episodes": [(e.kind, e.start, e.stop, e.detail) for e in subject.episodes if e.kind != "marker"],
        "facts": FACTS,
        "diary": diary_of(signal, list(subject.edits.values()), subject.start, subject.stop),
        "edits": [_brief(line, edit) for line, edit in subject.edits.items()],
    }


def _brief(line: int, edit: Edit) -> Json:
    brief = {"line": line, **edit}
    if samples := brief.pop("samples", None):
        brief |= {"sample": samples[0], "beats": len(samples)}
    return brief


def _recent_bpm(subject: ViewState) -> float | None:
    recent = subject.beats["sample"] >= subject.stop - _RECENT_S * subject.signal.true_rate_hz
    rates_bpm, _ = mean_rates(subject.beats[recent], subject.signal.true_rate_hz)
    return float(rates_bpm[-1]) if len(rates_bpm) else None


def _trend(subject: ViewState) -> Json:
    """Its rates are those whose extremes the summary gives."""
    rate_hz, length = subject.signal.true_rate_hz, subject.stop - subject.start
    columns = max(1, min(_TREND_COLUMNS, int(length / rate_hz / _SHORTEST_COLUMN_S)))
    rates_bpm, samples = mean_rates(subject.beats, rate_hz)
    used, firsts, sizes = np.unique(
        (samples - subject.start) * columns // length, return_index=True, return_counts=True
    )
    low, total, high = (pick.reduceat(rates_bpm, firsts) for pick in (np.minimum, np.add, np.maximum))
    beat_columns = (subject.beats["sample"] - subject.start) * columns // length
    return {
        "columns": columns,
        "rates_bpm": np.column_stack([used, low, total / sizes, high]).round(1).tolist(),
        "ectopy": {
            label: list(Counter(beat_columns[subject.beats["label"] == label].tolist()).items())
            for label in "VS"
        },
    }
