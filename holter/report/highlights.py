"""Chooses the strips: each extreme, and the worst episodes of each kind."""

import re
from collections.abc import Iterator

import numpy as np

from holter.model.beats import ABSENT, Episode
from holter.report import words
from holter.report.context import ReportContext
from holter.report.drawing.flow import Section, paragraph, space
from holter.report.sections.strips import STRIP_S, Wish, strip

_STRIPS_OF_KIND = {"vf": 3, "vt": 3, "pause": 3, "af": 2, "svt": 2, "st": 2, "lead_off": 0, "gap": 0}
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


def strip_section(subject: ReportContext) -> Section:
    start, stop, size = subject.study.start, subject.study.stop, round(STRIP_S * subject.rate_hz)
    if stop - start <= _WHOLE_STRIPS * size:
        firsts = range(start, stop, size)
        title = "The whole input" + ", part {} of {}" * (len(firsts) > 1)
        wishes = [
            Wish(title.format(n, len(firsts)), at, at + size, exact=True) for n, at in enumerate(firsts, 1)
        ]
    else:
        wishes = [*_extremes(subject), *_episodes(subject), *_single_beats(subject)]
        wishes = wishes or [Wish("The beginning", start, start)]
    legend = [*paragraph(subject.lettering, LEGEND), space(1)]
    return Section("Strips", [strip(subject, wish) for wish in wishes], legend)


def _extremes(subject: ReportContext) -> Iterator[Wish]:
    rates = subject.summary["heart_rate_bpm"]
    for key, name in (("min", "Lowest"), ("max", "Highest")):
        if rates[key] is not None:
            at = round(rates[f"{key}_at_s"] * subject.rate_hz)
            yield Wish(
                f"{name} heart rate: {rates[key]:.0f} bpm, the mean of the intervals around here", at, at
            )
    if not subject.episodes["pause"] and (longest := longest_rr(subject)):
        start, stop = longest
        yield Wish(f"Longest RR interval: {(stop - start) / subject.rate_hz:.2f} s", start, stop)


def longest_rr(subject: ReportContext) -> tuple[int, int] | None:
    beats = subject.study.analysis.beats
    if (beats["rr_samples"] == ABSENT).all():
        return None
    beat = beats[beats["rr_samples"].argmax()]
    return int(beat["sample"] - beat["rr_samples"]), int(beat["sample"])


def _episodes(subject: ReportContext) -> Iterator[Wish]:
    shown = set()
    for kind, name in words.KINDS.items():
        episodes = worst_first(subject, kind)
        for rank, episode in enumerate(episodes[: _STRIPS_OF_KIND.get(kind, 1)]):
            most = "largest" if kind == "st" else "fastest" if kind == "couplet" else "longest"
            place = f" ({('', 'second ', 'third ')[rank]}{most} of {len(episodes):,})" * (len(episodes) > 1)
            title = f"{name}{place}: {describe(subject, episode)}"
            shown.add(episode.start)
            yield (
                _st_wish(subject, episode, title)
                if kind == "st"
                else Wish(title, episode.start, episode.stop)
            )
    for key, name in _RUNS.items():
        if (run := subject.summary[key]["fastest_run"]) is not None:
            start, stop = (
                round(s * subject.rate_hz) for s in (run["start_s"], run["start_s"] + run["duration_s"])
            )
            if start not in shown:
                yield Wish(f"{name}: {run['beats']} beats at {run['rate_bpm']:.0f} bpm", start, stop)


def worst_first(subject: ReportContext, kind: str) -> list[Episode]:
    """The longest; but runs go by their beats, pairs by their rate, and ST shifts by their size."""
    counts_beats = kind in ("vt", "svt", "slow_v_run", "slow_s_run")
    pattern = r"^(\d+) beats" if counts_beats else {"st": r"(\d+) µV$", "couplet": r"(\d+) bpm$"}.get(kind)
    if pattern is None:
        return subject.episodes[kind]
    ranks = {
        e: int(found[1]) if (found := re.search(pattern, e.detail)) else 0 for e in subject.episodes[kind]
    }
    return sorted(ranks, key=lambda episode: (-ranks[episode], episode.start))


def describe(subject: ReportContext, episode: Episode) -> str:
    if episode.kind in ("pause", "couplet"):
        return episode.detail
    detail = episode.detail + " from usual" * (episode.kind == "st")  # not from the isoelectric line
    return ", ".join(filter(None, (words.length(subject.length_s(episode)), detail)))


def _st_wish(subject: ReportContext, episode: Episode, title: str) -> Wish:
    """At the shift's peak, in its own lead, with no filter that could bend it."""
    averages, leads = subject.study.averages, subject.tracer.usual_leads
    name, _, shift = episode.detail.rpartition(": ")
    column = [channel.name for channel in subject.study.signal.channels].index(name)
    inside = averages[(episode.start <= averages["start"]) & (averages["stop"] <= episode.stop)]
    levels = inside["st"][:, column] * (1 if shift.startswith("elevation") else -1)
    at = episode.start if np.isnan(levels).all() else int(inside["sample"][np.nanargmax(levels)])
    lead = next(lead for lead in subject.tracer.leads if lead.channels == (column, column))
    return Wish(
        title, at, at, [lead, *(other for other in leads if other != lead)][: len(leads)], monitor=False
    )


def _single_beats(subject: ReportContext) -> Iterator[Wish]:
    """One from the middle of the commonest template of each label, on its own if there is such a one."""
    beats = subject.study.analysis.beats
    for label in "VSP":
        chosen = beats["label"] == label
        if not chosen.any():
            continue
        alone = chosen & ~np.roll(chosen, 1) & ~np.roll(chosen, -1)
        chosen = alone if alone.any() and label != "P" else chosen
        templates = beats["template"][chosen].clip(0)
        samples = beats["sample"][chosen][templates == np.bincount(templates).argmax()]
        at, count = int(samples[len(samples) // 2]), subject.summary["counts"][label]
        yield Wish(f"{words.LABELS[label].capitalize()} beat" + f" (one of {count:,})" * (count > 1), at, at)
