"""The pacemaker: each kind of pacing with its share and trend, and its failures."""

from holter.analysis.pacing.pacemaker import FAILURES, Pacemaker
from holter.model.wording import number, percent
from holter.report.context import ReportContext
from holter.report.drawing.flow import Facts, Section, paragraph, side_by_side, space
from holter.report.sections.trends import share_trends

_TITLE = "Pacemaker"
_MODES = {"atrial": "Atrial", "ventricular": "Ventricular", "dual": "Dual (atrial and ventricular)"}
_FAILURES = {
    "pace_no_beat": "To capture, spikes",
    "pace_no_sense": "To sense, episodes",
    "pace_no_output": "To pace, episodes",
}
_NOTE = (
    "Chambers are told by the timing of the spikes. The lower rate is the slowest at which pacing ran "
    "steadily, and may be above the one that is programmed. Check each failure on its strip, and against the "
    "device's settings."
)


def pacing_section(context: ReportContext) -> Section:
    study, figures = context.study, context.summary["pacing"]
    if why := context.summary["null_reasons"].get("pacing"):
        text = f"The chambers that were paced and the pacemaker's failures are not given: {why}."
        return Section(_TITLE, paragraph(context.fonts, text) if context.summary["counts"]["P"] else [])
    pacemaker = Pacemaker(study.beats, study.analysis.spikes, context.rate_hz)
    if not pacemaker.is_seen:
        return Section("", [])
    shares = [(name, percent(figures[f"{mode}_percent"])) for mode, name in _MODES.items()]
    timing = [
        ("Lower rate", number(figures["lower_rate_bpm"], "bpm")),
        ("Spikes", number(len(study.analysis.spikes))),
    ]
    failures = [(name, number(figures[FAILURES[kind]])) for kind, name in _FAILURES.items()]
    boxes = side_by_side(
        [Facts("Share of beats", shares), Facts("Timing", timing), Facts("Failures", failures)]
    )
    trends = share_trends(
        context, {f"{mode.capitalize()} pacing": flags for mode, flags in pacemaker.paced.items()}
    )
    return Section(_TITLE, [boxes, *trends], [*paragraph(context.fonts, _NOTE), space(1)], together=True)
