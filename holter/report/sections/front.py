"""The first page, which stands alone."""

from collections.abc import Mapping
from functools import partial
from itertools import zip_longest

from holter.analysis.summary import EXTREME_INTERVALS
from holter.model import wording
from holter.model.text import decoded
from holter.report.context import ReportContext
from holter.report.drawing.flow import Block, Section, heading, paragraph, space
from holter.report.drawing.page import BODY_PT, FAINT, INK, WIDTH_MM, Page
from holter.report.sections.figures import figure_blocks
from holter.report.sections.findings import finding_blocks
from holter.report.sections.sentences import sentences
from holter.report.sections.trends import rate_trend

_NAME_MM, _HALF_MM, _LINE_MM = 24, (WIDTH_MM + 4) / 2, 3.7
_TREND_MM = (28, 62)  # the least that is worth drawing, and the most


def front_sections(context: ReportContext, patient: Mapping[str, str], page_mm: float) -> list[Section]:
    """Where the findings leave no room, the trend is left out, and then the last boxes move overleaf."""
    above = [
        *_details(context, patient),
        space(2),
        *finding_blocks(context),
        space(2),
        heading("Summary"),
        *(line for sentence in sentences(context) for line in _bullet(context, sentence)),
        space(2.5),
    ]
    below = [space(1), *paragraph(context.fonts, _thresholds(context)), space(2), *_review(context)]
    room_mm = page_mm - sum(block.height_mm for block in above + below) - 0.1
    boxes = figure_blocks(context)
    while boxes and boxes[0].height_mm <= room_mm:
        room_mm -= boxes[0].height_mm
        above.append(boxes.pop(0))
    if not boxes and room_mm >= _TREND_MM[0]:
        above += rate_trend(context, min(room_mm, _TREND_MM[1]))
    return [Section("", [*above, *below], ends_page=True), Section("Summary, continued", boxes)]


def _details(context: ReportContext, patient: Mapping[str, str]) -> list[Block]:
    study, timeline = context.study, context.timeline
    leads = [c.name + " (uncalibrated)" * (c.unit != "mV") for c in study.signal.channels]
    rate = f"{study.signal.rate_hz:g} Hz"
    rate += f" (measured {context.rate_hz:.3f} Hz)" if study.signal.measured_rate_hz else ""
    zone = f" {timeline.began:%Z}" if timeline.began else " from the input's beginning"
    recording = {
        "Recording": decoded(study.name),
        "Start": timeline.dated(study.start) + zone,
        "End": timeline.dated(study.stop + (0 if timeline.began else round(context.rate_hz / 2))),
        "Leads": f"{', '.join(leads)} at {rate}",
    }
    columns = [_lines(context, fields) for fields in (patient, recording) if fields]
    return [Block(_LINE_MM, partial(_draw_details, row)) for row in zip_longest(*columns, fillvalue=("", ""))]


def _lines(context: ReportContext, fields: Mapping[str, str]) -> list[tuple[str, str]]:
    wrapped = partial(context.fonts.wrapped, size_pt=BODY_PT)
    return [
        line
        for name, text in fields.items()
        for line in zip_longest(
            wrapped(name, _NAME_MM - 2), wrapped(text, _HALF_MM - _NAME_MM - 4), fillvalue=""
        )
    ]


def _draw_details(row: tuple[tuple[str, str], ...], page: Page, top: float) -> None:
    for column, (name, text) in enumerate(row):
        page.text(column * _HALF_MM, top + 2.7, name, grey=FAINT)
        page.text(column * _HALF_MM + _NAME_MM, top + 2.7, text)


def _bullet(context: ReportContext, sentence: str) -> list[Block]:
    def draw(index: int, line: str, page: Page, top: float) -> None:
        page.text(0.5, top + 2.7, "" if index else "•")
        page.text(3.5, top + 2.7, line)

    lines = context.fonts.wrapped(sentence, WIDTH_MM - 3.5, BODY_PT)
    return [Block(_LINE_MM, partial(draw, *line)) for line in enumerate(lines)]


def _review(context: ReportContext) -> list[Block]:
    study = context.study
    edits = wording.counted(study.edit_count, "edit")
    if study.reviewed_by:
        status = f"Reviewed by {study.reviewed_by}, with {edits}."
    elif study.edit_count:
        status = f"Not signed as reviewed. The figures include {edits}."
    else:
        status = "Not reviewed: nobody has checked these automatic findings."

    def draw(page: Page, top: float) -> None:
        page.text(
            0,
            top + 3,
            "This report is not a diagnosis. Holter is not a medical device, and its analysis makes errors.",
            bold=True,
        )
        for left, right, name in ((0, 120, "Signature"), (130, WIDTH_MM, "Date")):
            page.text(left, top + 11, name, grey=FAINT)
            page.line((left + page.fonts.width_mm(name, BODY_PT) + 2, right), (top + 11.3, top + 11.3))

    rule = Block(1.2, lambda page, top: page.rule(top, 0.3, INK))
    return [rule, *paragraph(context.fonts, status, 8, INK), Block(12, draw)]


def _thresholds(context: ReportContext) -> str:
    limits = context.limits
    return (
        f"Thresholds: pause ≥ {limits.pause_s:g} s; bradycardia < {limits.bradycardia_bpm:g} bpm and "
        f"tachycardia > {limits.tachycardia_bpm:g} bpm, for ≥ {limits.rate_min_s:g} s; "
        f"run ≥ {limits.run_beats} beats; VT ≥ {limits.vt_bpm:g} bpm; SVT ≥ {limits.svt_bpm:g} bpm; "
        f"bigeminy and trigeminy ≥ {limits.pattern_cycles} cycles; AF ≥ {limits.af_min_s:g} s; "
        f"ST shift ≥ {limits.st_shift_uv:g} µV from the lead's usual level, for ≥ {limits.st_min_s:g} s. "
        f"The lowest and highest rates are means of {EXTREME_INTERVALS} intervals. "
        f"Beats and waves are by the {context.summary['delineator']} delineator. "
        "A dash means none, or not measurable."
    )
