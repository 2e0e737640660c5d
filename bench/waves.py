"""Wave boundaries on LUDB and the QT database."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from bench.comparison import DERIVATIVE_ONE_LEAD, find_points
from bench.databases import rate_hz_of, reference_waves
from bench.peers import NEUROKIT_DWT, PROMINENCE, releases
from bench.run import Run
from bench.scoring import Score, pooled, score_waves
from bench.table import Spread, Table, Target, at_least, counted, spread

BOUNDARIES = {
    "p_on": "P onset",
    "p_off": "P end",
    "qrs_on": "QRS onset",
    "qrs_off": "QRS end",
    "t_off": "T end",
}

Scores = dict[str, list[dict[str, Score]]]  # for each tool, Holter first: each record's score by point


@dataclass(frozen=True)
class Trial:
    database: str
    lead: str | None
    sd_ms: dict[str, float]
    mean_ms: float | None = None
    f1: dict[str, float] | None = None  # None where only chosen beats are marked, so no point is false


TRIALS = (
    Trial(
        "ludb",
        lead="ii",
        sd_ms={"p_on": 15, "p_off": 15, "qrs_on": 10, "qrs_off": 12, "t_off": 20},
        mean_ms=6,
        f1={"p_on": 96, "p_off": 96, "qrs_on": 99.6, "qrs_off": 99.6, "t_off": 98.5},
    ),
    Trial("qtdb", lead=None, sd_ms={"qrs_on": 14, "t_off": 35}),
)
# On LUDB's lead II.
DERIVATIVE_F1 = {"p_on": 94, "qrs_on": 99.5, "t_off": 97.5}
DERIVATIVE_SD_MS = {"p_on": 14, "qrs_on": 12, "t_off": 23}


def measure(run: Run) -> Iterator[Table]:
    peers = run.peers(PROMINENCE, NEUROKIT_DWT)
    for trial in TRIALS:
        if not (records := run.records(trial.database)):
            continue
        marks = [(reference_waves(record, trial.database), rate_hz_of(record)) for record in records]
        scores = {
            tool: [score_waves(m, points, rate_hz) for (m, rate_hz), points in zip(marks, found, strict=True)]
            for tool, found in find_points(run, trial.database, records, peers, trial.lead).items()
        }
        lead = f" lead {trial.lead.upper()}" if trial.lead else ""
        name = f"{trial.database}{lead}, {counted(len(records), 'record')}"
        yield _found(trial, name, scores)
        method = "Found minus marked, over pairs within 150 ms. The targets are for the first column."
        yield _errors(trial, name, scores, method + releases(peers))
        if trial.database == "ludb":
            yield _derivative_targets(name, scores[DERIVATIVE_ONE_LEAD])
        if run.per_record:
            yield _by_record(trial, records, scores)


def _totals(scores: Scores, point: str) -> list[Score]:
    return [pooled(record[point] for record in each) for each in scores.values()]


def _found(trial: Trial, name: str, scores: Scores) -> Table:
    table = Table(f"Waves: {name}, {'F1' if trial.f1 else 'sensitivity'} in %", ["Boundary", *scores])
    for point, label in BOUNDARIES.items():
        shares = [total.f1 if trial.f1 else total.sensitivity for total in _totals(scores, point)]
        table.add(label, *shares, target=at_least(shares[0], trial.f1[point]) if trial.f1 else None)
    return table


def _errors(trial: Trial, name: str, scores: Scores, method: str) -> Table:
    table = Table(f"Waves: {name}, error in ms, mean ± SD", ["Boundary", *scores], method)
    for point, label in BOUNDARIES.items():
        errors = [spread(total.errors_ms) for total in _totals(scores, point)]
        target = _target(errors[0], trial.sd_ms[point], trial.mean_ms) if point in trial.sd_ms else None
        table.add(label, *errors, target=target)
    return table


def _target(error: Spread | None, sd_ms: float, mean_ms: float | None) -> Target:
    if mean_ms is None:
        return Target(f"SD ≤ {sd_ms}", error is not None and error.sd <= sd_ms)
    met = error is not None and error.sd <= sd_ms and abs(error.mean) <= mean_ms
    return Target(f"SD ≤ {sd_ms}, mean within {mean_ms}", met)


def _derivative_targets(name: str, by_record: list[dict[str, Score]]) -> Table:
    table = Table(f"Waves: {name}, the derivative method's targets", ["Figure", DERIVATIVE_ONE_LEAD])
    for point, least_f1 in DERIVATIVE_F1.items():
        total = pooled(record[point] for record in by_record)
        error, label = spread(total.errors_ms), BOUNDARIES[point]
        table.add(f"{label}, F1 in %", total.f1, target=at_least(total.f1, least_f1))
        table.add(f"{label}, error in ms", error, target=_target(error, DERIVATIVE_SD_MS[point], None))
    return table


def _by_record(trial: Trial, records: list[Path], scores: Scores) -> Table:
    title = f"Waves by record: {trial.database}, Holter's error in ms"
    table = Table(title, ["Record", *BOUNDARIES.values(), "Missed", "False"])
    for record, by_point in zip(records, next(iter(scores.values())), strict=True):
        row = [by_point[point] for point in BOUNDARIES]
        total = pooled(row)
        errors = (spread(score.errors_ms) for score in row)
        table.add(record.name, *errors, total.missed, total.false if trial.f1 else None)
    return table
