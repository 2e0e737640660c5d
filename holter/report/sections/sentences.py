"""What was found, in plain sentences. They state figures, and judge nothing."""

from collections.abc import Iterator

from holter.report.context import ReportContext
from holter.report.words import counted, length, percent

_LITTLE_PERCENT = 80
_DAMAGE_NAMED = 3


def sentences(context: ReportContext) -> list[str]:
    summary = context.summary
    share = 100 * summary["analyzed_s"] / summary["duration_s"]
    opening = f"Of {length(summary['duration_s'])} recorded, {percent(share)} could be analysed."
    if summary["beats"] and share < _LITTLE_PERCENT:
        opening += " The figures say nothing of the rest."
    opening += _damage(context)
    if partly_off_s := context.time_parts.partly_off_s:
        opening += f" For {length(partly_off_s)} of the analysed time, an electrode was off."
    if doubtful := context.study.clock.unconfirmed_start:
        opening += f" Nothing confirmed the recorder's clock, which began at {doubtful:%Y-%m-%d %H:%M:%S},"
        opening += " so times count from the beginning."
    if context.timeline.interrupted:
        opening += " The recorder also stopped for an unknown time, which is not counted."
        opening += " A time with + is from the beginning, where the time of day is unknown."
    if not summary["beats"]:
        nothing = "No beat was found, so nothing can be said of rate or rhythm. Look at the strips."
        return [opening, nothing, *_fibrillation(context)]
    parts = (_fibrillation, _rates, _pauses, _af, _ectopy, _pacing, _st, _variability)
    return [opening, *(sentence for part in parts for sentence in part(context))]


def _damage(context: ReportContext) -> str:
    study, at = context.study, context.timeline.at
    end = study.stop if study.stop < study.signal.samples else 2**53  # a missing end lies beyond the signal
    clipped = ((max(start, study.start), min(stop, end)) for start, stop in study.damaged)
    found = [(start, stop) for start, stop in clipped if start < stop]
    if not found:
        return ""
    total = length(sum(stop - start for start, stop in found) / context.rate_hz)
    named = ", ".join(f"{at(start)} to {at(stop)}" for start, stop in found[:_DAMAGE_NAMED])
    more = f" and {len(found) - _DAMAGE_NAMED} more, which holter verify lists" * (len(found) > _DAMAGE_NAMED)
    return f" The stored samples are damaged or missing for {total}, which counts as lost: {named}{more}."


def _fibrillation(context: ReportContext) -> Iterator[str]:
    if context.episodes["vf"]:
        yield f"Ventricular flutter or fibrillation: {_episodes(context, 'vf')}."


def _rates(context: ReportContext) -> Iterator[str]:
    rates, at_s, limits = context.summary["heart_rate_bpm"], context.timeline.at_s, context.limits
    found = _there_were(context.summary["beats"], "beat")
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
        if context.episodes[kind]:
            yield f"{kind.capitalize()}, {words} bpm: {_episodes(context, kind)}."


def _pauses(context: ReportContext) -> Iterator[str]:
    pauses = context.episodes["pause"]
    text = f"{_there_were(len(pauses), 'pause')} of {context.limits.pause_s:g} s or more"
    if pauses:
        which = "the longest" if len(pauses) > 1 else "it"
        text += f"; {which} lasted {pauses[0].detail}, at {context.timeline.at(pauses[0].start)}"
    yield f"{text}."


def _af(context: ReportContext) -> Iterator[str]:
    if not context.episodes["af"]:
        yield "No atrial fibrillation was found."
        return
    burden = percent(context.summary["af_burden_percent"])
    yield f"Atrial fibrillation took up {burden} of the analysed time, in {_episodes(context, 'af')}."


def _ectopy(context: ReportContext) -> Iterator[str]:
    for label, name, kind, least_bpm in (
        ("V", "ventricular", "vt", context.limits.vt_bpm),
        ("S", "supraventricular", "svt", context.limits.svt_bpm),
    ):
        count, groups = context.summary["counts"][label], context.summary[name]
        text = _there_were(count, f"{name} beat")
        if count:
            text += f" ({percent(context.summary['burden_percent'][label])})"
            text += f", with {counted(groups['pairs'], 'pair')} and {counted(groups['runs'], 'run')}"
        if run := groups["longest_run"]:
            text += f"; the {'longest' if groups['runs'] > 1 else 'run'} had {run['beats']} beats"
            text += f" at {run['rate_bpm']:.0f} bpm, at {context.timeline.at_s(run['start_s'])}"
        if fast := len(context.episodes[kind]):
            text += f". {counted(fast, 'run')} reached {least_bpm:g} bpm ({name} tachycardia)"
        yield f"{text}."


def _pacing(context: ReportContext) -> Iterator[str]:
    if count := context.summary["counts"]["P"]:
        yield f"{_there_were(count, 'paced beat')} ({percent(context.summary['paced_percent'])})."


def _st(context: ReportContext) -> Iterator[str]:
    if context.episodes["st"]:
        shift = f"{context.limits.st_shift_uv:g} µV or more"
        yield f"A lead's ST level moved {shift} from its usual one in {_episodes(context, 'st')}."


def _variability(context: ReportContext) -> Iterator[str]:
    figures = context.summary["hrv"]
    if figures["sdnn_ms"] is not None and figures["used_percent"] < _LITTLE_PERCENT:
        share = percent(figures["used_percent"])
        yield f"Only {share} of the intervals were normal, so their variability may not describe the whole."


def _there_were(count: int, noun: str) -> str:
    return f"There {'was' if count == 1 else 'were'} {counted(count, noun)}"


def _episodes(context: ReportContext, kind: str) -> str:
    episodes = context.episodes[kind]
    longest = f"{length(context.length_s(episodes[0]))} from {context.timeline.at(episodes[0].start)}"
    return f"{counted(len(episodes), 'episode')}{', the longest' * (len(episodes) > 1)} of {longest}"
