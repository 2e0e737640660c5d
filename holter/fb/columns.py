"""The kernels that paint the sweep.

Columns are numbered from the recording's start, and column n lies at x = n % width. What it shows
depends only on the signal, the marks and the head's place, never on what was painted before. So any
range may be painted at any time, and the result is the same as a full redraw.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from holter.fb.marks import EVENT, QRS, Marks
from holter.fb.palette import BLACK, FULL, Ink, Pixels
from holter.fb.surface import Surface, show
from holter.jit import kernel
from holter.model.stream import Floats

SLICES = 3  # of a column, so that steep strokes have smooth edges too
PEN_REACH = 8  # columns, on the largest screen
QRS_SEARCH_S = 0.05
TRACE_INK, OFF_SCALE_INK, EVENT_INK = map(int, (Ink.GREEN, Ink.AMBER, Ink.AMBER))


class Scene(NamedTuple):
    backdrop: Pixels  # the whole screen with no trace on it
    panes: NDArray[np.int64]  # the left edge of each
    top: int
    width: int
    height: int
    lanes: NDArray[np.int64]  # rows of (lead, pane, baseline, highest y, lowest y, whether it has dots)
    levels: NDArray[np.float64]  # [sweep % 2, lane]: (value at the baseline, pixels per unit)
    bins: Floats
    bins_per_column: float
    bin_at_zero: float
    columns_per_s: float
    pen_radius: float
    mark_reach: int  # columns either side of a mark that it can touch
    gap_columns: int
    dots: Pixels  # one for each kind of mark
    labels: Pixels
    label_tops: NDArray[np.int64]
    scratch: Pixels  # one column
    shades: NDArray[np.uint8]  # of one column, zero between uses


@kernel
def paint_columns(
    surface: Surface, scene: Scene, marks: Marks, held: tuple[int, int], head: int, start: int, stop: int
) -> None:
    """Paint columns `start` to `stop`, and clear as many at the far side of the gap ahead of `head`."""
    gap_stop = head + scene.gap_columns
    for column in range(max(start, gap_stop - scene.width), min(stop + scene.gap_columns, gap_stop)):
        if stop <= column < start + scene.gap_columns:
            continue
        for pane in range(len(scene.panes)):
            x = scene.panes[pane] + column % scene.width
            paper, pixels = scene.backdrop[x, scene.top :], scene.scratch[0]
            for y in range(scene.height):
                pixels[y] = paper[y]
            if 0 <= column < head:
                for lane in range(len(scene.lanes)):
                    if scene.lanes[lane, 1] == pane:
                        _draw_trace(scene, held, lane, column)
                _draw_marks(scene, marks, held, pane, column)
            show(surface, scene.scratch, x, scene.top)


@kernel
def _draw_trace(scene: Scene, held: tuple[int, int], lane: int, column: int) -> None:
    """Run a round pen from the least to the greatest value of each slice near the column."""
    shades, pixels, radius = scene.shades, scene.scratch[0], scene.pen_radius + 0.5
    bins, baseline = scene.bins[scene.lanes[lane, 0]], scene.lanes[lane, 2]
    highest, lowest = scene.lanes[lane, 3], scene.lanes[lane, 4]
    level, gain = _level(scene, held, lane, column)
    reach, slice_bins = int(radius * SLICES), scene.bins_per_column / SLICES
    first_y, last_y, on_scale = scene.height, -1, False
    for offset in range(-reach, reach + 1):
        start = scene.bin_at_zero + (column * SLICES + offset - 0.5) * slice_bins
        least, greatest = _extremes(bins, held, start, start + slice_bins)
        if least > greatest:
            continue
        upper, lower = baseline - (greatest - level) * gain, baseline - (least - level) * gain
        on_scale = on_scale or (lower >= highest and upper <= lowest)
        upper, lower = min(max(upper, highest), lowest), min(max(lower, highest), lowest)
        for y in range(max(0, int(upper - radius)), min(scene.height, int(lower + radius) + 1)):
            along, across = max(upper - y, y - lower, 0.0), offset / SLICES
            shade = int(min(radius - math.sqrt(across * across + along * along), 1.0) * FULL)
            if shade > shades[y]:
                shades[y] = shade
                first_y, last_y = min(first_y, y), max(last_y, y)
    for y in range(first_y, last_y + 1):
        if shades[y] > 1:
            pixels[y] = (TRACE_INK if on_scale else OFF_SCALE_INK) + shades[y]
        shades[y] = 0


@kernel
def _level(scene: Scene, held: tuple[int, int], lane: int, column: int) -> tuple[float, float]:
    """A lane's level and gain. A sweep that began in a gap takes the first signal after it as its level."""
    sweep = column // scene.width
    level, gain = scene.levels[sweep % 2, lane, 0], scene.levels[sweep % 2, lane, 1]
    if math.isnan(level):
        start = scene.bin_at_zero + (sweep * scene.width - PEN_REACH) * scene.bins_per_column
        stop = scene.bin_at_zero + (column + PEN_REACH) * scene.bins_per_column
        for number in range(max(held[0], int(start)), min(held[1], int(stop) + 2)):
            level = scene.bins[scene.lanes[lane, 0], number % scene.bins.shape[1], 0]
            if not math.isnan(level):
                break
    return level, gain


