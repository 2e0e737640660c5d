"""A labelled strip on ECG paper, with a line of what came before and after it."""

from string import ascii_lowercase
from typing import NamedTuple

from holter.model.beats import ABSENT
from holter.model.leads import Lead
from holter.report.context import ReportContext
from holter.report.drawing import paper
from holter.report.drawing.flow import Block
from holter.report.drawing.page import FAINT, SHADE, SMALL_PT, WIDTH_MM, Page
from holter.report.drawing.paper import LEAD_IN_MM, MM_PER_S
from holter.report.traces import Trace, envelope, extent

STRIP_S = (WIDTH_MM - LEAD_IN_MM) / MM_PER_S
_CONTEXT_S = 42
_TALLEST_LEAD_MM = {1: 60, 2: 60, 3: 45}  # by the number of leads, so that any strip fits on a page
_CAPTION_MM, _CONTEXT_MM, _AFTER_MM = 4.5, 9, 3
LABELS_MM = 5.5
_RR_TEXT_MM = 5.2  # an interval that is narrower has no room for its figure


class StripRequest(NamedTuple):
    """A strip to print. Its event lasts from `start` to `stop`."""

    title: str
    start: int
    stop: int
    leads: list[Lead] | None = None
    monitor: bool = True
    exact: bool = False  # the strip begins at `start`, and not around it


def strip(context: ReportContext, request: StripRequest) -> Block:
    traces, rate_hz = context.traces, context.rate_hz
    before_s = max((STRIP_S - (request.stop - request.start) / rate_hz) / 2, 1)
    start = request.start if request.exact else traces.around(request.start, before_s, STRIP_S)
    trace = traces.read(start, STRIP_S, request.leads or traces.usual_leads, monitor=request.monitor)
    heights_mm, gain = paper.heights_mm(trace, _TALLEST_LEAD_MM[len(trace.leads)])
    lanes = [paper.lane_for(row, gain) for row in heights_mm]
    grid_mm = sum(lane.height_mm for lane in lanes)
    has_context = context.timeline.duration_s > 2 * STRIP_S

    def draw(page: Page, top: float) -> None:
        time = context.timeline.dated(request.start)
        page.text(WIDTH_MM, top + 3.2, time, align="right", bold=True)
        page.text(0, top + 3.2, page.fonts.shortened(request.title, WIDTH_MM - 36, 7.5, True), bold=True)
        top += _CAPTION_MM + LABELS_MM
        draw_labels(page, context, trace, top, LEAD_IN_MM)
        paper.draw_grid(page, (0, top, WIDTH_MM, grid_mm))
        draw_spikes(page, context, trace, top + 1.8)  # clear of the labels and the event's bar
        if not request.exact:
            left, right = (
                LEAD_IN_MM + MM_PER_S * (at - start) / rate_hz for at in (request.start, request.stop)
            )
            page.line((left - 0.8, min(right + 0.8, WIDTH_MM)), (top + 0.35, top + 0.35), 0.7)
        names, key = _names(page, trace.leads)
        for lead, name, lane, row in zip(trace.leads, names, lanes, heights_mm, strict=True):
            paper.draw_name(page, 1, top + lane.above_mm + 3.4, name)
            if lead.in_millivolts:
                paper.draw_pulse(page, top + lane.above_mm, gain)
            page.line(LEAD_IN_MM + MM_PER_S * trace.times_s, top + lane.above_mm - row, paper.TRACE_MM)
            top += lane.height_mm
        paper.draw_losses(page, LEAD_IN_MM + MM_PER_S * trace.lost_s, top)
        scale = paper.scale_words(trace, gain)
        room_mm = WIDTH_MM - page.fonts.width_mm(scale, SMALL_PT, bold=True) - 2
        origin = page.fonts.shortened(f"From {context.timeline.at(start)}{key}", room_mm, SMALL_PT)
        page.text(0, top + 2.7, origin, SMALL_PT, grey=FAINT)
        page.text(WIDTH_MM, top + 2.7, scale, SMALL_PT, align="right", bold=gain != paper.MM_PER_MV)
        if has_context:
            _draw_context(page, context, trace, top + 3.8)

    return Block(_CAPTION_MM + LABELS_MM + grid_mm + 3.8 + has_context * _CONTEXT_MM + _AFTER_MM, draw)


def draw_labels(page: Page, context: ReportContext, trace: Trace, bottom: float, left: float) -> None:
    """Each beat's label and the interval before it."""
    analysis, mm_per_sample = context.study.analysis, MM_PER_S / context.rate_hz
    ends = (trace.start, trace.start + (WIDTH_MM - left) / mm_per_sample)
    beats = analysis.beats[slice(*context.beat_samples.searchsorted(ends))]
    for sample, label, rr_samples in beats[["sample", "label", "rr_samples"]].tolist():
        x, rr_mm = left + (sample - trace.start) * mm_per_sample, rr_samples * mm_per_sample
        page.text(x, bottom - 0.9, label, 7, align="center", bold=label != "N")
        if rr_samples != ABSENT and rr_mm > _RR_TEXT_MM and x - rr_mm >= left:
            rr_ms = f"{1000 * rr_samples / context.rate_hz:.0f}"
            page.text(x - rr_mm / 2, bottom - 3.1, rr_ms, 5.5, align="center", grey=FAINT)


def draw_spikes(page: Page, context: ReportContext, trace: Trace, y: float) -> None:
    xs = LEAD_IN_MM + (context.study.analysis.spikes["pace"] - trace.start) * MM_PER_S / context.rate_hz
    page.marks(xs[(xs >= LEAD_IN_MM) & (xs < WIDTH_MM)], y, "v", 1.5)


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
