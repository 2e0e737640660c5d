"""What the findings do not say, in plain sentences. They state figures, and judge nothing."""

from collections.abc import Iterator

from holter.analysis.hrv import why_withheld
from holter.analysis.sensors.words import sensor_lines
from holter.analysis.summary import EXTREME_INTERVALS
from holter.model.wording import counted, length, percent
from holter.report.context import ReportContext
from holter.report.highlights import extreme_setting

_LITTLE_PERCENT = 80
_DAMAGE_NAMED = 3


def sentences(context: ReportContext) -> list[str]:
    summary = context.summary
    share = 100 * summary["analyzed_s"] / summary["duration_s"]
    opening = f"Of {length(summary['duration_s'])} recorded, {percent(share)} could be analysed."
    if _has_finding(context, "unreadable"):
        opening = "The figures say nothing of the unreadable time."
    opening += _damage(context)
    if partly_off_s := context.time_parts.partly_off_s:
        opening += f" For {length(partly_off_s)} of the analysed time, an electrode was off."
    if doubtful := context.study.clock.unconfirmed_start:
        opening += f" Nothing confirmed the recorder's clock, which began at {doubtful:%Y-%m-%d %H:%M:%S},"
        opening += " so times count from the beginning."
    opening += _times_off(context)
    parts = (_rates, _ectopy, _pacing, _variability) if summary["beats"] else ()
    return [opening, *(sentence for part in parts for sentence in part(context)), *_sensors(context)]


def _times_off(context: ReportContext) -> str:
    study, text = context.study, ""
    gaps_s = {stop: gap_s for stop, gap_s in study.clock.gaps_s.items() if study.start < stop <= study.stop}
    if settled := {stop: gap_s for stop, gap_s in gaps_s.items() if gap_s}:
        times = f" {len(settled)} times, in all" * (len(settled) > 1)
        until = f"{'last ' * (len(settled) > 1)}until {context.timeline.at(max(settled))}"
        text += f" The recorder was also off{times} for {length(sum(settled.values()))}, {until},"
        text += " which is not counted."
    if len(settled) < len(gaps_s):
        text += " The recorder also stopped for an unknown time, which is not counted."
    if context.timeline.interrupted and not all(time for _, time in study.clock.stretches):
        text += " A time with + is from the beginning, where the time of day is unknown."
    return text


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


def _has_finding(context: ReportContext, kind: str) -> bool:
    return any(finding.kind == kind for finding in context.findings)


def _is_spoken_for(context: ReportContext, kind: str) -> bool:
    """Its finding says it, or the reviewer has rejected it."""
    return _has_finding(context, kind) or kind in context.rejected


def _rates(context: ReportContext) -> Iterator[str]:
    rates, at_s = context.summary["heart_rate_bpm"], context.timeline.at_s
    found = _there_were(context.summary["beats"], "beat")
    if rates["mean"] is None:
        yield f"{found}, but no two in a row."
        return
    lowest, highest = (
        f"{rates[key]:.0f} bpm{extreme_setting(context, key)}, at {at_s(rates[f'{key}_at_s'])}"
        for key in ("min", "max")
    )
    text = f"{found}, at a mean rate of {rates['mean']:.0f} bpm. "
    text += f"Over {EXTREME_INTERVALS} intervals, the lowest was {lowest}, and the highest {highest}."
    if any(round(run.rate_bpm or 0) > round(rates["max"]) for run in context.episodes["vt"]):
        text += " A run of ventricular tachycardia was faster."
    if context.episodes["vf"]:
        text += " The rates leave out the time in ventricular fibrillation."
    yield text


def _ectopy(context: ReportContext) -> Iterator[str]:
    counts, shares = context.summary["counts"], context.summary["burden_percent"]
    said = [
        counted(counts[label], f"{name} beat") + f" ({percent(shares[label])})" * bool(counts[label])
        for label, name in (("V", "ventricular"), ("S", "supraventricular"))
        if not _is_spoken_for(context, f"{name}_ectopy")
    ]
    if said:
        yield f"There {'was' if said[0].startswith('1 ') else 'were'} {' and '.join(said)}."


def _pacing(context: ReportContext) -> Iterator[str]:
    if (count := context.summary["counts"]["P"]) and not _is_spoken_for(context, "paced"):
        yield f"{_there_were(count, 'paced beat')} ({percent(context.summary['paced_percent'])})."


def _variability(context: ReportContext) -> Iterator[str]:
    figures = context.variability.figures
    if why := why_withheld(figures):
        yield f"Heart-rate variability is withheld: {why}."
    elif figures["used_percent"] < _LITTLE_PERCENT:
        share = percent(figures["used_percent"])
        yield f"Only {share} of the intervals were normal, so their variability may not describe the whole."


def _sensors(context: ReportContext) -> Iterator[str]:
    lines = sensor_lines(context.summary, not _is_spoken_for(context, "desaturation"))
    said = [f"{name}: {words}." for name, words in lines]
    if said:
        yield " ".join(said)


def _there_were(count: int, noun: str) -> str:
    return f"There {'was' if count == 1 else 'were'} {counted(count, noun)}"
