"""The twelve standard leads, in two columns that show the same moment, above a rhythm strip."""

import numpy as np

from holter.model import spans
from holter.model.episodes import is_unreadable
from holter.model.leads import STANDARD_ORDER
from holter.report.context import ReportContext
from holter.report.drawing import paper
from holter.report.drawing.flow import Block, Section, paragraph, space
from holter.report.drawing.page import SMALL_PT, WIDTH_MM, Page
from holter.report.drawing.paper import LEAD_IN_MM, MM_PER_S
from holter.report.sections.strips import LABELS_MM, draw_labels, draw_spikes
from holter.report.traces import STRIP_S, Trace, extent, levelled

_COLUMNS, _ROWS = 2, 6
_COLUMN_MM = (WIDTH_MM - LEAD_IN_MM) / _COLUMNS
_GRID_MM = 220  # the most that fits on either paper
_CANDIDATES = 12
_CLEAR_S = 0.35  # before the first beat, where the leads' names stand


def twelve_lead_section(context: ReportContext) -> Section:
    by_name = {lead.name: lead for lead in context.traces.leads if lead.in_millivolts}
    if not by_name.keys() >= set(STANDARD_ORDER):
        return Section("", [])
    leads = [by_name[name] for name in STANDARD_ORDER]
    traces = (context.traces.read(start, STRIP_S, leads, "none") for start in _candidates(context))
    trace = min(traces, key=_roughness)
    brief = trace.times_s < _COLUMN_MM / MM_PER_S - 0.04
    columns = levelled(trace.values[:, brief]).reshape(_COLUMNS, _ROWS, -1)
    rhythm = levelled(trace.values[1:2])
    rows, gain = [*columns.swapaxes(0, 1), rhythm], float(paper.MM_PER_MV)
    while sum(paper.lane_for(gain * row, gain).height_mm for row in rows) > _GRID_MM:
        gain /= 2
    lanes = [paper.lane_for(gain * row, gain) for row in rows]
    grid_mm = sum(lane.height_mm for lane in lanes)

    def draw(page: Page, top: float) -> None:
        paper.draw_grid(page, (0, top, WIDTH_MM, grid_mm))
        for number, (row, lane) in enumerate(zip(rows, lanes, strict=True)):
            baseline = top + lane.above_mm
            paper.draw_pulse(page, baseline, gain)
            for column, values in enumerate(row):
                left = LEAD_IN_MM + column * _COLUMN_MM
                name = STANDARD_ORDER[column * _ROWS + number] if number < _ROWS else "II"
                paper.draw_name(page, left + 0.5, top + 3, name)
                page.line(
                    left + MM_PER_S * trace.times_s[: len(values)], baseline - gain * values, paper.TRACE_MM
                )
            top += lane.height_mm
        middle = LEAD_IN_MM + _COLUMN_MM
        page.line((middle, middle), (top - grid_mm, top - lanes[-1].height_mm), 0.25)
        paper.draw_losses(page, LEAD_IN_MM + MM_PER_S * trace.lost_s, top)
        draw_labels(page, context, trace, top + LABELS_MM + 0.5, LEAD_IN_MM)
        draw_spikes(page, context, trace, top + 0.8)
        bottom = top + LABELS_MM + 4
        page.text(0, bottom, context.timeline.dated(trace.start), bold=True)
        scale = paper.scale_words(trace, gain)
        page.text(WIDTH_MM, bottom, scale, SMALL_PT, align="right", bold=gain != paper.MM_PER_MV)

    derived = ", ".join(lead.name for lead in leads if not lead.recorded)
    note = (
        "A quiet stretch. The columns show its first half, and the last row all of it."
        + f" Worked out from I and II: {derived}." * bool(derived)
    )
    return Section(
        "Twelve leads",
        [Block(grid_mm + LABELS_MM + 5, draw)],
        [*paragraph(context.fonts, note), space(1)],
    )


def _candidates(context: ReportContext) -> list[int]:
    """Starts, spread over the study, of readable stretches with the fewest ectopic beats."""
    study, size = context.study, round(STRIP_S * context.rate_hz)
    starts = np.arange(study.start, max(study.stop - size, study.start + 1), size)
    beats = study.beats
    ectopic = beats["sample"][~np.isin(beats["label"], ("N", "P"))]
    faults = ectopic.searchsorted(starts + size) - ectopic.searchsorted(starts)
    unfit = spans.merged(e for e in study.analysis.episodes if is_unreadable(e) or e.kind == "lead_off")
    faults += 100 * (unfit[:, 0].searchsorted(starts + size) - unfit[:, 1].searchsorted(starts))
    best = starts[faults == faults.min()]
    best = best[:: len(best) // _CANDIDATES + 1]
    following = np.append(context.beat_samples, study.stop)[context.beat_samples.searchsorted(best)]
    firsts = np.where(following < best + size, following, best).tolist()
    return [context.traces.around(beat, _CLEAR_S, STRIP_S) for beat in firsts]


def _roughness(trace: Trace) -> tuple[bool, float]:
    """Wander and artefacts add to the leads' spans."""
    return bool(np.isnan(trace.values).any()), float(sum(np.ptp(extent(row)) for row in trace.values))
