"""What a pacemaker did, and how it failed."""

from collections.abc import Iterator

import numpy as np

from holter.analysis.findings.context import Context
from holter.analysis.pacing.pacemaker import MODES
from holter.model.beats import ABSENT
from holter.model.findings import Finding
from holter.model.grading import LONG_PAUSE_S
from holter.model.wording import counted, percent


def pacing(context: Context) -> Iterator[Finding]:
    figures, beats = context.summary["pacing"], context.beats
    shares = [(mode, share) for mode in MODES if (share := figures[f"{mode}_percent"])]
    if shares:
        parts = ", ".join(f"{mode} {percent(share)}" for mode, share in shares)
        rate = f"; lower rate {figures['lower_rate_bpm']:.0f} bpm" if figures["lower_rate_bpm"] else ""
        shown = beats["sample"][(beats["label"] == "P") | (beats["pace"] != ABSENT)]
        yield Finding(
            "paced", "info", f"Pacing: {parts} of beats{rate}.", context.seconds(shown[len(shown) // 2])
        )


def pacing_failures(context: Context) -> Iterator[Finding]:
    if lost := context.of_kind("pace_no_beat"):
        edges = np.concatenate(([context.start], context.beats["sample"], [context.stop]))
        after = np.searchsorted(edges, [each.start for each in lost], "right")
        waits_s = (edges[after] - edges[after - 1]) / context.rate_hz
        text = f"Pacemaker failure to capture: {counted(len(lost), 'spike')} with no beat"
        yield _with_wait("pace_no_beat", text, waits_s.max(), context.seconds(lost[waits_s.argmax()].start))
    if unsensed := context.of_kind("pace_no_sense"):
        beats = counted(sum(each.beats or 1 for each in unsensed), "beat")
        start = max(unsensed, key=lambda each: each.beats or 1).start
        text = f"Pacemaker failure to sense: a spike came too soon after {beats} of the heart's own."
        yield Finding("pace_no_sense", "major", text, context.seconds(start))
    if late := context.of_kind("pace_no_output"):
        worst = max(late, key=context.length_s)
        text = f"Pacemaker failure to pace: {counted(len(late), 'wait')} too long for the lower rate of "
        text += f"{context.summary['pacing']['lower_rate_bpm']:.0f} bpm"
        yield _with_wait("pace_no_output", text, context.length_s(worst), context.seconds(worst.start))


def _with_wait(kind: str, text: str, wait_s: float, start_s: float) -> Finding:
    text = f"{text}, leaving up to {wait_s:.1f} s without a beat."
    return Finding(kind, "critical" if wait_s >= LONG_PAUSE_S else "major", text, start_s)
