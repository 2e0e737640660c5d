"""Compares episodes with what a long record's annotations say of each finding."""

import csv
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import wfdb

from bench.rhythm.scoring import LABEL_OF
from holter.model.spans import runs

Span = tuple[float, float]  # in seconds
Called = Sequence[tuple[str, float, float]]  # each episode's kind, start_s and end_s
Counts = Counter[tuple[str, str]]

EPISODE_KINDS = {
    "couplet": ("couplet",),
    "v_run": ("vt", "slow_v_run"),
    "vf": ("vf",),
    "svt": ("svt",),
    "pause": ("pause",),
    "af": ("af",),
    "flutter": ("flutter",),
    "av_block": ("av_block_2", "av_block_3"),
    "st": ("st",),
}
HEADLINES = ("v_run", "vf", "pause", "af", "flutter", "av_block")
ST_LISTING = "ST_EPISODES.csv"
_TOUCH_S = 0.15
_VF = ("VF", "VFIB", "VFL")
_MAY_HOLD_RUNS = (
    "HGEA",
    "VER",
    "N",
    "NSR",
    "B",
    "BI",
    "NOD",
    "AFIB",
    "PM",
    "SVTA",
)  # where no beat is marked


@dataclass(frozen=True)
class Truth:
    certain: list[Span]
    doubtful: list[Span]  # a call here is neither right nor wrong


@dataclass(frozen=True)
class Verdict:
    counts: Counts  # by finding, and "true", "found", "confirmed", "false" or "ms"
    faults: list[str]  # what the report's headlines get wrong


class _Annotations:
    def __init__(self, record: Path, rate_hz: float, duration_s: float) -> None:
        notes = wfdb.rdann(str(record), "atr")
        times_s, symbols = notes.sample / rate_hz, np.array(notes.symbol, str)
        is_beat = np.isin(symbols, list(LABEL_OF))
        self.beats_s = times_s[is_beat]
        self.labels = np.array([LABEL_OF[symbol] for symbol in symbols[is_beat]], str)
        self.unreadable = [(at, at) for at in times_s[(symbols == "~") & (notes.subtype < 0)]]
        changes = [(at, n) for at, n in zip(times_s, notes.aux_note, strict=True) if n.startswith("(")]
        self.rhythms: dict[str, list[Span]] = defaultdict(list)
        for (start_s, note), (end_s, _) in pairwise([*changes, (duration_s, "")]):
            self.rhythms[note[1:].rstrip("\0")].append((start_s, end_s))

    def during(self, *rhythms: str, least_s: float = 0) -> list[Span]:
        return [(a, b) for name in rhythms for a, b in self.rhythms.get(name, ()) if b - a >= least_s]

    def groups(self, labels: str) -> dict[Span, str]:
        """Each stretch of two or more such beats in a row, with its labels."""
        return {
            (self.beats_s[first], self.beats_s[after - 1]): "".join(self.labels[first:after])
            for first, after in runs(np.isin(self.labels, list(labels)))
            if after - first > 1
        }


def truths(record: Path) -> tuple[dict[str, Truth], float]:
    """For each finding of which the annotations can tell; and the record's length."""
    header = wfdb.rdheader(str(record))
    duration_s = header.sig_len / header.fs
    if (record.parent / ST_LISTING).exists():
        return {"st": _st_truth(record)}, duration_s
    notes = _Annotations(record, header.fs, duration_s)
    known = {"vf": Truth(notes.during(*_VF), notes.during("VT"))}
    if not len(notes.labels):
        others = set(notes.rhythms) - {"VT", *_VF}
        known["v_run"] = Truth(notes.during("VT"), notes.during(*_VF, *_MAY_HOLD_RUNS))
        known["pause"] = Truth(notes.during("ASYS", least_s=3), notes.during(*others))
        return known, duration_s
    known |= _from_beats(notes)
    if notes.rhythms and record.parent.name != "svdb":  # whose one rhythm mark says nothing
        known["af"] = Truth(notes.during("AFIB", least_s=30), notes.during("AFIB", "AFL"))
        known["flutter"] = Truth(notes.during("AFL", least_s=30), notes.during("AFIB", "AFL", "SVTA"))
        known["av_block"] = Truth(notes.during("BII", "B3"), notes.during("ASYS", "VER"))
    return known, duration_s


