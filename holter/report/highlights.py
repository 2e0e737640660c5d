"""Chooses what is worth a strip: each finding, each extreme, and the worst episodes of each kind."""

from collections.abc import Iterator

import numpy as np

from holter.analysis.summary import EXTREME_INTERVALS
from holter.model import wording
from holter.model.beats import ABSENT
from holter.model.channels import standard_leads
from holter.model.episodes import KINDS, Episode
from holter.model.findings import Finding
from holter.model.grading import size_of
from holter.model.leads import Lead
from holter.report import words
from holter.report.context import ReportContext
from holter.report.traces import STRIP_S, Event

_RUNS = {"ventricular": "Fastest ventricular run", "supraventricular": "Fastest supraventricular run"}
_WHOLE_STRIPS = 2  # an input that fits in so many is printed whole
_SINGLES = {"V": "ventricular_ectopy", "S": "supraventricular_ectopy", "P": "paced"}  # and their findings


def highlights(context: ReportContext) -> list[Event]:
    """The findings first. Several may be the same event."""
    start, stop, size = context.study.start, context.study.stop, round(STRIP_S * context.rate_hz)
    if stop - start <= _WHOLE_STRIPS * size:
        return list(_whole(context, range(start, stop, size)))
    of_episodes = dict(_episodes(context))
    found = [_of_finding(context, finding, of_episodes) for finding in context.findings]
    others = [*of_episodes.values(), *_fastest_runs(context), *_extremes(context), *_single_beats(context)]
    events = [event._replace(findings=(place,)) for place, event in enumerate(found)]
    events += [event for event in others if event not in found]
    return events or [Event("beginning", "The beginning", start, start)]


