"""The gallery of templates: a few beats of each, overlaid on their median."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from holter.model import spans, wording
from holter.report.context import ReportContext
from holter.report.drawing import paper
from holter.report.drawing.flow import Block, Section, paragraph, space
from holter.report.drawing.page import FAINT, SMALL_PT, WIDTH_MM, Page
from holter.report.drawing.paper import MM_PER_S
from holter.report.traces import Values, extent

_ACROSS, _OVERLAID, _LEADS = 7, 8, 2
_CELL_MM, _LANE_MM, _CAPTION_MM = 25, 20, 6.5
_INSET_MM = 2  # keeps a caption apart from the next one
_BEFORE_S = 0.4
_TIMES_S = np.arange(0, _CELL_MM / MM_PER_S, 0.004)


class _Cell(NamedTuple):
    template: dict[str, Any]
    beats: Values  # (leads, beats, times)
    medians: Values  # (leads, times)


def template_section(context: ReportContext) -> Section:
    templates, in_vf = without_vf(context)
    cells = [_cell(context, template) for template in templates]
    if not cells:
        return Section("", [])
    leads = context.traces.usual_leads[:_LEADS]
    names = " above ".join(lead.name + " (uncalibrated)" * (not lead.in_millivolts) for lead in leads)
    words_of_filter = context.traces.read(context.study.start, 1, leads).filter
    note = (
        f"Up to {_OVERLAID} beats from across the recording in grey, cut off at the frame, and their median "
        f"in black · {names} · {MM_PER_S} mm/s · {words_of_filter}. Above: the commonest label, the number "
        "of beats and their share. Below: the gain, and how many of them have another label."
    )
    if in_vf:
        note += f" Left out: {wording.counted(in_vf, 'template')} of Q beats inside ventricular fibrillation."
    rows = [cells[first : first + _ACROSS] for first in range(0, len(cells), _ACROSS)]
    height_mm = _CAPTION_MM + len(leads) * _LANE_MM + 5
    blocks = [Block(height_mm, partial(_draw_row, context, row)) for row in rows]
    return Section("Templates", blocks, [*paragraph(context.fonts, note), space(1)])


def without_vf(context: ReportContext) -> tuple[list[dict[str, Any]], int]:
    """The templates that are not just waves of fibrillation, and how many are."""
    templates, beats = context.summary["templates"], context.study.beats
    if not context.episodes["vf"]:
        return templates, 0
    in_vf = spans.inside(spans.merged(context.episodes["vf"]), context.beat_samples)
    is_wave = in_vf & (beats["label"] == "Q")
    numbers = np.unique(beats["template"][~is_wave].clip(0)).tolist()
    kept = [template for template in templates if template["template"] in numbers]
    return kept, len(templates) - len(kept)


def _cell(context: ReportContext, template: dict[str, Any]) -> _Cell:
    samples = context.beat_samples[context.study.beats["template"].clip(0) == template["template"]]
    count, leads = min(_OVERLAID, len(samples)), context.traces.usual_leads[:_LEADS]
    beats = []
    for sample in samples[((np.arange(count) + 0.5) * len(samples) / count).astype(int)].tolist():
        trace = context.traces.read(sample - round(_BEFORE_S * context.rate_hz), _CELL_MM / MM_PER_S, leads)
        beats.append([np.interp(_TIMES_S, trace.times_s, row, np.nan, np.nan) for row in trace.values])
    overlaid = np.swapaxes(beats, 0, 1)
    known = ~np.isnan(overlaid).all(axis=1)
    medians = np.nanmedian(np.where(known[:, None], overlaid, 0), axis=1)
    return _Cell(template, overlaid, np.where(known, medians, np.nan))


def _draw_row(context: ReportContext, cells: list[_Cell], page: Page, top: float) -> None:
    for place, cell in enumerate(cells):
        left, counts = place * (WIDTH_MM - _CELL_MM) / (_ACROSS - 1), cell.template["counts"]
        total, labels = sum(counts.values()), sorted(counts, key=lambda label: -counts[label])
        number = cell.template["template"]
        page.text(left, top + 2.6, f"#{number}" if number else "Added", bold=True)
        page.text(left + _CELL_MM - _INSET_MM, top + 2.6, labels[0], bold=True, align="right")
        page.text(left, top + 5.5, f"{total:,}", SMALL_PT)
        share = wording.percent(100 * total / context.summary["beats"])
        page.text(left + _CELL_MM - _INSET_MM, top + 5.5, share, SMALL_PT, align="right")
        _draw_beats(context, cell, page, left, top + _CAPTION_MM)
        others = sum(counts[label] for label in labels[1:])
        if others:
            baseline = top + _CAPTION_MM + len(cell.medians) * _LANE_MM + 2.5
            which = labels[1] if len(labels) == 2 else "other"
            page.text(left + _CELL_MM - _INSET_MM, baseline, f"{others:,} {which}", 5.5, align="right")


def _draw_beats(context: ReportContext, cell: _Cell, page: Page, left: float, top: float) -> None:
    calibrated = [lead.in_millivolts for lead in context.traces.usual_leads[:_LEADS]]
    ends = np.array([extent(median) for median in cell.medians])
    spans, room_mm, height_mm = np.ptp(ends, axis=1), _LANE_MM - 0.5, len(ends) * _LANE_MM
    gain = paper.gain_for(spans[calibrated].max(initial=0), room_mm)
    gains = np.where(calibrated, gain, 0.7 * room_mm / np.where(spans > 0, spans, 1))
    paper.draw_grid(page, (left, top, _CELL_MM, height_mm))
    x = left + MM_PER_S * _TIMES_S
    for lane, (beats, median) in enumerate(zip(cell.beats, cell.medians, strict=True)):
        zero = top + (lane + 0.5) * _LANE_MM + gains[lane] * ends[lane].mean()
        y = np.pad(zero - gains[lane] * beats, ((0, 0), (0, 1)), constant_values=np.nan)
        y[(y < top) | (y > top + height_mm)] = np.nan
        page.line(np.tile(np.append(x, np.nan), len(beats)), y.ravel(), 0.1, "0.5")
        page.line(x, zero - gains[lane] * median, paper.TRACE_MM)
    if any(calibrated):
        reduced = gain != paper.MM_PER_MV
        page.text(left, top + height_mm + 2.5, f"{gain:.3g} mm/mV", 5.5, bold=reduced, grey=FAINT)
