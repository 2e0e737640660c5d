"""Compares what is claimed of a short record with its one verdict, in the folder's REFERENCE.csv."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bench.rhythm.events import Called
from bench.rhythm.scoring import Tally

# For each claim, the verdicts beside which it is neither right nor wrong.
CLAIMS = {
    "af": {"flutter"},
    "flutter": {"svt"},
    "long_pr": {"maybe_long_pr", "some_av_block", "paced"},
    "wide_qrs": {"maybe_wide", "paced"},
    "paced": set(),
    "vt": set(),
}
LISTING = "REFERENCE.csv"
_ALARMING = {"af", "flutter", "vt", "vf", "svt", "pause", "av_block_2", "av_block_3"}
_BEFORE_ALARM_S, _VT_BEATS = 16, 5  # as PhysioNet's challenge of 2015 has them


def verdicts(folder: Path) -> dict[str, set[str]]:
    rows = csv.reader((folder / LISTING).read_text().splitlines())
    return {name: set(words.split()) for name, words in rows if (folder / f"{name}.hea").exists()}


def claims(
    summary: Mapping[str, Any], episodes: Called, beats_s: Sequence[float], labels: Sequence[str]
) -> set[str]:
    duration_s, times_s = summary["duration_s"], np.asarray(beats_s)
    late = [episode for episode in episodes if episode[2] > duration_s - _BEFORE_ALARM_S]
    has_vt = any(
        kind == "vt" and np.count_nonzero((a - 0.1 < times_s) & (times_s < b + 0.1)) >= _VT_BEATS
        for kind, a, b in late
    )
    tests = {
        **{
            rhythm: 2 * sum(b - a for kind, a, b in episodes if kind == rhythm) > duration_s
            for rhythm in ("af", "flutter")
        },
        **{kind: any(f["kind"] == kind for f in summary["findings"]) for kind in ("long_pr", "wide_qrs")},
        "paced": 2 * list(labels).count("P") > len(labels),
        "alarming": any(kind in _ALARMING for kind, _, _ in episodes),
        "vt_named": has_vt,
        "vt": has_vt or any(kind == "vf" for kind, _, _ in late),
    }
    return {claim for claim, holds in tests.items() if holds}


def judge(true: set[str], claimed: set[str]) -> Tally:
    counts, is_alarm = Tally(), bool(true & {"vt", "false_alarm"})
    for claim, excuses in CLAIMS.items():
        if is_alarm != (claim == "vt"):
            continue
        if claim in true:
            counts[claim, "right" if claim in claimed else "missed"] += 1
        elif claim in claimed and not true & excuses:
            counts[claim, "false"] += 1
    if "vt" in true:
        counts["vt_named", "right" if "vt_named" in claimed else "missed"] += 1
    if not true:
        counts["quiet", "missed" if "alarming" in claimed else "right"] += 1
    return counts
