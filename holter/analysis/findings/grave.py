"""The list of critical and major episodes."""

from typing import Any

from holter.analysis.findings.context import Context
from holter.model.grading import GRAVE, rank_of, severity_of, size_of

MOST_OF_A_KIND = 100


def grave_episodes(context: Context) -> dict[str, Any]:
    """In order of time. Where a kind has too many, its worst are listed."""
    graded = [(episode, severity_of(episode, context.rate_hz)) for episode in context.episodes]
    grave = [(episode, severity) for episode, severity in graded if severity in GRAVE]
    grave.sort(key=lambda pair: (rank_of(pair[1]), -size_of(pair[0])))
    listed = [
        pair
        for kind in dict.fromkeys(episode.kind for episode, _ in grave)
        for pair in [pair for pair in grave if pair[0].kind == kind][:MOST_OF_A_KIND]
    ]
    rows = [
        {
            "kind": episode.kind,
            "severity": severity,
            "start_s": context.seconds(episode.start),
            "duration_s": context.seconds(episode.stop - episode.start),
            "detail": episode.detail,
        }
        for episode, severity in sorted(listed, key=lambda pair: pair[0].start)
    ]
    return {"grave_episodes": rows, "grave_episodes_unlisted": len(grave) - len(listed)}
