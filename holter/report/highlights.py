"""Chooses the strips: each finding, each extreme, and the worst episodes of each kind."""

from collections.abc import Iterable, Iterator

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
from holter.report.drawing.flow import Section, paragraph, space
from holter.report.sections.strips import STRIP_S, StripRequest, strip

_RUNS = {"ventricular": "Fastest ventricular run", "supraventricular": "Fastest supraventricular run"}
_WHOLE_STRIPS = 2  # an input that fits in so many is printed whole
LEGEND = (
    "Above each strip: the beats' labels ("
    + ", ".join(" ".join(pair) for pair in words.LABELS.items())
    + "), "
    "RR intervals in ms, and ▼ at a pacing spike. A bar on top marks the event, and bars at "
    "the foot lost samples. The pulse is 1 mV. The thin line shows the first lead around the strip, to no "
    "scale."
)


def strip_section(context: ReportContext) -> Section:
    start, stop, size = context.study.start, context.study.stop, round(STRIP_S * context.rate_hz)
    if stop - start <= _WHOLE_STRIPS * size:
        firsts = range(start, stop, size)
        title = "The whole input" + ", part {} of {}" * (len(firsts) > 1)
        requests = [
            StripRequest(title.format(n, len(firsts)), at, at + size, exact=True)
            for n, at in enumerate(firsts, 1)
        ]
        moments = [round(finding.start_s * context.rate_hz) for finding in context.findings]
        places = [min(max(at - start, 0) // size, len(requests) - 1) for at in moments]
    else:
        of_episodes = dict(_episodes(context))
        requests = [_of_finding(context, finding, of_episodes) for finding in context.findings]
        places = list(range(len(requests)))
        others = [*_extremes(context), *of_episodes.values(), *_fastest_runs(context, of_episodes)]
        requests += [request for request in (*others, *_single_beats(context)) if request not in requests]
        requests = requests or [StripRequest("The beginning", start, start)]
    blocks = [
        strip(context, request)._replace(findings=[n for n, place in enumerate(places) if place == index])
        for index, request in enumerate(requests)
    ]
    legend = [*paragraph(context.fonts, LEGEND), space(1)]
    return Section("Strips", blocks, legend)


def _of_finding(
    context: ReportContext, finding: Finding, of_episodes: dict[Episode, StripRequest]
) -> StripRequest:
    at = round(finding.start_s * context.rate_hz)
    for episode in worst_first(context, finding.kind) if finding.kind in KINDS else ():
        if episode.start == at:
            title = f"{words.TITLES[episode.kind]}: {describe(context, episode)}"
            return of_episodes.get(episode) or _episode_request(context, episode, title)
    shown = min(round((STRIP_S - 2) * context.rate_hz), context.study.stop - at)
    leads = _limb_leads(context) if finding.kind == "lead_reversal" else None
    return StripRequest(finding.text.removesuffix("."), at, at + shown, leads, monitor=finding.kind != "st")


def _limb_leads(context: ReportContext) -> list[Lead]:
    """With V6, against which they are judged."""
    columns = standard_leads(context.study.signal.channels)
    wanted = [(columns[name],) * 2 for name in ("i", "ii", "v6") if name in columns]
    return [lead for channels in wanted for lead in context.traces.leads if lead.channels == channels]


def extreme_setting(context: ReportContext, key: str) -> str:
    """What the lowest or the highest rate was part of, if it would otherwise pass for a sinus rate."""
    at = round(context.summary["heart_rate_bpm"][f"{key}_at_s"] * context.rate_hz)
    middle, samples = int(context.beat_samples.searchsorted(at)), context.beat_samples
    start = int(samples[max(middle - EXTREME_INTERVALS // 2, 0)])
    stop = int(samples[min(middle + EXTREME_INTERVALS // 2, len(samples) - 1)])
    if key == "min" and any(start <= pause.start < stop for pause in context.episodes["pause"]):
        return " across a pause"
    return f" in {rhythm}" if (rhythm := context.rhythms.during(start, stop)) else ""


def _extremes(context: ReportContext) -> Iterator[StripRequest]:
    rates = context.summary["heart_rate_bpm"]
    for key, name in (("min", "Lowest"), ("max", "Highest")):
        if rates[key] is not None:
            at = round(rates[f"{key}_at_s"] * context.rate_hz)
            rate = f"{rates[key]:.0f} bpm{extreme_setting(context, key)}"
            yield StripRequest(f"{name} heart rate: {rate}, the mean of the intervals around here", at, at)
    if not context.episodes["pause"] and (longest := longest_rr(context)):
        start, stop = longest
        yield StripRequest(f"Longest RR interval: {(stop - start) / context.rate_hz:.2f} s", start, stop)


def longest_rr(context: ReportContext) -> tuple[int, int] | None:
    beats = context.study.analysis.beats
    if (beats["rr_samples"] == ABSENT).all():
        return None
    beat = beats[beats["rr_samples"].argmax()]
    return int(beat["sample"] - beat["rr_samples"]), int(beat["sample"])


def _episodes(context: ReportContext) -> Iterator[tuple[Episode, StripRequest]]:
    for kind, name in words.TITLES.items():
        episodes = worst_first(context, kind)
        for rank, episode in enumerate(episodes[: KINDS[kind].strips]):
            most = KINDS[kind].worst.replace("most beats", "longest")
            place = f" ({('', 'second ', 'third ')[rank]}{most} of {len(episodes):,})" * (len(episodes) > 1)
            title = f"{name}{place}: {describe(context, episode)}"
            yield episode, _episode_request(context, episode, title)


def _episode_request(context: ReportContext, episode: Episode, title: str) -> StripRequest:
    if episode.kind == "st":
        return _st_request(context, episode, title)
    return StripRequest(title, episode.start, episode.stop)


def _fastest_runs(context: ReportContext, episodes: Iterable[Episode]) -> Iterator[StripRequest]:
    shown = {episode.start for episode in episodes}
    for key, name in _RUNS.items():
        if (run := context.summary[key]["fastest_run"]) is not None:
            start, stop = (
                round(s * context.rate_hz) for s in (run["start_s"], run["start_s"] + run["duration_s"])
            )
            if start not in shown:
                yield StripRequest(f"{name}: {run['beats']} beats at {run['rate_bpm']:.0f} bpm", start, stop)


def worst_first(context: ReportContext, kind: str) -> list[Episode]:
    return sorted(context.episodes[kind], key=lambda e: (-size_of(e), e.start))


def describe(context: ReportContext, episode: Episode) -> str:
    if episode.kind in ("pause", "couplet"):
        return episode.detail
    detail = episode.detail + " from usual" * (episode.kind == "st")  # not from the isoelectric line
    return ", ".join(filter(None, (wording.length(context.length_s(episode)), detail)))


def _st_request(context: ReportContext, episode: Episode, title: str) -> StripRequest:
    """At the shift's peak, in its own lead, with no filter that could bend it."""
    averages, leads = context.study.averages, context.traces.usual_leads
    column = [channel.name for channel in context.study.signal.channels].index(episode.lead or "")
    inside = averages[(episode.start <= averages["start"]) & (averages["stop"] <= episode.stop)]
    levels = inside["st"][:, column] * np.sign(episode.shift_uv or 0)
    at = episode.start if np.isnan(levels).all() else int(inside["sample"][np.nanargmax(levels)])
    lead = next(lead for lead in context.traces.leads if lead.channels == (column, column))
    return StripRequest(
        title, at, at, [lead, *(other for other in leads if other != lead)][: len(leads)], monitor=False
    )


def _single_beats(context: ReportContext) -> Iterator[StripRequest]:
    """One from the middle of the commonest template of each label, on its own if there is such a one."""
    beats = context.study.analysis.beats
    for label in "VSP":
        chosen = beats["label"] == label
        if not chosen.any():
            continue
        alone = chosen & ~np.roll(chosen, 1) & ~np.roll(chosen, -1)
        chosen = alone if alone.any() and label != "P" else chosen
        templates = beats["template"][chosen].clip(0)
        samples = beats["sample"][chosen][templates == np.bincount(templates).argmax()]
        at, count = int(samples[len(samples) // 2]), context.summary["counts"][label]
        yield StripRequest(
            f"{words.LABELS[label].capitalize()} beat" + f" (one of {count:,})" * (count > 1), at, at
        )
