"""Beat detection on the arrhythmia and noise databases."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bench.comparison import ALL_LEADS, DERIVATIVE_ALL_LEADS, ONE_LEAD, OWN_TOOLS, find_points
from bench.databases import DS2, reference_beats
from bench.peers import EMRICH, NEUROKIT, SLEEPECG, XQRS, releases
from bench.run import Run
from bench.scoring import Score, pooled, score_beats
from bench.table import Table, Target, at_most, counted, under

# Mistakes allowed in so many beats: all of mitdb, svdb's odd records, and nstdb's record 118.
ALLOWANCES = {"mitdb": (330, 109_494), "svdb": (240, 89_442), "nstdb": (1100, 13_668)}
DERIVATIVE_ALLOWANCES = {"mitdb": 500, "svdb": 240}  # in the same beats

Scores = dict[str, list[Score]]  # for each tool, one a record


def measure(run: Run) -> Iterator[Table]:
    peers = run.peers(SLEEPECG, NEUROKIT, EMRICH, XQRS)
    method = "Pairs lie within 150 ms; flutter is left out. Peers see the first lead." + releases(peers)
    for database in ALLOWANCES:
        if not (records := run.records(database)):
            continue
        references = [reference_beats(record) for record in records]
        scores = {
            tool: [
                score_beats(reference, points.get("sample", np.empty(0, np.int64)))
                for reference, points in zip(references, found, strict=True)
            ]
            for tool, found in find_points(run, database, records, peers).items()
        }
        yield _totals(database, scores, method)
        if database == "mitdb" and (held_out := [k for k, r in enumerate(records) if r.name in DS2]):
            yield _totals("mitdb ds2", {tool: [each[k] for k in held_out] for tool, each in scores.items()})
        if run.per_record:
            yield _by_record(database, records, scores)


def _totals(name: str, scores: Scores, method: str = "") -> Table:
    totals = {tool: pooled(each) for tool, each in scores.items()}
    records = counted(len(scores[ALL_LEADS]), "record")
    title = f"Beats: {name}, {records}, {counted(totals[ALL_LEADS].annotated, 'beat')}"
    table = Table(title, ["Tool", "Missed", "False", "Se %", "+P %", "Missed + false"], method)
    targets = _targets(name, totals) if name in ALLOWANCES else {}
    for tool, total in totals.items():
        figures = (total.missed, total.false, total.sensitivity, total.predictivity, total.mistakes)
        table.add(tool, *figures, target=targets.get(tool))
    return table


def _targets(database: str, totals: dict[str, Score]) -> dict[str, Target]:
    """The allowance is in proportion to the beats, so that it holds for a larger part of a database."""
    allowed, in_beats = ALLOWANCES[database]
    total = totals[ALL_LEADS]
    targets = {ALL_LEADS: at_most(total.mistakes, allowed * total.annotated // in_beats)}
    if database in DERIVATIVE_ALLOWANCES:
        limit = DERIVATIVE_ALLOWANCES[database] * total.annotated // in_beats
        targets[DERIVATIVE_ALL_LEADS] = at_most(totals[DERIVATIVE_ALL_LEADS].mistakes, limit)
    own = {tool for tools in OWN_TOOLS.values() for tool in tools}
    if peer_mistakes := [score.mistakes for tool, score in totals.items() if tool not in own]:
        targets[ONE_LEAD] = under(totals[ONE_LEAD].mistakes, min(peer_mistakes))
    return targets


def _by_record(database: str, records: list[Path], scores: Scores) -> Table:
    table = Table(f"Beats by record: {database}, missed + false", ["Record", "Beats", *scores])
    for record, *row in zip(records, *scores.values(), strict=True):
        table.add(record.name, row[0].annotated, *(f"{score.missed} + {score.false}" for score in row))
    return table
