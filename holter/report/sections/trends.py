"""Rate, ectopy, rhythm, ST and QT through the recording, on one time axis."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from holter.analysis.intervals import intervals_ms
from holter.analysis.sensors.chart import Curve, chart
from holter.analysis.sensors.desaturations import RULE
from holter.analysis.summary import EXTREME_INTERVALS, mean_rates
from holter.model import spans
from holter.model.beats import ABSENT
from holter.model.episodes import KINDS, is_unreadable
from holter.report.context import ReportContext
from holter.report.drawing.flow import Block, Section, height_of, paragraph
from holter.report.drawing.page import BODY_PT, FAINT, INK, SMALL_PT, WIDTH_MM, Page
from holter.report.drawing.plot import round_levels
from holter.report.traces import Values, extent

_LEFT_MM, _RIGHT_MM, _TITLE_MM, _AXIS_MM = 20, WIDTH_MM - 5, 5.5, 6
_STEPS_S = (5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400, 21600, 43200, 86400, 172800, 604800)
_MOST_BINS, _MOST_TICKS = 300, 13
_LEAST_S = 30
_LEAST_RATE_MM, _MOVEMENT_MM, _LANE_MM = 28, 8, 3.2

_ToY = Callable[[ArrayLike], Values]


class _Panel(NamedTuple):
    title: str
    height_mm: float
    limits: tuple[float, float]
    plot: Callable[[Page, _ToY], None]


def trend_section(context: ReportContext) -> Section:
    if context.timeline.duration_s < _LEAST_S or not context.summary["beats"]:
        return Section("", [])
    trends = _Trends(context)
    rate, *others = (trends.block(panel) for panel in trends.panels())
    note = f"{context.timeline.name}. A blank is time with nothing to measure."
    note += f" A desaturation is {RULE}." * ("spo2" in context.summary)
    return Section(
        "Trends",
        [rate, *trends.activity(), *trends.light(), trends.bands(), *others],
        paragraph(context.fonts, note),
    )


def rate_trend(context: ReportContext, height_mm: float) -> list[Block]:
    if context.timeline.duration_s < _LEAST_S or not context.summary["beats"]:
        return []
    trends = _Trends(context)
    under = [block for block in trends.activity() if height_mm - block.height_mm >= _LEAST_RATE_MM]
    rate_mm = height_mm - height_of(under) - _TITLE_MM - _AXIS_MM
    return [trends.block(trends.rate()._replace(height_mm=rate_mm)), *under]


def share_trends(context: ReportContext, kinds: dict[str, NDArray[np.bool_]]) -> list[Block]:
    """`kinds` says by name which beats are of each."""
    if context.timeline.duration_s < _LEAST_S or not context.summary["beats"]:
        return []
    trends = _Trends(context)
    return [trends.block(trends.share(name, flags)) for name, flags in kinds.items()]


class _Trends:
    def __init__(self, context: ReportContext) -> None:
        self._context, self._study, duration_s = context, context.study, context.timeline.duration_s
        bin_s, tick_s = (
            next((step for step in _STEPS_S if duration_s / step <= most), _STEPS_S[-1])
            for most in (_MOST_BINS, _MOST_TICKS)
        )
        self._bin_words = f"{bin_s} s" if bin_s < 60 else f"{bin_s // 60} min"
        self._edges = np.append(
            np.arange(self._study.start, self._study.stop, bin_s * context.rate_hz), self._study.stop
        )
        self._sensors = chart(self._study.sensors, self._edges / context.rate_hz)
        self._ticks = context.timeline.round_times(tick_s)
        self._ticks_have_seconds = tick_s < 600 or not context.timeline.began

    def panels(self) -> Iterator[_Panel]:
        yield self.rate()
        yield self._ectopy("V", "Ventricular")
        yield self._ectopy("S", "Supraventricular")
        averages = self._study.averages
        series = intervals_ms(averages, self._context.rate_hz)
        if not np.isnan(series["qt"]).all():
            lines = [(series["qt"], "0.6"), (series["qtc_fridericia"], INK)]
            yield self._averaged("QTc by Fridericia (black) and QT (grey), ms", 22, lines, (350, 450))
        shift_uv = self._context.limits.st_shift_uv
        for lead in self._context.traces.leads:
            levels_uv = 1000.0 * averages["st"][:, lead.channels[0]]
            if lead.recorded and lead.in_millivolts and not np.isnan(levels_uv).all():
                yield self._averaged(
                    f"ST level in {lead.name}, µV", 13, [(levels_uv, INK)], (-shift_uv, shift_uv)
                )

    def rate(self) -> _Panel:
        beats, rate_hz = self._study.beats, self._context.rate_hz
        measured = beats["rr_samples"] != ABSENT
        means = 60 * rate_hz / self._binned(beats["sample"][measured], beats["rr_samples"][measured], np.mean)
        rates_bpm, at = mean_rates(beats, rate_hz)
        lows, highs = (self._binned(at, rates_bpm, extreme) for extreme in (np.min, np.max))
        plot = partial(self._plot_range, lows, means, highs)
        title = f"Heart rate, bpm: the mean of each {self._bin_words} (black), "
        title += f"and the range of the means of {EXTREME_INTERVALS} intervals (grey)"
        return _Panel(title, 36, extent(np.concatenate((lows, highs, means, [50, 100]))), plot)

    def bands(self) -> Block:
        context, row_mm = self._context, 3.2
        rows = {
            band: spans.merged(
                e for name in KINDS if KINDS[name].band == band for e in context.episodes[name]
            )
            for band in (kind.band for kind in KINDS.values() if kind.band)
        }
        rows["Unreadable"] = spans.merged(filter(is_unreadable, self._study.analysis.episodes))
        rows["Diary"] = np.array([(sample, sample) for sample, _ in self._study.diary]).reshape(-1, 2)

        def draw(page: Page, top: float) -> None:
            top = self._draw_frame(
                page, top, "Episodes (the shortest are widened to be seen)", row_mm * len(rows)
            )
            for name, found in rows.items():
                page.text(_LEFT_MM - 1.2, top + 2.4, name, SMALL_PT, align="right")
                ends = np.unique(self._x(found).round(1), axis=0).tolist()
                page.boxes([(a, top + 0.5, max(b - a, 0.2), row_mm - 1) for a, b in ends], INK)
                top += row_mm
                page.line((_LEFT_MM, _RIGHT_MM), (top, top), 0.08, "0.8")

        return Block(_TITLE_MM + row_mm * len(rows) + _AXIS_MM, draw)

    def activity(self) -> list[Block]:
        sensors, edges = self._sensors, self._x(self._edges)
        if sensors.movement is None:
            return []
        rows = [
            ("Movement", sensors.movement, _MOVEMENT_MM),
            *((*lane, _LANE_MM) for lane in sensors.lanes.items()),
        ]
        height_mm = sum(row_mm for *_, row_mm in rows)
        title = f"Activity and posture in each {self._bin_words}: movement, up to {sensors.full_scale}, "
        title += "and the share of the time"

        def draw(page: Page, top: float) -> None:
            top = self._draw_frame(page, top, title, height_mm)
            for name, shares, row_mm in rows:
                page.text(_LEFT_MM - 1.2, top + row_mm / 2 + 0.8, name, SMALL_PT, align="right")
                top, bars_mm = top + row_mm, shares * (row_mm - 0.6)
                boxes = np.column_stack((edges[:-1], top - bars_mm, np.diff(edges), bars_mm))
                page.boxes(boxes[bars_mm > 0].tolist(), "0.35")
                page.line((_LEFT_MM, _RIGHT_MM), (top, top), 0.08, "0.8")

        return [Block(_TITLE_MM + height_mm + _AXIS_MM, draw)]

    def light(self) -> list[Block]:
        return [self.block(self._curve(curve)) for curve in self._sensors.curves]

    def _curve(self, curve: Curve) -> _Panel:
        limits = extent(np.append(curve.rows, curve.limits))

        def plot(page: Page, to_y: _ToY) -> None:
            lows, means, highs = curve.rows
            self._plot_range(lows, means, highs, page, to_y)
            middles = np.reshape(curve.marked_s, (-1, 2)).mean(axis=1) * self._context.rate_hz
            page.marks(np.unique(self._x(middles).round(1)), to_y(limits[1]) + 0.8, "triangle", 1.4)

        title = f"{curve.name}, {curve.unit}: the mean of each {self._bin_words} (black) and the range (grey)"
        return _Panel(title + "; ▼ at a desaturation" * bool(curve.marked_s), 20, limits, plot)

    def _plot_range(self, lows: Values, means: Values, highs: Values, page: Page, to_y: _ToY) -> None:
        edges = self._x(self._edges)
        boxes = np.column_stack((edges[:-1], to_y(highs), np.diff(edges), to_y(lows) - to_y(highs)))
        page.boxes(boxes[~np.isnan(lows)].tolist(), "0.75")
        page.line(edges.repeat(2)[1:-1], to_y(means).repeat(2), 0.22)

    def block(self, panel: _Panel) -> Block:
        return Block(_TITLE_MM + panel.height_mm + _AXIS_MM, partial(self._draw, panel))

    def share(self, name: str, flags: NDArray[np.bool_]) -> _Panel:
        percents = 100 * self._binned(self._context.beat_samples, flags.astype(float), np.mean)
        edges = self._x(self._edges)

        def plot(page: Page, to_y: _ToY) -> None:
            boxes = np.column_stack((edges[:-1], to_y(percents), np.diff(edges), to_y(0) - to_y(percents)))
            page.boxes(boxes[percents > 0].tolist(), "0.35")

        return _Panel(f"{name}, % of the beats in each {self._bin_words}", 11, (0, 100), plot)

    def _ectopy(self, label: str, name: str) -> _Panel:
        beats = self._study.beats
        counts = np.histogram(beats["sample"][beats["label"] == label], self._edges)[0]
        edges = self._x(self._edges)

        def plot(page: Page, to_y: _ToY) -> None:
            boxes = np.column_stack((edges[:-1], to_y(counts), np.diff(edges), to_y(0) - to_y(counts)))
            page.boxes(boxes[counts > 0].tolist(), "0.2")

        return _Panel(f"{name} beats in each {self._bin_words}", 13, (0, max(counts.max(), 2)), plot)

    def _averaged(
        self, title: str, height_mm: float, lines: list[tuple[Values, str]], least: tuple[float, float]
    ) -> _Panel:
        """A dot for each average beat, so that nothing is drawn where there was none."""
        averages = self._study.averages
        x, size_mm = self._x((averages["start"] + averages["stop"]) / 2), 0.9 if len(averages) < 300 else 0.4

        def plot(page: Page, to_y: _ToY) -> None:
            for values, grey in lines:
                page.marks(x, to_y(values), "dot", size_mm, grey)

        return _Panel(
            title, height_mm, extent(np.concatenate([least, *(values for values, _ in lines)])), plot
        )

    def _binned(self, at: ArrayLike, values: Values, reduce: Callable[[Values], float]) -> Values:
        parts = np.split(values, np.searchsorted(at, self._edges[1:-1]))
        return np.array([reduce(part) if len(part) else np.nan for part in parts])

    def _x(self, samples: ArrayLike) -> Values:
        share = (np.asarray(samples, float) - self._study.start) / (self._study.stop - self._study.start)
        return np.asarray(_LEFT_MM + (_RIGHT_MM - _LEFT_MM) * share)

    def _draw(self, panel: _Panel, page: Page, top: float) -> None:
        levels = round_levels(*panel.limits, int(panel.height_mm / 4), whole=True)
        bottom = self._draw_frame(page, top, panel.title, panel.height_mm) + panel.height_mm

        def to_y(values: ArrayLike) -> Values:
            return np.asarray(bottom - panel.height_mm * (np.asarray(values) - levels[0]) / np.ptp(levels))

        page.segments(_LEFT_MM, to_y(levels[1:-1]), _RIGHT_MM, to_y(levels[1:-1]), 0.08, "0.75")
        for level, y in zip(levels, to_y(levels), strict=True):
            page.text(_LEFT_MM - 1.2, y + 0.7, f"{level:z,.0f}".replace("-", "−"), SMALL_PT, align="right")
        panel.plot(page, to_y)

    def _draw_frame(self, page: Page, top: float, title: str, height_mm: float) -> float:
        """Returns the frame's top."""
        page.text(_LEFT_MM, top + 3.8, page.fonts.shortened(title, _RIGHT_MM - _LEFT_MM, BODY_PT))
        top += _TITLE_MM
        bottom, xs, last_date = top + height_mm, self._x(self._ticks), ""
        page.segments(xs, top, xs, bottom + 0.8, 0.08, "0.7")
        page.frame((_LEFT_MM, top, _RIGHT_MM - _LEFT_MM, height_mm), grey=FAINT)
        for sample, x in zip(self._ticks, xs, strict=True):
            time, date = self._context.timeline.round_time(sample, self._ticks_have_seconds)
            page.text(x, bottom + 3.2, time, 5.6, align="center")
            if date != last_date:
                page.text(x, bottom + 5.4, last_date := date, 5, align="center", grey=FAINT)
        return top
