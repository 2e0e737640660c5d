"""What the tools' plots share."""

import logging
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D

from holter.lab.common.blocks import Array, Samples, block_length

MAX_POINTS = 6000
MAX_SPANS, COLUMNS = 2000, 400  # more spans are drawn as their share of each column
MAX_SNAPPED = 100
MAX_ROWS = 32  # of channels in one plot
BEFORE, AFTER, ACCENT = "0.6", "#1f5fa8", "#c8452c"  # colours

Item = TypeVar("Item")
_log = logging.getLogger(__name__)


def outlines(origin: float, step: float, *curves: Samples) -> list[tuple[Array, Array]]:
    """The x and y of few enough points to draw, with every extreme kept. The curves are read side by side."""
    length, size = len(curves[0]), max(map(block_length, curves))
    if length <= MAX_POINTS:
        return [(origin + np.arange(length) * step, curve[:]) for curve in curves]
    firsts = np.linspace(0, length, MAX_POINTS // 2, endpoint=False).astype(int)
    extremes = np.full((len(curves), len(firsts), 2), np.nan)
    for at in range(0, length, size):
        near = slice(np.searchsorted(firsts, at, "right") - 1, np.searchsorted(firsts, at + size))
        edges = np.maximum(firsts[near] - at, 0)
        for curve, own in zip(curves, extremes[:, near], strict=True):
            block = curve[at : at + size]
            own[:, 0] = np.fmin(own[:, 0], np.fmin.reduceat(block, edges))
            own[:, 1] = np.fmax(own[:, 1], np.fmax.reduceat(block, edges))
    return [(np.repeat(origin + firsts * step, 2), own.ravel()) for own in extremes]


def draw_line(axes: Axes, x: Array, y: Array, colour: str = AFTER, label: str | None = None) -> Line2D:
    """Of an outline, or of points that are evenly spaced."""
    axes.margins(x=0)
    axes.grid(color="0.92")
    if len(y) > MAX_POINTS:
        ((x, y),) = outlines(x[0], (x[-1] - x[0]) / (len(x) - 1), y)
    return axes.plot(x, y, color=colour, linewidth=0.8, label=label)[0]


def shade(
    axes: Axes, spans: Array, colour: str, alpha: float, heights: tuple[float, float] | None = None
) -> None:
    """Rows of start and end, in order. By default they take the axes' whole height."""
    # Many spans that are narrower than a pixel would be snapped into stripes that the signal does not have.
    shares, is_snapped = np.ones(len(spans)), not MAX_SNAPPED < len(spans) <= MAX_SPANS
    if len(spans) > MAX_SPANS:
        edges, covered = np.linspace(spans[0, 0], spans[-1, 1], COLUMNS + 1), np.cumsum(np.diff(spans))
        so_far = np.interp(edges, spans.ravel(), np.append(0, np.repeat(covered, 2)[:-1]))
        shares, spans = (
            (np.diff(so_far) / np.diff(edges)).clip(0, 1),
            np.column_stack([edges[:-1], edges[1:]]),
        )
    axes.broken_barh(
        [(start, end - start) for start, end in spans.tolist()],
        heights or (0, 1),
        transform=axes.transData if heights else axes.get_xaxis_transform(),
        facecolors=[to_rgba(colour, alpha * share) for share in shares.tolist()],
        linewidth=0,
        snap=is_snapped,
    )


def first_rows(channels: Sequence[Item]) -> Sequence[Item]:
    if len(channels) > MAX_ROWS:
        _log.warning("the plot shows the first %d channels; choose others with --leads", MAX_ROWS)
    return channels[:MAX_ROWS]
