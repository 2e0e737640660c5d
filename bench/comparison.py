"""Runs Holter and its peers on the same records."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import holter
from bench.databases import WAVE_POINTS, Points, first_lead_mv, rate_hz_of
from bench.peers import Peer
from bench.run import Run
from holter.model.beats import ABSENT
from holter.model.thresholds import DERIVATIVE, NETWORK

ALL_LEADS, ONE_LEAD = "Holter", "Holter, one lead"
DERIVATIVE_ALL_LEADS, DERIVATIVE_ONE_LEAD = "Holter derivative", "Holter derivative, one lead"
OWN_TOOLS = {NETWORK: (ALL_LEADS, ONE_LEAD), DERIVATIVE: (DERIVATIVE_ALL_LEADS, DERIVATIVE_ONE_LEAD)}


def find_points(
    run: Run, database: str, records: Sequence[Path], peers: list[Peer], lead: str | None = None
) -> dict[str, list[Points]]:
    """Each tool's points in each record. Given a `lead`, every tool sees that one alone."""
    results = run.map(partial(_run_tools, peers=peers, lead=lead), records, database)
    for peer in peers:
        failed = [record.name for record, r in zip(records, results, strict=True) if r[peer.name] is None]
        if failed:
            run.notify(f"{peer.name} failed on {database} {' '.join(failed)}: scored as finding nothing.")
    return {tool: [result[tool] or {} for result in results] for tool in results[0]}


def _run_tools(record: Path, peers: list[Peer], lead: str | None) -> dict[str, Points | None]:
    found: dict[str, Points | None] = {}
    for delineator, (all_leads, one_lead) in OWN_TOOLS.items():
        for tool, leads in ({one_lead: lead} if lead else {all_leads: None, one_lead: "1"}).items():
            beats = holter.analyze(record.with_suffix(".hea"), leads=leads, delineator=delineator).beats
            found[tool] = {point: beats[point][beats[point] != ABSENT] for point in WAVE_POINTS}
    if peers:
        lead_mv, rate_hz = first_lead_mv(record, lead), rate_hz_of(record)
        found |= {peer.name: peer.find(lead_mv, rate_hz) for peer in peers}
    return found
