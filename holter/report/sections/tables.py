"""The tables of days, of hours and of episodes."""

from collections.abc import Callable
from functools import partial
from itertools import groupby, pairwise

import numpy as np

from holter.analysis.night import DAY_HOUR, NIGHT_HOUR
from holter.analysis.summary import HOUR_S, Figures, Summariser
from holter.model import wording
from holter.model.wording import number
from holter.report import words
from holter.report.context import ReportContext
from holter.report.drawing.flow import TABLE_ROW_MM, Block, Section, paragraph, space, table_row
from holter.report.drawing.page import INK, SHADE, SMALL_PT, WIDTH_MM, Page
from holter.report.highlights import describe, worst_first

_TIME_MM = 17
_EPISODE_COLUMNS = ((0.5, "left"), (57, "right"), (77, "right"), (83, "left"), (112, "left"))
_LEAST_S = 30
_Column = tuple[str, str, float, Callable[[Figures], str]]  # group, name, width, cell


def _ectopy(key: str, group: str, label: str) -> list[_Column]:
    return [
        (group, "Beats", 9.5, lambda f: number(f["counts"][label])),
        (group, "Single", 9.5, lambda f: number(f[key]["singles"])),
        (group, "Pairs", 8, lambda f: number(f[key]["pairs"])),
        (group, "Runs", 8, lambda f: number(f[key]["runs"])),
    ]


_COLUMNS: list[_Column] = [
    ("Analysed", "min", 10, lambda f: number(f["analyzed_s"] / 60, decimals=1)),
    ("Analysed", "Beats", 12, lambda f: number(f["beats"])),
    ("Rate, bpm", "Min", 7, lambda f: number(f["heart_rate_bpm"]["min"])),
    ("Rate, bpm", "Mean", 7.5, lambda f: number(f["heart_rate_bpm"]["mean"])),
    ("Rate, bpm", "Max", 7, lambda f: number(f["heart_rate_bpm"]["max"])),
    *_ectopy("ventricular", "Ventricular", "V"),
    *_ectopy("supraventricular", "Supraventricular", "S"),
    ("Pauses", "No.", 8, lambda f: number(f["episodes"].get("pause", 0))),
    ("Pauses", "Max s", 8, lambda f: number((f["longest_pause"] or {}).get("duration_s"), decimals=2)),
    ("Episodes", "Brady", 8, lambda f: number(f["episodes"].get("bradycardia", 0))),
    ("Episodes", "Tachy", 8, lambda f: number(f["episodes"].get("tachycardia", 0))),
    ("Burden, %", "AF", 8, lambda f: wording.percent(f["af_burden_percent"], "")),
    ("Burden, %", "Flutter", 8.5, lambda f: wording.percent(f["flutter_burden_percent"], "")),
    ("Burden, %", "Paced", 8.5, lambda f: wording.percent(f["paced_percent"], "")),
    ("QTcF", "ms", 7.5, lambda f: number(f["intervals_ms"]["qtc_fridericia"])),
]
_WIDTHS = np.array([column[2] for column in _COLUMNS])
_EDGES_MM = _TIME_MM + (WIDTH_MM - _TIME_MM) * np.append(0, _WIDTHS.cumsum()) / _WIDTHS.sum()


def hourly_section(context: ReportContext) -> Section:
    if context.timeline.duration_s < _LEAST_S or not context.summary["beats"]:
        return Section("", [])
    study, analysis = context.study, context.study.analysis
    summariser = Summariser(
        analysis._beats, analysis.episodes, study.averages, context.rate_hz, context.limits
    )
    hours = context.timeline.round_times(HOUR_S)
    inner = [at for at in hours if study.start + context.rate_hz < at < study.stop - context.rate_hz]
    rows, last_date = [], ""
    for index, (start, stop) in enumerate(pairwise([study.start, *inner, study.stop])):
        time, date = context.timeline.round_time(start)
        name, last_date = f"{time} {date}" if date != last_date else time, date
        rows.append(
            Block(TABLE_ROW_MM, partial(_draw_hour, name, summariser.period(start, stop), index % 2 == 1))
        )
    rows.append(Block(TABLE_ROW_MM + 1, partial(_draw_hour, "Total", context.summary, False)))
    note = (
        f"{context.timeline.name}, hh:mm. A pair, run or episode counts in the hour "
        "in which it begins. Fusion beats count in the pairs and runs that they touch."
    )
    legend = [*paragraph(context.fonts, note), Block(8.5, _draw_hour_heads)]
    return Section("Hour by hour", rows, legend, together=True)


def daily_section(context: ReportContext) -> Section:
    summary, notes = context.summary, []
    periods = {f"Day {place}": day for place, day in enumerate(summary["days"], 1)}
    if periods:
        notes.append("Each day is 24 h, counted from the start.")
    if summary["day"] and summary["night"]:
        periods |= {"By day": summary["day"], "By night": summary["night"]}
        notes.append(f"Night is from {NIGHT_HOUR:02}:00 to {DAY_HOUR:02}:00, whenever the wearer slept.")
    rows = [
        Block(TABLE_ROW_MM, partial(_draw_hour, name, figures, index % 2 == 1))
        for index, (name, figures) in enumerate(periods.items() if summary["beats"] else ())
    ]
    legend = [*paragraph(context.fonts, " ".join(notes)), Block(8.5, _draw_hour_heads)]
    return Section("Day by day" if summary["days"] else "Day and night", rows, legend, together=True)


def _draw_hour_heads(page: Page, top: float) -> None:
    for group, members in groupby(range(len(_COLUMNS)), lambda index: _COLUMNS[index][0]):
        indices = list(members)
        left, right = _EDGES_MM[indices[0]] + 1, _EDGES_MM[indices[-1] + 1]
        page.text((left + right) / 2, top + 3.5, group, 5.6, align="center", bold=True)
        page.line((left, right - 0.3), (top + 4.5, top + 4.5))
    page.text(0.5, top + 7.2, "From", 5.6)
    for (_, name, _, _), right in zip(_COLUMNS, _EDGES_MM[1:], strict=True):
        page.text(right - 0.5, top + 7.2, name, 5.6, align="right")
    page.rule(top + 8.3, grey=INK)


def _draw_hour(name: str, figures: Figures, shaded: bool, page: Page, top: float) -> None:
    if shaded:
        page.boxes([(0, top, WIDTH_MM, TABLE_ROW_MM)], SHADE)
    if name == "Total":
        page.rule(top + 0.1, grey=INK)
    page.text(0.5, top + 2.8, name, SMALL_PT, bold=name == "Total")
    for (_, _, _, cell), (left, right) in zip(_COLUMNS, pairwise(_EDGES_MM), strict=True):
        text = cell(figures)
        size_pt = min(SMALL_PT, 4.4 * (right - left - 1) / len(text))  # a week's totals are long
        page.text(
            right - 0.5, top + 2.8, text, size_pt, align="right", grey="0.45" if text in ("0", "0.0") else INK
        )


def episode_section(context: ReportContext) -> Section:
    rows = []
    for kind, name in words.TITLES.items():
        if episodes := worst_first(context, kind):
            worst = context.timeline.at(episodes[0].start), describe(context, episodes[0])
            rows.append((name, number(len(episodes)), wording.length(context.total_s(kind)), *worst))
    blocks = [table_row(_EPISODE_COLUMNS, row, index % 2 == 1) for index, row in enumerate(rows)]
    heads = ("Kind", "Number", "In all", "Worst, at", "Its length and detail")
    legend = [table_row(_EPISODE_COLUMNS, heads, bold=True), space(0.3)]
    return Section("Episodes", blocks, legend, together=True)
