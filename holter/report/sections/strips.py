"""A labelled strip on ECG paper, with a line of what came before and after it."""

from collections.abc import Iterator
from string import ascii_lowercase

from holter.model.beats import ABSENT
from holter.model.leads import Lead
from holter.report import words
from holter.report.context import ReportContext
from holter.report.drawing import paper
from holter.report.drawing.flow import Block, Section, paragraph, space
from holter.report.drawing.page import BODY_PT, FAINT, SHADE, SMALL_PT, WIDTH_MM, Page
from holter.report.drawing.paper import LEAD_IN_MM, MM_PER_S
from holter.report.strip_plan import Strip, plan
from holter.report.traces import STRIP_LEADS, STRIP_S, Event, Trace, envelope, extent

_CONTEXT_S = 42
_TALLEST_LEAD_MM = {1: 60, 2: 60, 3: 45}  # by the number of leads, so that any strip fits on a page
_TITLE_MM, _SCALE_MM, _CONTEXT_MM, _AFTER_MM = 3.5, 3.4, 7, 2
_TITLE_WIDTH_MM = WIDTH_MM - 36
_MOST_TITLES = 8  # in a strip's own block; more lines than these may part from it
LABELS_MM = 5.5
_RR_TEXT_MM = 5.2  # an interval that is narrower has no room for its figure
_LEGEND = (
    "Above each strip: the beats' labels ("
    + ", ".join(" ".join(pair) for pair in words.LABELS.items())
    + "), "
    "RR intervals in ms, and ▼ at a pacing spike. A bar on top marks the event in bold, and bars at "
    "the foot lost samples. The pulse is 1 mV. The thin line shows the first lead around the strip, to no "
    "scale."
)

_Title = tuple[str, str, bool]  # a line, its time, and whether it is bold


def strip_section(context: ReportContext) -> Section:
    blocks = [block for strip in plan(context).printed for block in strip_blocks(context, strip)]
    return Section("Strips", blocks, [*paragraph(context.fonts, _LEGEND), space(1)], repeats_legend=False)


