"""The plot of `holter clean`: each channel before and after, in time and in frequency."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from holter.lab.clean.tool import ChannelResult, Result
from holter.lab.common.drawing import AFTER, BEFORE, draw_line, first_rows
from holter.plots import escape_label, new_figure

SHOWN_S, TOP_HZ = 8, 500
DECADES = 10


def draw(result: Result) -> Figure:
    channels, rate_hz = first_rows(result.channels), result.signal.true_rate_hz
    figure = new_figure(0.8 + 3.4 * len(channels))
    grid = figure.add_gridspec(2 * len(channels), 2, width_ratios=(3, 2))
    for row, each in enumerate(channels):
        name, unit = escape_label(each.name), escape_label(each.unit or "a.u.")
        upper = figure.add_subplot(grid[2 * row, 0], title=f"{name}: before", ylabel=unit)
        lower = figure.add_subplot(grid[2 * row + 1, 0], title=f"{name}: after", ylabel=unit, sharex=upper)
        for axes, signal, colour in ((upper, each.before, BEFORE), (lower, each.after, AFTER)):
            values = signal.read(0, max(2, round(SHOWN_S * rate_hz)))[:, 0]
            draw_line(axes, result.start / rate_hz + np.arange(len(values)) / rate_hz, values, colour)
        lower.set_xlabel("Time (s)")
        right = figure.add_subplot(grid[2 * row : 2 * row + 2, 1], xlabel="Frequency (Hz)")
        found = f", mains at {each.hum.mains_hz:.2f} Hz" if each.hum.mains_hz else ""
        right.set(title=f"{name}: Welch{found}", ylabel=f"Density ({unit}²/Hz)")
        _draw_densities(right, each)
    return figure


def _draw_densities(axes: Axes, each: ChannelResult) -> None:
    before, after = each.density_before.band((0, TOP_HZ)), each.density_after.band((0, TOP_HZ))
    draw_line(axes, before.frequency_hz, before.values, BEFORE, "before")
    draw_line(axes, after.frequency_hz, after.values, AFTER, "after")
    if highest := before.values.max():
        axes.set(yscale="log", ylim=(max(before.values.min() / 30, highest / 10**DECADES), 3 * highest))
    axes.legend(loc="upper right")
