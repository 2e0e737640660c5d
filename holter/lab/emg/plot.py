"""The plot of `holter emg`: each channel raw and filtered, its fatigue, and the filters' response."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from holter.lab.common.drawing import ACCENT, AFTER, BEFORE, draw_line, first_rows, outlines, shade
from holter.lab.emg.filters import gains, notched
from holter.lab.emg.result import ChannelResult, Result
from holter.plots import escape_label, new_figure

MAX_NUMBERED = 40  # bursts
IMPULSE_S = 20  # far longer than a notch rings


def draw(result: Result) -> Figure:
    shown, step_s = first_rows(result.channels), 1 / result.rate_hz
    ends_s = result.start_s, result.start_s + (len(shown[0].raw) - 1) * step_s
    each_in = [1.5, 2.5] + [2.0] * result.settings.fatigue
    heights_in = each_in * len(shown) + [2.2] * result.settings.response
    figure = new_figure(0.4 + sum(heights_in))
    rows = figure.subplots(len(heights_in), height_ratios=heights_in)
    for row, channel in enumerate(shown):
        above, below, *others = rows[row * len(each_in) :][: len(each_in)]
        name, unit = escape_label(channel.name), escape_label(channel.unit or "a.u.")
        raw, filtered, mean_absolute, rms = outlines(result.start_s, step_s, *result.traces(channel))
        draw_line(above, *raw, BEFORE)
        draw_line(below, *filtered, BEFORE, "filtered")
        draw_line(below, *mean_absolute, AFTER, "mean absolute")
        draw_line(below, *rms, ACCENT, "RMS")
        spans_s = np.array([(burst.start_s, burst.end_s) for burst in channel.bursts])
        across = below.get_xaxis_transform()
        shade(below, spans_s, AFTER, 0.12)
        for number, span_s in enumerate(spans_s if len(spans_s) <= MAX_NUMBERED else (), start=1):
            below.text(span_s.mean(), 0.98, str(number), transform=across, ha="center", va="top")
        above.set(title=f"{name}: as recorded", ylabel=unit, xlim=ends_s)
        below.set(title=f"{name}: contractions", ylabel=unit, xlim=ends_s, xlabel="Time (s)")
        if channel.reference and (level := channel.reference.rms):
            below.axhline(level, color="black", linewidth=0.8, linestyle="--", label="reference RMS")
        below.margins(y=0.2)
        below.legend(loc="lower right", ncols=4, fontsize="small")
        for axes in others:
            _draw_fatigue(axes, channel)
            axes.set(xlim=ends_s, xlabel="Time (s)", ylabel="Hz")
    if result.settings.response:
        _draw_response(rows[-1], result)
    return figure


def _draw_fatigue(axes: Axes, channel: ChannelResult) -> None:
    whole = channel.whole_fatigue
    axes.grid(color="0.92")
    axes.plot(whole.time_s, whole.median_hz, ".", color=BEFORE, markersize=4)
    for fatigues, colour in ((channel.burst_fatigues, AFTER), ([whole], ACCENT)):
        points = []  # of one line with breaks, as there may be thousands
        for fatigue in fatigues:
            if line := fatigue.line():
                points += [
                    (at_s, line[2] + line[0] * (at_s - fatigue.start_s)) for at_s in fatigue.time_s[[0, -1]]
                ]
                points.append((np.nan, np.nan))
        axes.plot(*np.reshape(points, (-1, 2)).T, color=colour, linewidth=1.2)
    line = whole.line()
    slope = f"{line[0]:+.3g} ± {line[1]:.2g} Hz/s overall" if line else "too short for a slope"
    axes.set_title(f"{escape_label(channel.name)}: median frequency, {slope}")


def _draw_response(axes: Axes, result: Result) -> None:
    """The notch's is measured, by sending an impulse through it."""
    rate_hz, notches_hz = result.rate_hz, max((c.notches_hz for c in result.channels), key=len)
    frequency_hz, gain = gains(result.taps, rate_hz, round(IMPULSE_S * rate_hz))
    curves = [(gain, AFTER, f"equiripple FIR, {len(result.taps)} taps")]
    if notches_hz:
        impulse = np.zeros(2 * len(gain) - 2)
        impulse[len(gain)] = 1
        curves.append((np.abs(np.fft.rfft(notched(impulse, rate_hz, notches_hz)[:])), ACCENT, "mains notch"))
    shown = frequency_hz <= 2 * result.band_hz[1]
    for values, colour, label in curves:
        draw_line(axes, frequency_hz[shown], 20 * np.log10(np.maximum(values[shown], 1e-9)), colour, label)
    axes.set(title="The filters' response", xlabel="Frequency (Hz)", ylabel="Gain (dB)", ylim=(-90, 5))
    axes.legend(loc="center right", fontsize="small")