def strip_blocks(context: ReportContext, strip: Strip) -> list[Block]:
    """One for each row of up to three leads."""
    event, size = strip.events[0], round(STRIP_S * context.rate_hz)
    leads = event.leads or context.traces.usual_leads
    count = -(-len(leads) // STRIP_LEADS)
    groups = [leads[n * len(leads) // count : (n + 1) * len(leads) // count] for n in range(count)]
    parts = [(strip.first + row * size, group) for row in range(strip.rows) for group in groups]
    titles = list(_titles(context, strip))
    blocks = [_title_block(title) for title in titles[:-_MOST_TITLES]]
    titles = titles[-_MOST_TITLES:]
    for number, (first, group) in enumerate(parts, 1):
        if number > 1:
            name = context.fonts.shortened(event.title, _TITLE_WIDTH_MM - 25, BODY_PT)
            titles = [(f"{name}, part {number} of {len(parts)}", "", False)]
        trace = context.traces.read(first, STRIP_S, group, event.filter)
        has_context = context.timeline.duration_s > 2 * STRIP_S and strip.rows == 1 and number == len(parts)
        blocks.append(_row(context, event, titles, trace, has_context))
    return [blocks[0]._replace(findings=strip.findings, floats=len(blocks) == 1), *blocks[1:]]


def _titles(context: ReportContext, strip: Strip) -> Iterator[_Title]:
    for place, event in enumerate(strip.events):
        is_beyond = place and not 0 <= event.start - strip.first <= STRIP_S * context.rate_hz
        title = event.title + (" (its time lies outside this strip)" if is_beyond else "")
        lines = context.fonts.wrapped(title, _TITLE_WIDTH_MM, BODY_PT, not place)
        for number, line in enumerate(lines):
            yield line, "" if number else context.timeline.dated(event.start), not place


def _title_block(title: _Title) -> Block:
    def draw(page: Page, top: float) -> None:
        line, time, bold = title
        page.text(WIDTH_MM, top + 3, time, align="right", bold=bold)
        page.text(0, top + 3, line, bold=bold)

    return Block(_TITLE_MM, draw)


def _row(
    context: ReportContext, event: Event, titles: list[_Title], trace: Trace, has_context: bool
) -> Block:
    heights_mm, gain = paper.heights_mm(trace, _TALLEST_LEAD_MM[len(trace.leads)])
    (baselines, grid_mm), start = paper.stacked(heights_mm, gain), trace.start

    def draw(page: Page, top: float) -> None:
        for title in titles:
            _title_block(title).draw(page, top)
            top += _TITLE_MM
        top += LABELS_MM + 0.5
        draw_labels(page, context, trace, top, LEAD_IN_MM)
        paper.draw_grid(page, (0, top, WIDTH_MM, grid_mm))
        draw_spikes(page, context, trace, top + 1.8)  # clear of the labels and the event's bar
        if not event.exact:
            left, right = (MM_PER_S * (at - start) / context.rate_hz for at in (event.start, event.stop))
            ends = LEAD_IN_MM + max(left, 0) - 0.8, min(LEAD_IN_MM + right + 0.8, WIDTH_MM)
            page.line(ends, (top + 0.35, top + 0.35), 0.7)
        names, key = _names(page, trace.leads)
        for lead, name, baseline, row in zip(trace.leads, names, baselines, heights_mm, strict=True):
            paper.draw_name(page, 1, top + baseline + 3.4, name)
            if lead.in_millivolts:
                paper.draw_pulse(page, top + baseline, gain)
            page.line(LEAD_IN_MM + MM_PER_S * trace.times_s, top + baseline - row, paper.TRACE_MM)
        top += grid_mm
        paper.draw_losses(page, LEAD_IN_MM + MM_PER_S * trace.lost_s, top)
        scale = paper.scale_words(trace, gain)
        room_mm = WIDTH_MM - page.fonts.width_mm(scale, SMALL_PT, bold=True) - 2
        origin = page.fonts.shortened(f"From {context.timeline.at(start)}{key}", room_mm, SMALL_PT)
        page.text(0, top + 2.7, origin, SMALL_PT, grey=FAINT)
        page.text(WIDTH_MM, top + 2.7, scale, SMALL_PT, align="right", bold=gain != paper.MM_PER_MV)
        if has_context:
            _draw_context(page, context, trace, top + _SCALE_MM)

    above_mm = len(titles) * _TITLE_MM + LABELS_MM + 0.5
    return Block(above_mm + grid_mm + _SCALE_MM + has_context * _CONTEXT_MM + _AFTER_MM, draw)


def draw_labels(page: Page, context: ReportContext, trace: Trace, bottom: float, left: float) -> None:
    """Each beat's label and the interval before it."""
    analysis, mm_per_sample = context.study.analysis, MM_PER_S / context.rate_hz
    ends = (trace.start, trace.start + (WIDTH_MM - left) / mm_per_sample)
    beats = analysis._beats[slice(*context.beat_samples.searchsorted(ends))]
    for sample, label, rr_samples in beats[["sample", "label", "rr_samples"]].tolist():
        x, rr_mm = left + (sample - trace.start) * mm_per_sample, rr_samples * mm_per_sample
        page.text(x, bottom - 0.9, label, 7, align="center", bold=label != "N")
        if rr_samples != ABSENT and rr_mm > _RR_TEXT_MM and x - rr_mm >= left:
            rr_ms = f"{1000 * rr_samples / context.rate_hz:.0f}"
            page.text(x - rr_mm / 2, bottom - 3.1, rr_ms, 5.5, align="center", grey=FAINT)


def draw_spikes(page: Page, context: ReportContext, trace: Trace, y: float) -> None:
    xs = LEAD_IN_MM + (context.study.analysis.spikes["pace"] - trace.start) * MM_PER_S / context.rate_hz
    page.marks(xs[(xs >= LEAD_IN_MM) & (xs < WIDTH_MM)], y, "triangle", 1.5)


def _names(page: Page, leads: list[Lead]) -> tuple[list[str], str]:
    """Names that would reach the trace give way to letters, and a key to those."""
    names = [lead.name for lead in leads]
    if max(page.fonts.width_mm(name, SMALL_PT, bold=True) for name in names) < LEAD_IN_MM - 1.5:
        return names, ""
    letters = [f"({letter})" for letter in ascii_lowercase[: len(names)]]
    return letters, "".join(f" · {letter} {name}" for letter, name in zip(letters, names, strict=True))


def _draw_context(page: Page, context: ReportContext, shown: Trace, top: float) -> None:
    length_s = min(_CONTEXT_S, context.timeline.duration_s)
    start = context.traces.around(shown.start, (length_s - STRIP_S) / 2, length_s)
    trace = context.traces.read(start, length_s, shown.leads[:1])
    mm_per_s = (WIDTH_MM - LEAD_IN_MM) / length_s
    left = LEAD_IN_MM + (shown.start - start) / context.rate_hz * mm_per_s
    page.boxes([(left, top, STRIP_S * mm_per_s, _CONTEXT_MM)], SHADE)
    page.text(0, top + _CONTEXT_MM / 2 + 0.8, f"{length_s:.0f} s", SMALL_PT, grey=FAINT)
    times_s, values = envelope(trace.times_s, trace.values[0], 0.02)
    low, high = extent(values)
    # A flat line is not stretched until its noise looks like beats.
    span = max(high - low, 1 if trace.leads[0].in_millivolts else 1e-12)
    y = top + _CONTEXT_MM / 2 - (values - (low + high) / 2) * (_CONTEXT_MM - 1) / span
    page.line(LEAD_IN_MM + mm_per_s * times_s, y, 0.12)
