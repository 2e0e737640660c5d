"""A framed plot with its title, scales and labels, and the round numbers for a scale."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from holter.report.drawing.page import SMALL_PT, Box, Page
from holter.report.traces import Values

_ROUND_STEPS = (1, 2, 2.5, 5, 10)
_PEN_MM, _TICK_MM, _TITLE_LINE_MM = 0.14, 0.7, 3
_MOST_STEPS = 7


def round_levels(low: float, high: float, most_steps: int, whole: bool = False) -> Values:
    """Evenly spaced, from at or below `low` to at or above `high`, which is higher."""
    least = max((high - low) / most_steps, whole)
    steps = (step * 10.0 ** math.floor(math.log10(least)) for step in _ROUND_STEPS)
    step = next(step for step in steps if step >= least * (1 - 1e-9) and not (whole and step % 1))
    return step * np.arange(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1, dtype=float)


class Scale(NamedTuple):
    label: str
    low: float
    high: float
    logarithmic: bool = False

    def share(self, values: ArrayLike) -> Values:
        """How far along each lies. One beyond an end lies on it."""
        ends, inside = np.array([self.low, self.high]), np.clip(values, self.low, self.high)
        ends, inside = (np.log(ends), np.log(inside)) if self.logarithmic else (ends, inside)
        return np.asarray((inside - ends[0]) / np.ptp(ends))

    def ticks(self) -> Values:
        if self.logarithmic:
            levels = 10.0 ** np.arange(math.floor(math.log10(self.low)), math.log10(self.high) + 1)
        else:
            levels = round_levels(self.low, self.high, _MOST_STEPS)
        return levels[(levels >= self.low) & (levels <= self.high)]


class Plot(NamedTuple):
    page: Page
    box: Box
    across: Scale
    up: Scale

    def at(self, x: ArrayLike, y: ArrayLike) -> tuple[Values, Values]:
        """The places on the page."""
        left, top, width, height = self.box
        x, y = np.broadcast_arrays(x, y)
        return left + width * self.across.share(x), top + height * (1 - self.up.share(y))

    def fill_under(self, x: Values, y: Values, grey: str) -> None:
        known = ~np.isnan(y)
        if known.any():
            xs, ys = self.at(np.pad(x[known], 1, "edge"), np.pad(y[known], 1, constant_values=self.up.low))
            self.page.polygons([xs], [ys], grey)

    def dotted(self, x: tuple[float, float], y: tuple[float, float]) -> None:
        xs, ys = self.at(x, y)
        count = round(math.hypot(np.ptp(xs), np.ptp(ys)) / 0.6)
        self.page.marks(np.linspace(xs[0], xs[1], count), np.linspace(ys[0], ys[1], count), "dot", 0.22)

    def draw_frame(self, *title: str) -> None:
        """Over what was plotted."""
        page, (left, top, width, height) = self.page, self.box
        bottom, middle = top + height, left + width / 2
        page.frame(self.box, _PEN_MM, "0")
        for above, line in enumerate(reversed(title)):
            page.text(middle, top - 2.1 - above * _TITLE_LINE_MM, line, 7, align="center")
        xs, ys = self.at(self.across.ticks(), self.up.low)[0], self.at(self.across.low, self.up.ticks())[1]
        page.segments(xs, bottom, xs, bottom + _TICK_MM, _PEN_MM)
        page.segments(left - _TICK_MM, ys, left, ys, _PEN_MM)
        for x, value in zip(xs, self.across.ticks(), strict=True):
            page.text(x, bottom + 2.9, f"{value:zg}".replace("-", "−"), SMALL_PT, align="center")
        page.text(middle, bottom + 5.8, self.across.label, SMALL_PT, align="center")
        names = [f"{value:z{',' * self.up.logarithmic}.7g}".replace("-", "−") for value in self.up.ticks()]
        for y, name in zip(ys, names, strict=True):
            page.text(left - 1.2, y + 0.8, name, SMALL_PT, align="right")
        beside = left - 2.4 - max(page.fonts.width_mm(name, SMALL_PT) for name in names)
        page.text(beside, top + height / 2, self.up.label, SMALL_PT, align="center", upwards=True)
