"""Draws an excerpt: the signal with its points, its derivatives, and the QRS strength."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from holter.analysis.explanation.excerpt import Curve, Excerpt
from holter.plots import escape_label, new_figure

_RISING, _FALLING, _TRACE = "#d55e00", "#0072b2", "0.15"
_WAVES = (  # name, colour, onset, peak and end
    ("P", "#009e73", "p_on", "p", "p_off"),
    ("QRS", "black", "qrs_on", "sample", "qrs_off"),
    ("T", "#a040b0", "t_on", "t", "t_off"),
)


def plot_excerpt(excerpt: Excerpt) -> Figure:
    figure, unit = new_figure(9.5), escape_label(excerpt.lead.unit) or "a.u."
    panels = figure.subplots(5, sharex=True, height_ratios=(2.6, 1, 1, 1, 1.3))
    signal, slope, curvature, slow_slope, strength = panels
    others = f", which counts most of {len(excerpt.leads)} leads" * (len(excerpt.leads) > 1)
    _name(signal, f"The filtered signal of {escape_label(excerpt.lead.name)}{others}", unit)
    _draw_signal(signal, excerpt)
    _name(slope, "First derivative, as the QRS detector reads it", "QRS slopes")
    _draw_slope(slope, excerpt.slope)
    _name(curvature, "Second derivative: a QRS complex turns sharply", "QRS slopes in 8 ms")
    curvature.plot(excerpt.curvature.time_s, excerpt.curvature.values, color=_TRACE, linewidth=0.8)
    _name(slow_slope, "First derivative between the complexes, at the scale of P and T", f"{unit}/s")
    _draw_slope(slow_slope, excerpt.slow_slope)
    _name(strength, "QRS strength, over all leads", "Strength")
    _draw_strength(strength, excerpt)
    for axes in panels:
        for _, colour, onset, _, end in _WAVES:
            for at_s in (*excerpt.points_s[onset], *excerpt.points_s[end]):
                axes.axvline(at_s, color=colour, linewidth=0.6, alpha=0.35, zorder=0)
        for span_s in excerpt.unreadable_s:
            axes.axvspan(*span_s, color="0.9", zorder=-1)
    strength.set(xlim=(excerpt.start_s, excerpt.end_s), xlabel="Time (s)")
    strength.ticklabel_format(axis="x", useOffset=False)
    return figure


def _name(axes: Axes, title: str, unit: str) -> None:
    axes.set_title(title, loc="left", fontsize=10)
    axes.set_ylabel(unit, fontsize=9)


def _draw_signal(axes: Axes, excerpt: Excerpt) -> None:
    time_s, values = excerpt.filtered.time_s, excerpt.filtered.values
    axes.plot(time_s, values, color=_TRACE, linewidth=0.8)
    for start_s, end_s, rises in excerpt.stretches:
        at_s = np.linspace(start_s, end_s, 40)
        axes.plot(at_s, np.interp(at_s, time_s, values), color=_RISING if rises else _FALLING, linewidth=2)
    keys = [
        Line2D([], [], color=c, lw=2, label=name) for name, c in (("Rises", _RISING), ("Falls", _FALLING))
    ]

    def mark(point: str, marker: str, colour: str, size: float, label: str = "") -> list[Line2D]:
        at_s = excerpt.points_s[point]
        levels = np.interp(at_s, time_s, values)
        return axes.plot(at_s, levels, ls="", marker=marker, color=colour, ms=size, mew=1.5, label=label)

    for name, colour, onset, peak, end in _WAVES:
        keys += mark(peak, "o", colour, 4.5, name)
        mark(onset, "|", colour, 11)
        mark(end, "|", colour, 11)
    keys.append(Line2D([], [], ls="", marker="|", color="0.4", ms=11, mew=1.5, label="Onset, end"))
    keys += mark("blocked_p", "x", "red", 9, "Blocked P")
    if any(start_s < excerpt.end_s and end_s > excerpt.start_s for start_s, end_s in excerpt.unreadable_s):
        keys.append(Line2D([], [], color="0.9", lw=8, label="Unreadable"))
    axes.margins(y=0.2)
    axes.legend(handles=keys, loc="upper right", ncols=len(keys), fontsize=9, frameon=False)


def _draw_slope(axes: Axes, slope: Curve) -> None:
    axes.plot(slope.time_s, slope.values, color=_TRACE, linewidth=0.8)
    axes.fill_between(slope.time_s, np.maximum(slope.values, 0), color=_RISING, alpha=0.6, linewidth=0)
    axes.fill_between(slope.time_s, np.minimum(slope.values, 0), color=_FALLING, alpha=0.6, linewidth=0)


def _draw_strength(axes: Axes, excerpt: Excerpt) -> None:
    strength, threshold = excerpt.strength, excerpt.threshold
    axes.fill_between(strength.time_s, strength.values, step="mid", color="0.45", lw=0, label="Strength")
    axes.step(threshold.time_s, threshold.values, where="mid", color="red", lw=1, label="Threshold")
    axes.set_ylim(0, 1.4 * max(strength.values.max(initial=0), 0.3))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.96), ncols=2, fontsize=9, frameon=False)
