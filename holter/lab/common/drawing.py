"""What the tools' plots share."""

import logging
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from holter.lab.common.spectral import Array

MAX_POINTS = 6000
MAX_ROWS = 32  # of channels in one plot
BEFORE, AFTER, ACCENT = "0.6", "#1f5fa8", "#c8452c"  # colours

Item = TypeVar("Item")
_log = logging.getLogger(__name__)


def min_max_decimated(x: Array, y: Array) -> tuple[Array, Array]:
    """Few enough points to draw, with every extreme kept."""
    if len(y) <= MAX_POINTS:
        return x, y
    firsts = np.linspace(0, len(y), MAX_POINTS // 2, endpoint=False).astype(int)
    extremes = np.column_stack([np.fmin.reduceat(y, firsts), np.fmax.reduceat(y, firsts)])
    return np.repeat(x[firsts], 2), extremes.ravel()


def draw_line(axes: Axes, x: Array, y: Array, colour: str = AFTER, label: str | None = None) -> Line2D:
    axes.margins(x=0)
    axes.grid(color="0.92")
    return axes.plot(*min_max_decimated(x, y), color=colour, linewidth=0.8, label=label)[0]


def first_rows(channels: Sequence[Item]) -> Sequence[Item]:
    if len(channels) > MAX_ROWS:
        _log.warning("the plot shows the first %d channels; choose others with --leads", MAX_ROWS)
    return channels[:MAX_ROWS]
