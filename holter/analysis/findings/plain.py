"""The finding for a kind of episode that has no rule of its own."""

from collections.abc import Iterator

from holter.analysis.findings.context import Context
from holter.model.episodes import KINDS
from holter.model.findings import Finding


def plain_finding(context: Context, kind: str) -> Iterator[Finding]:
    episodes, severity = context.of_kind(kind), KINDS[kind].severity
    if episodes and severity:
        text = f"{KINDS[kind].title}: {len(episodes)} episode{'s' * (len(episodes) > 1)}."
        yield Finding(kind, severity, text, context.seconds(max(episodes, key=context.length_s).start))
