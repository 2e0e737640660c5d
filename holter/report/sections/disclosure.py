"""Full disclosure: every second of one lead, a minute to a line."""

from functools import partial

import numpy as np

from holter.report.context import ReportContext
from holter.report.drawing import paper
from holter.report.drawing.flow import Block, Section, paragraph, space
from holter.report.drawing.page import FAINT, SMALL_PT, WIDTH_MM, Page, Shape
from holter.report.traces import envelope, extent

_LINE_S, _LINE_MM, _LEFT_MM = 60, 7.5, 14
_MM_PER_S = (WIDTH_MM - _LEFT_MM) / _LINE_S
_STEP_S = 0.03  # narrower than the pen
_SAMPLED_LINES, _SAMPLED_S = 30, 5
_MARKS: dict[str, Shape] = {"V": "triangle", "F": "triangle", "S": "dot"}
_LIMIT_MM, _MOST_GAIN = 3.4, 5
_NAMED_LOSS_S = 2  # a bar so long could pass for a flat line, and has room for a word


def disclosure_section(context: ReportContext) -> Section:
    study, lead = context.study, context.traces.usual_leads[0]
    starts = np.arange(study.start, study.stop - 0.5, _LINE_S * context.rate_hz).round().astype(int).tolist()
    traces = [
        context.traces.read(at, _SAMPLED_S, [lead]) for at in starts[:: len(starts) // _SAMPLED_LINES + 1]
    ]
    ends = [found for trace in traces if np.ptp(found := extent(trace.values))]
    lows, highs = np.transpose(ends or [(0, 1)])
    low, high = np.percentile(lows, 20), np.percentile(highs, 80)
    room_mm = 0.75 * _LINE_MM
    gain = room_mm / (high - low)
    gain = min(float(f"{gain:.2g}"), _MOST_GAIN) if lead.in_millivolts else gain
    scale = f"{gain:.3g} mm/mV" if lead.in_millivolts else "uncalibrated"
    note = (
        f"Lead {lead.name} · a minute to a line, {_MM_PER_S:.2f} mm/s · {scale} · {traces[0].filter}. "
        "▼ ventricular or fusion beat, ● supraventricular beat. Bars under a line mark lost samples. "
        "A deflection is cut off where it would reach another line."
    )
    lines = [Block(_LINE_MM, partial(_draw_line, context, start, gain, (low + high) / 2)) for start in starts]
    return Section("Full disclosure", lines, [*paragraph(context.fonts, note), space(1)], together=True)


def _draw_line(
    context: ReportContext, start: int, gain: float, middle: float, page: Page, top: float
) -> None:
    trace = context.traces.read(start, _LINE_S, context.traces.usual_leads[:1])
    times_s, values = envelope(trace.times_s, trace.values[0], _STEP_S)
    y = top + _LINE_MM / 2 + 0.4
    time, _, date = context.timeline.at(start).partition(" on ")
    page.text(0, y + 0.8, time, SMALL_PT)
    page.text(0, y + 3, date, 5, grey=FAINT)
    page.line(_LEFT_MM + _MM_PER_S * times_s, y - (gain * (values - middle)).clip(-_LIMIT_MM, _LIMIT_MM), 0.1)
    paper.draw_losses(page, _LEFT_MM + _MM_PER_S * trace.lost_s, top + _LINE_MM)
    for loss_s in np.split(trace.lost_s, np.flatnonzero(np.diff(trace.lost_s) > 1.5 / context.rate_hz) + 1):
        if len(loss_s) >= _NAMED_LOSS_S * context.rate_hz:
            page.text(_LEFT_MM + _MM_PER_S * loss_s.mean(), y + 0.8, "lost", SMALL_PT, align="center")
    beats = context.study.beats
    beats = beats[slice(*context.beat_samples.searchsorted((start, start + _LINE_S * context.rate_hz)))]
    for label, shape in _MARKS.items():
        if len(samples := beats["sample"][beats["label"] == label]):
            page.marks(_LEFT_MM + _MM_PER_S * (samples - start) / context.rate_hz, top + 0.6, shape, 0.9)
