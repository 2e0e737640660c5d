"""False live alerts, and the live labels, on records that nothing was tuned on."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import holter
from bench.databases import DS2
from bench.rhythm.scoring import Reference, Tally, figures, reference, tally
from bench.run import Run
from bench.table import Table, counted
from holter.analysis.episodes.rhythm import rhythm_episodes
from holter.analysis.live import LiveRhythm
from holter.dsp.pipeline import Pipeline
from holter.model.beats import ABSENT, BEAT
from holter.model.stream import StreamInfo
from holter.model.thresholds import DEFAULTS
from holter.recorder.alerts import ALERTS, AlertTracker

BLOCK_S = 0.5
METHOD = (
    f"The live stages are fed {BLOCK_S:g} s at a time. A record has a rhythm if it is annotated, or if the"
    " annotated beats meet its rule; for the rates and the pause, with the limit eased by a tenth."
)
_RELAXED = replace(
    DEFAULTS,
    pause_s=0.9 * DEFAULTS.pause_s,
    bradycardia_bpm=1.1 * DEFAULTS.bradycardia_bpm,
    tachycardia_bpm=0.9 * DEFAULTS.tachycardia_bpm,
)
_RUNS = {"vt", "slow_v_run"}
_MARKS = {"af": ("(AFIB", "(AFL"), "flutter": ("(AFL",), "av_block_2": ("(BII",), "av_block_3": ("(B3",)}

Outcome = tuple[float, set[str], Counter[str], Tally]  # hours, the true rhythms, the alerts, the labels


def measure(run: Run) -> Iterator[Table]:
    if not (records := run.records("mitdb", sorted(DS2))):
        return
    outcomes, name = run.map(_replay, records, "mitdb"), f"mitdb, {counted(len(records), 'record')}"
    columns = [
        "Alert",
        "Records with it",
        "Of those, alerted",
        "Hours without it",
        "False alerts",
        "False a day",
    ]
    table = Table(f"Live alerts: {name}", columns, METHOD)
    for kind, (title, *_) in ALERTS.items():
        having = [
            alerts[kind] > 0 or (kind in _RUNS and any(alerts[k] for k in _RUNS))
            for _, true, alerts, _ in outcomes
            if kind in true
        ]
        hours = sum(length_h for length_h, true, _, _ in outcomes if kind not in true)
        false = sum(alerts[kind] for _, true, alerts, _ in outcomes if kind not in true)
        table.add(title, len(having), sum(having), float(hours), false, 24 * false / hours if hours else None)
    yield table
    table, total = (
        Table(f"Live labels: {name}", ["Label", "Se %", "+P %", "F1 %"]),
        sum((o[3] for o in outcomes), Tally()),
    )
    for label in "VS":
        table.add(label, *figures(total, label))
    yield table


def _replay(record: Path) -> Outcome:
    signal, truth = holter.read(record.with_suffix(".hea")), reference(record)
    pipeline = Pipeline(StreamInfo(signal.rate_hz, signal.channels), False, with_shapes=True)
    rhythm, tracker = LiveRhythm(DEFAULTS), AlertTracker(signal.rate_hz)
    counts, size, alerts, beats = signal.counts(), round(BLOCK_S * signal.rate_hz), Counter(), []
    for stop in range(size, signal.samples + size, size):
        found = rhythm.push(pipeline.push(counts[stop - size : stop]), signal.rate_hz)
        alerts.update(alert.kind for alert in tracker.update((*found.episodes, *found.current), stop))
        beats.append(found.beats)
    beats.append(rhythm.push(pipeline.finish(), signal.rate_hz).beats)
    return signal.duration_s / 3600, _true_rhythms(truth), alerts, tally(truth, np.concatenate(beats), ())


def _true_rhythms(truth: Reference) -> set[str]:
    beats = np.zeros(len(truth.samples), BEAT)
    beats["sample"], beats["label"] = truth.samples, truth.labels
    beats["rr_samples"] = np.append(ABSENT, np.diff(truth.samples))
    kinds = {
        episode.kind for episode in rhythm_episodes(beats, (), truth.samples[-1], truth.rate_hz, _RELAXED)
    }
    kinds |= _RUNS if kinds & _RUNS else set()
    kinds |= {kind for kind, marks in _MARKS.items() if truth.during(*marks).any()}
    return kinds | ({"vf"} if truth.vf.any() else set())