def _whole(context: ReportContext, firsts: range) -> Iterator[Event]:
    title = "The whole input" + ", part {} of {}" * (len(firsts) > 1)
    moments = [round(finding.start_s * context.rate_hz) for finding in context.findings]
    parts = [min(max(at - firsts.start, 0) // firsts.step, len(firsts) - 1) for at in moments]
    for number, at in enumerate(firsts):
        named = title.format(number + 1, len(firsts))
        findings = tuple(place for place, part in enumerate(parts) if part == number)
        yield Event("whole", named, at, at + firsts.step, exact=True, findings=findings)


def _of_finding(context: ReportContext, finding: Finding, of_episodes: dict[Episode, Event]) -> Event:
    at = round(finding.start_s * context.rate_hz)
    for episode in worst_first(context, finding.kind) if finding.kind in KINDS else ():
        if episode.start == at:
            title = f"{words.TITLES[episode.kind]}: {describe(context, episode)}"
            return of_episodes.get(episode) or _episode_event(context, episode, title)
    shown = min(round((STRIP_S - 2) * context.rate_hz), context.study.stop - at)
    leads = _limb_leads(context) if finding.kind == "lead_reversal" else None
    event = Event(finding.kind, finding.text.removesuffix("."), at, at + shown, leads)
    return event._replace(filter="none") if finding.kind == "st" else event


def _limb_leads(context: ReportContext) -> list[Lead]:
    """With V6, against which they are judged."""
    columns = standard_leads(context.study.signal.channels)
    wanted = [(columns[name],) * 2 for name in ("i", "ii", "v6") if name in columns]
    return [lead for channels in wanted for lead in context.traces.leads if lead.channels == channels]


def _extreme_span(context: ReportContext, key: str) -> tuple[int, int]:
    """The intervals whose mean is the lowest or the highest rate."""
    at = round(context.summary["heart_rate_bpm"][f"{key}_at_s"] * context.rate_hz)
    middle, samples = int(context.beat_samples.searchsorted(at)), context.beat_samples
    start = int(samples[max(middle - EXTREME_INTERVALS // 2, 0)])
    return start, int(samples[min(middle + EXTREME_INTERVALS // 2, len(samples) - 1)])


def extreme_setting(context: ReportContext, key: str) -> str:
    """What the lowest or the highest rate was part of, if it would otherwise pass for a sinus rate."""
    start, stop = _extreme_span(context, key)
    if key == "min" and any(start <= pause.start < stop for pause in context.episodes["pause"]):
        return " across a pause"
    return f" in {rhythm}" if (rhythm := context.rhythms.during(start, stop)) else ""


def _extremes(context: ReportContext) -> Iterator[Event]:
    rates = context.summary["heart_rate_bpm"]
    for key, name in (("min", "Lowest"), ("max", "Highest")):
        if rates[key] is not None:
            at = round(rates[f"{key}_at_s"] * context.rate_hz)
            rate = f"{rates[key]:.0f} bpm{extreme_setting(context, key)}"
            title = f"{name} heart rate: {rate}, the mean of {EXTREME_INTERVALS} intervals{context.doing(at)}"
            yield Event(f"{name.lower()}_rate", title, at, at, averaged=_extreme_span(context, key))
    if not context.episodes["pause"] and (longest := longest_rr(context)):
        start, stop = longest
        yield Event(
            "longest_rr", f"Longest RR interval: {(stop - start) / context.rate_hz:.2f} s", start, stop
        )


def longest_rr(context: ReportContext) -> tuple[int, int] | None:
    beats = context.study.beats
    if (beats["rr_samples"] == ABSENT).all():
        return None
    beat = beats[beats["rr_samples"].argmax()]
    return int(beat["sample"] - beat["rr_samples"]), int(beat["sample"])


def _episodes(context: ReportContext) -> Iterator[tuple[Episode, Event]]:
    for kind, name in words.TITLES.items():
        episodes = worst_first(context, kind)
        for rank, episode in enumerate(episodes[: KINDS[kind].strips]):
            most = KINDS[kind].worst.replace("most beats", "longest")
            place = f" ({('', 'second ', 'third ')[rank]}{most} of {len(episodes):,})" * (len(episodes) > 1)
            title = f"{name}{place}: {describe(context, episode)}"
            yield episode, _episode_event(context, episode, title)


def _episode_event(context: ReportContext, episode: Episode, title: str) -> Event:
    if episode.kind == "st":
        return _st_event(context, episode, title)
    return Event(episode.kind, title, episode.start, episode.stop)


def _fastest_runs(context: ReportContext) -> Iterator[Event]:
    for key, name in _RUNS.items():
        if context.summary[key]["runs"] > 1:
            run = context.summary[key]["fastest_run"]
            start, stop = (
                round(s * context.rate_hz) for s in (run["start_s"], run["start_s"] + run["duration_s"])
            )
            yield Event(
                "fastest_run", f"{name}: {run['beats']} beats at {run['rate_bpm']:.0f} bpm", start, stop
            )


def worst_first(context: ReportContext, kind: str) -> list[Episode]:
    return sorted(context.episodes[kind], key=lambda e: (-size_of(e), e.start))


def describe(context: ReportContext, episode: Episode) -> str:
    if episode.kind in ("pause", "couplet"):
        return episode.detail + context.doing(episode.start)
    detail = episode.detail + " from usual" * (episode.kind == "st")  # not from the isoelectric line
    return ", ".join(filter(None, (wording.length(context.length_s(episode)), detail))) + context.doing(
        episode.start
    )


def _st_event(context: ReportContext, episode: Episode, title: str) -> Event:
    """At the shift's peak, in its own lead, with no filter that could bend it."""
    averages, leads = context.study.averages, context.traces.usual_leads
    column = [channel.name for channel in context.study.signal.channels].index(episode.lead or "")
    inside = averages[(episode.start <= averages["start"]) & (averages["stop"] <= episode.stop)]
    levels = inside["st"][:, column] * np.sign(episode.shift_uv or 0)
    at = episode.start if np.isnan(levels).all() else int(inside["sample"][np.nanargmax(levels)])
    lead = next(lead for lead in context.traces.leads if lead.channels == (column, column))
    shown = [lead, *(other for other in leads if other != lead)][: len(leads)]
    return Event("st", title, at, at, shown, "none")


def _single_beats(context: ReportContext) -> Iterator[Event]:
    """One from the middle of the commonest template of each label, on its own if there is such a one."""
    beats = context.study.beats
    for label, finding in _SINGLES.items():
        chosen = beats["label"] == label
        if not chosen.any() or finding in context.rejected:
            continue
        alone = chosen & ~np.roll(chosen, 1) & ~np.roll(chosen, -1)
        if label != "P" and not alone.any() and context.summary[words.LABELS[label]]["runs"]:
            continue  # the run has its strip
        chosen = alone if alone.any() and label != "P" else chosen
        templates = beats["template"][chosen].clip(0)
        samples = beats["sample"][chosen][templates == np.bincount(templates).argmax()]
        at, count = int(samples[len(samples) // 2]), context.summary["counts"][label]
        title = f"{words.LABELS[label].capitalize()} beat" + f" (one of {count:,})" * (count > 1)
        yield Event(f"beat_{label}", title, at, at)
