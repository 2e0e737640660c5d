"""The plot of `holter evoked`: a panel for each channel."""

import numpy as np
from matplotlib.figure import Figure

from holter.lab.common.drawing import ACCENT, AFTER, BEFORE, MAX_POINTS, draw_line, first_rows
from holter.lab.evoked.tool import Result
from holter.plots import escape_label, new_figure

_PREFIXES = {"peak": "", "trough": "", "a_wave": "a, ", "b_wave": "b, "}


def draw(result: Result) -> Figure:
    found, shown = result.average, first_rows(result.channels)
    columns = min(len(shown), 2)
    rows = -(-len(shown) // columns)
    figure = new_figure(1.6 + 2.2 * rows)
    figure.suptitle(f"Mean ± standard error of {found.trials} trials" if found.trials > 1 else "One trial")
    figure.supxlabel("Time from the stimulus (ms)", fontsize="medium")
    for column, channel in enumerate(shown):
        axes, mean = figure.add_subplot(rows, columns, column + 1), found.mean[:, column]
        draw_line(axes, found.time_ms, mean)
        if found.standard_error is not None:
            some = slice(None, None, 1 + len(mean) // MAX_POINTS)
            low, high = (mean + sign * found.standard_error[:, column] for sign in (-1, 1))
            axes.fill_between(found.time_ms[some], low[some], high[some], color=AFTER, alpha=0.2, linewidth=0)
        if found.time_ms[0] <= 0:
            axes.axvline(0, color=BEFORE, linewidth=0.8)
        for key, prefix in _PREFIXES.items():
            if key in channel.points and (time_ms := channel.points[key]["time_ms"]) is not None:
                point = time_ms, float(np.interp(time_ms, found.time_ms, mean))
                axes.plot(*point, "o", color=ACCENT, markersize=4)
                offset = 0, 6 if key in ("peak", "b_wave") else -13
                label = f"{prefix}{time_ms:.4g} ms"
                axes.annotate(label, point, offset, textcoords="offset points", color=ACCENT, ha="center")
        axes.margins(y=0.15)
        unit = channel.unit.replace("uV", "µV") or "a.u."
        axes.set(title=escape_label(channel.name), ylabel=escape_label(unit))
    return figure