@kernel
def _extremes(bins: Floats, held: tuple[int, int], start: float, stop: float) -> tuple[float, float]:
    """The least and greatest of the line that joins the bins. With no signal, the least is greater."""
    least, greatest = math.inf, -math.inf
    for number in range(max(math.floor(start), held[0]), min(math.floor(stop) + 1, held[1] - 1)):
        here = number % len(bins)
        following = here + 1 if here + 1 < len(bins) else 0
        for position in (max(start - number, 0.0), min(stop - number, 1.0)):
            low, high = np.float64(bins[here, 0]), np.float64(bins[here, 1])
            if position > 0:  # NaN beside a lost bin, which no comparison accepts
                low += position * (bins[following, 0] - low)
                high += position * (bins[following, 1] - high)
            if low < least:
                least = low
            if high > greatest:
                greatest = high
    return least, greatest


@kernel
def _draw_marks(scene: Scene, marks: Marks, held: tuple[int, int], pane: int, column: int) -> None:
    pixels, label_radius = scene.scratch[0], scene.labels.shape[1] // 2
    for mark in range(len(marks)):
        centre, kind = int(marks[mark, 0] * scene.columns_per_s + 0.5), int(marks[mark, 1])
        if abs(column - centre) > scene.mark_reach or centre // scene.width != column // scene.width:
            continue
        label_x = min(max(centre % scene.width, label_radius), scene.width - 1 - label_radius)
        across = column % scene.width - label_x
        if abs(across) <= label_radius:
            _overlay(pixels, scene.labels[kind, label_radius + across], scene.label_tops[kind])
        if kind != EVENT:
            for lane in range(len(scene.lanes)):
                if scene.lanes[lane, 1] == pane and scene.lanes[lane, 5]:
                    _draw_dot(scene, held, lane, column, centre, kind)
        elif column == centre:
            for y in range(scene.label_tops[kind]):
                pixels[y] = EVENT_INK + FULL


@kernel
def _draw_dot(scene: Scene, held: tuple[int, int], lane: int, column: int, centre: int, kind: int) -> None:
    """A QRS complex peaks at another moment in each lead, so its dot goes to this lead's own peak."""
    radius = scene.dots.shape[1] // 2
    search = int(QRS_SEARCH_S * scene.columns_per_s) if kind == QRS else 0
    if abs(column - centre) > search + radius:
        return
    bins, baseline = scene.bins[scene.lanes[lane, 0]], scene.lanes[lane, 2]
    level, gain = _level(scene, held, lane, centre + search)
    peak_column, peak, rise = centre, -1.0, 0.0
    for candidate in range(centre - search, centre + search + 1):
        start = scene.bin_at_zero + (candidate - 0.5) * scene.bins_per_column
        least, greatest = _extremes(bins, held, start, start + scene.bins_per_column)
        for value in (greatest - level, least - level):
            if least <= greatest and abs(value) > peak:
                peak_column, peak, rise = candidate, abs(value), value * gain
    on_scale = peak >= 0 and scene.lanes[lane, 3] <= baseline - rise <= scene.lanes[lane, 4]
    if on_scale and abs(column - peak_column) <= radius:
        dot = scene.dots[kind, radius + column - peak_column]
        _overlay(scene.scratch[0], dot, int(baseline - rise + 0.5) - radius)


@kernel
def _overlay(pixels: Pixels, sprite: Pixels, top: int) -> None:
    for y in range(max(0, -top), min(len(sprite), len(pixels) - top)):
        if sprite[y] != BLACK:
            pixels[top + y] = sprite[y]