def _from_beats(notes: _Annotations) -> dict[str, Truth]:
    vf, ventricular = notes.during(*_VF), notes.groups("VF")
    atrial = {span: len(labels) for span, labels in notes.groups("S").items() if len(labels) >= 3}
    unclassified = [(at, at) for at in notes.beats_s[notes.labels == "Q"]]
    long = [(a, b) for a, b in pairwise(notes.beats_s) if b - a > 1.95]
    excused = _touching(long, vf + notes.unreadable)
    return {
        "couplet": Truth(
            [span for span, labels in ventricular.items() if labels == "VV"],
            [*ventricular, *vf, *unclassified],
        ),
        "v_run": Truth(
            [span for span, labels in ventricular.items() if "VVV" in labels],
            [span for span, labels in ventricular.items() if len(labels) >= 3]
            + notes.during(*_VF, "VT", "IVR"),
        ),
        "svt": Truth(
            [(a, b) for (a, b), beats in atrial.items() if 60 * (beats - 1) / (b - a) > 105],
            [*atrial, *notes.during("SVTA", "AFL", "AFIB")],
        ),
        "pause": Truth([(a, b) for a, b in long if b - a > 2.05 and (a, b) not in excused], long),
    }


def _st_truth(record: Path) -> Truth:
    truth = Truth([], [])
    for row in csv.DictReader((record.parent / ST_LISTING).read_text().splitlines()):
        if row["record"] == record.name:
            start_s, end_s = float(row["start_s"]), float(row["end_s"])
            is_clear = end_s - start_s >= 120 and abs(float(row["peak_uv"] or 0)) >= 120
            (truth.certain if is_clear else truth.doubtful).append((start_s, end_s))
    return truth


def judge(record: Path, episodes: Called) -> Verdict:
    def spans_of(*findings: str) -> list[Span]:
        kinds = [kind for finding in findings for kind in EPISODE_KINDS[finding]]
        return [(start_s, end_s) for kind, start_s, end_s in episodes if kind in kinds]

    known, duration_s = truths(record)
    counts, faults, ventricular = Counts(), [], spans_of("v_run", "vf")
    for finding, truth in known.items():
        called = spans_of(finding)
        found = len(_touching(truth.certain, ventricular if finding == "v_run" else called))
        false = len(called) - len(_touching(called, truth.certain + truth.doubtful))
        counts[finding, "true"], counts[finding, "found"] = len(truth.certain), found
        counts[finding, "confirmed"], counts[finding, "false"] = len(_touching(called, truth.certain)), false
        counts[finding, "ms"] = round(1000 * duration_s)
        if finding in HEADLINES and truth.certain and not found:
            faults.append(f"misses {finding}")
        elif finding in HEADLINES and not truth.certain and false:
            faults.append(f"invents {finding}")
    if "vf" in known:
        starts_s, ends_s = np.reshape(ventricular, (-1, 2)).T
        for a, b in known["v_run"].certain + known["vf"].certain:
            shared_s = float((ends_s.clip(a, b) - starts_s.clip(a, b)).sum())
            counts["v_time", "true"] += round(1000 * (b - a))
            counts["v_time", "found"] += round(1000 * min(shared_s, b - a))
    return Verdict(counts, faults)


def _touching(spans: list[Span], others: list[Span]) -> list[Span]:
    starts_s, ends_s = np.reshape(others, (-1, 2)).T
    return [(a, b) for a, b in spans if np.any((starts_s <= b + _TOUCH_S) & (a - _TOUCH_S <= ends_s))]


def shares(counts: Counts, finding: str) -> tuple[float | None, float | None, float | None]:
    """Sensitivity and positive predictivity in percent, and false episodes a day."""
    true, found, confirmed, false, ms = (
        counts[finding, what] for what in ("true", "found", "confirmed", "false", "ms")
    )
    return (
        100 * found / true if true else None,
        100 * confirmed / (confirmed + false) if confirmed + false else None,
        86_400_000 * false / ms if ms else None,
    )
