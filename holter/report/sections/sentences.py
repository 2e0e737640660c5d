"""What was found, in plain sentences. They state figures, and judge nothing."""

from collections.abc import Iterator

from holter.report.context import ReportContext
from holter.report.words import counted, length, percent

_LITTLE_PERCENT = 80


def sentences(subject: ReportContext) -> list[str]:
    summary = subject.summary
    share = 100 * summary["analyzed_s"] / summary["duration_s"]
    opening = f"Of {length(summary['duration_s'])} recorded, {percent(share)} could be analysed."
    if subject.timeline.interrupted:
        opening += " The recorder also stopped for an unknown time, which is not counted."
        opening += " A time with + is from the beginning, where the time of day is unknown."
    if not summary["beats"]:
        nothing = "No beat was found, so nothing can be said of rate or rhythm. Look at the strips."
        return [opening, nothing, *_fibrillation(subject)]
    if share < _LITTLE_PERCENT:
        opening += " The figures say nothing of the rest."
    parts = (_fibrillation, _rates, _pauses, _af, _ectopy, _pacing, _st, _variability)
    return [opening, *(sentence for part in parts for sentence in part(subject))]


def _fibrillation(subject: ReportContext) -> Iterator[str]:
    if subject.episodes["vf"]:
        yield f"Ventricular flutter or fibrillation: {_episodes(subject, 'vf')}."


def _rates(subject: ReportContext) -> Iterator[str]:
    rates, at_s, limits = subject.summary["heart_rate_bpm"], subject.timeline.at_s, subject.limits
    found = _there_were(subject.summary["beats"], "beat")
    if rates["mean"] is None:
        yield f"{found}, but no two in a row."
        return
    yield (
        f"{found}, at a mean rate of {rates['mean']:.0f} bpm. The lowest was {rates['min']:.0f} bpm, at "
        f"{at_s(rates['min_at_s'])}, and the highest {rates['max']:.0f} bpm, at {at_s(rates['max_at_s'])}."
    )
    for kind, words in (
        ("bradycardia", f"under {limits.bradycardia_bpm:g}"),
        ("tachycardia", f"over {limits.tachycardia_bpm:g}"),
    ):
        if subject.episodes[kind]:
            yield f"{kind.capitalize()}, {words} bpm: {_episodes(subject, kind)}."


def _pauses(subject: ReportContext) -> Iterator[str]:
    pauses = subject.episodes["pause"]
    text = f"{_there_were(len(pauses), 'pause')} of {subject.limits.pause_s:g} s or more"
    if pauses:
        which = "the longest" if len(pauses) > 1 else "it"
        text += f"; {which} lasted {pauses[0].detail}, at {subject.timeline.at(pauses[0].start)}"
    yield f"{text}."


def _af(subject: ReportContext) -> Iterator[str]:
    if not subject.episodes["af"]:
        yield "No atrial fibrillation was found."
        return
    burden = percent(subject.summary["af_burden_percent"])
    yield f"Atrial fibrillation took up {burden} of the analysed time, in {_episodes(subject, 'af')}."


def _ectopy(subject: ReportContext) -> Iterator[str]:
    for label, name, kind, least_bpm in (
        ("V", "ventricular", "vt", subject.limits.vt_bpm),
        ("S", "supraventricular", "svt", subject.limits.svt_bpm),
    ):
        count, groups = subject.summary["counts"][label], subject.summary[name]
        text = _there_were(count, f"{name} beat")
        if count:
            text += f" ({percent(subject.summary['burden_percent'][label])})"
            text += f", with {counted(groups['pairs'], 'pair')} and {counted(groups['runs'], 'run')}"
        if run := groups["longest_run"]:
            text += f"; the {'longest' if groups['runs'] > 1 else 'run'} had {run['beats']} beats"
            text += f" at {run['rate_bpm']:.0f} bpm, at {subject.timeline.at_s(run['start_s'])}"
        if fast := len(subject.episodes[kind]):
            text += f". {counted(fast, 'run')} reached {least_bpm:g} bpm ({name} tachycardia)"
        yield f"{text}."


def _pacing(subject: ReportContext) -> Iterator[str]:
    if count := subject.summary["counts"]["P"]:
        yield f"{_there_were(count, 'paced beat')} ({percent(subject.summary['paced_percent'])})."


def _st(subject: ReportContext) -> Iterator[str]:
    if subject.episodes["st"]:
        shift = f"{subject.limits.st_shift_uv:g} µV or more"
        yield f"A lead's ST level moved {shift} from its usual one in {_episodes(subject, 'st')}."


def _variability(subject: ReportContext) -> Iterator[str]:
    figures = subject.summary["hrv"]
    if figures["sdnn_ms"] is not None and figures["used_percent"] < _LITTLE_PERCENT:
        share = percent(figures["used_percent"])
        yield f"Only {share} of the intervals were normal, so their variability may not describe the whole."


def _there_were(count: int, noun: str) -> str:
    return f"There {'was' if count == 1 else 'were'} {counted(count, noun)}"


def _episodes(subject: ReportContext, kind: str) -> str:
    episodes = subject.episodes[kind]
    longest = f"{length(subject.length_s(episodes[0]))} from {subject.timeline.at(episodes[0].start)}"
    return f"{counted(len(episodes), 'episode')}{', the longest' * (len(episodes) > 1)} of {longest}"
