"""A finding: one statement about the whole recording."""

from typing import Literal, NamedTuple

Severity = Literal["critical", "major", "minor", "info"]  # the gravest first


class Finding(NamedTuple):
    kind: str  # an episode's, or such as long_pr, wide_qrs, long_qt or lead_reversal
    severity: Severity
    text: str  # one sentence, in a clinician's words
    start_s: float  # the moment that shows it best
