"""The one list of rules.

A rule's text is one sentence with its numbers but no time of day, which whoever shows it adds from `start_s`.
A kind of episode that no rule speaks of gets a plain finding, with the severity in its table.
"""

from typing import get_args

from holter.analysis.findings.context import Context, Rule
from holter.analysis.findings.plain import plain_finding
from holter.model.episodes import KINDS
from holter.model.findings import Finding, Severity

# fmt: off
RULES: tuple[Rule, ...] = (
)
# fmt: on


def findings(context: Context) -> list[Finding]:
    """The gravest first. Within a severity they follow the table of kinds, and then the rules."""
    found = [finding for rule in RULES for finding in rule(context)]
    spoken_of = {finding.kind for finding in found}
    found += [finding for kind in KINDS if kind not in spoken_of for finding in plain_finding(context, kind)]
    places = {kind: place for place, kind in enumerate(KINDS)}
    return sorted(
        found, key=lambda f: (get_args(Severity).index(f.severity), places.get(f.kind, len(places)))
    )
