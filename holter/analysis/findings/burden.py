"""Findings of how much there is: ectopic beats, and time that could not be read."""

from collections.abc import Iterator

import numpy as np

from holter.analysis.findings.context import Context
from holter.model import spans
from holter.model.episodes import is_unreadable
from holter.model.findings import Finding
from holter.model.wording import length, percent

FREQUENT_PERCENT, _FEWEST_BEATS = 5, 10
MUCH_UNREADABLE_PERCENT, MOSTLY_UNREADABLE_PERCENT = 20, 50
_STRIP_S = 6
_ECTOPY = {"V": ("ventricular", ("vt", "slow_v_run")), "S": ("supraventricular", ("svt",))}


def frequent_ectopy(context: Context) -> Iterator[Finding]:
    """The beats of a run have that one's finding."""
    for label, (name, run_kinds) in _ECTOPY.items():
        labelled = context.beats["sample"][context.beats["label"] == label]
        runs = spans.merged(context.of_kind(*run_kinds)).ravel()
        samples = labelled[np.searchsorted(runs, labelled, "right") % 2 == 0]
        if len(samples) < _FEWEST_BEATS:
            continue
        if (share := 100 * len(samples) / len(context.beats)) >= FREQUENT_PERCENT:
            text = f"Frequent {name} ectopy: {len(samples):,} beats"
            text += " outside runs" * (len(samples) < len(labelled)) + f", {percent(share)} of all beats"
            patterns = [kind for kind in ("bigeminy", "trigeminy") if label == "V" and context.of_kind(kind)]
            text += f", with {' and '.join(patterns)}." if patterns else "."
            following = np.searchsorted(samples, samples + _STRIP_S * context.rate_hz)
            densest = samples[(following - np.arange(len(samples))).argmax()]
            yield Finding(f"{name}_ectopy", "minor", text, context.seconds(densest))


def much_unreadable(context: Context) -> Iterator[Finding]:
    duration_s = context.summary["duration_s"]
    unread_s = duration_s - context.summary["analyzed_s"]
    if unread_s and (share := 100 * unread_s / duration_s) >= MUCH_UNREADABLE_PERCENT:
        stretches = spans.merged(filter(is_unreadable, context.episodes))
        yield Finding(
            "unreadable",
            "major" if share >= MOSTLY_UNREADABLE_PERCENT else "minor",
            f"Unreadable for {length(unread_s)}, {percent(share)} of the recording: "
            "the rhythm in that time is unknown.",
            context.seconds(stretches[np.diff(stretches).argmax(), 0]),
        )
