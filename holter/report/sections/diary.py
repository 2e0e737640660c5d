"""The diary: each marker and note, beside the rhythm at that moment."""

from collections import Counter
from functools import partial

from holter.model.beats import ABSENT
from holter.report import words
from holter.report.context import ReportContext
from holter.report.drawing.flow import Block, Section, paragraph, space
from holter.report.drawing.page import BODY_PT, WIDTH_MM, Page
from holter.report.sections.strips import strip_blocks
from holter.report.strip_plan import merged
from holter.report.traces import Event

_AROUND_S = 30
_MOST_STRIPS = 50
_COLUMNS_MM = (0.5, 33, 108, WIDTH_MM + 3)
_LINE_MM, _TITLE_MM = 3.6, WIDTH_MM - 40


def diary_sections(context: ReportContext) -> list[Section]:
    rows, events = [], []
    for number, (sample, text) in enumerate(context.study.diary, 1):
        cells = (context.timeline.dated(sample), text or "Marker", _rhythm(context, sample))
        title = context.fonts.shortened(f"Diary entry {number}: {cells[1]}", _TITLE_MM, BODY_PT, True)
        events.append(Event("marker", title, sample, sample))
        columns = [
            context.fonts.wrapped(cell, right - left - 3, BODY_PT)
            for cell, left, right in zip(cells, _COLUMNS_MM, _COLUMNS_MM[1:], strict=False)
        ]
        for line in range(max(map(len, columns))):
            rows.append(
                Block(_LINE_MM, partial(_draw_line, ["".join(c[line : line + 1]) for c in columns], False))
            )
        rows.append(Block(1.6, lambda page, top: page.rule(top + 0.8, 0.08)))
    heads = ["Time", "Entry", f"Within {_AROUND_S} s of it"]
    note = "A bar on top of the strip marks the entry's moment."
    note += f" Only the first {_MOST_STRIPS} have one." * (len(events) > _MOST_STRIPS)
    each = (strip for event in events[:_MOST_STRIPS] for strip in merged(context, [event]))
    strips = [block._replace(floats=False) for strip in each for block in strip_blocks(context, strip)]
    return [
        Section("Diary", rows, [Block(_LINE_MM + 0.5, partial(_draw_line, heads, True))]),
        Section("Diary strips", strips, [*paragraph(context.fonts, note), space(1)]),
    ]


def _draw_line(cells: list[str], bold: bool, page: Page, top: float) -> None:
    for cell, x in zip(cells, _COLUMNS_MM, strict=False):
        page.text(x, top + 2.7, cell, bold=bold)


def _rhythm(context: ReportContext, sample: int) -> str:
    analysis, reach = context.study.analysis, _AROUND_S * context.rate_hz
    start, stop = sample - reach, sample + reach
    beats = analysis._beats[slice(*context.beat_samples.searchsorted((start, stop)))]
    rr_samples, counts = beats["rr_samples"][beats["rr_samples"] != ABSENT], Counter(beats["label"].tolist())
    rate = f"Mean {60 * context.rate_hz / rr_samples.mean():.0f} bpm" if len(rr_samples) else "No rate"
    labels = ", ".join(f"{counts[label]} {name}" for label, name in words.LABELS.items() if counts[label])
    kinds = {episode.kind for episode in analysis.episodes if episode.start < stop and start < episode.stop}
    found = [name for kind, name in words.TITLES.items() if kind in kinds]
    return ". ".join([rate + context.doing(sample), f"Beats: {labels or 'none found'}", *found]) + "."
