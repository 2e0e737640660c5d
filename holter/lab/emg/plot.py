"""The plot of `holter emg`: each channel raw and filtered, and the filters' response."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from holter.lab.common.drawing import ACCENT, AFTER, BEFORE, draw_line, first_rows
from holter.lab.common.spectral import Array, Band
from holter.lab.emg.bursts import envelopes
from holter.lab.emg.filter import gains
from holter.lab.emg.hum import notched
from holter.lab.emg.tool import Muscle
from holter.plots import new_figure, plain

MOST_NUMBERED = 40  # bursts
IMPULSE_S = 20  # far longer than a notch rings


def plot_muscles(muscles: Sequence[Muscle], window: int, spare_rows: int = 0) -> Figure:
    """`window` is the envelopes' length in samples. The spare rows are the figure's last axes."""
    shown = first_rows(muscles)
    heights_in = [1.5, 2.5] * len(shown) + [2.2] * spare_rows
    figure = new_figure(0.4 + sum(heights_in))
    rows = figure.subplots(len(heights_in), height_ratios=heights_in)
    for muscle, above, below in zip(shown, rows[::2], rows[1::2], strict=False):
        name, unit, bursts = plain(muscle.name), plain(muscle.unit or "a.u."), muscle.figures["bursts"]
        mean_absolute, rms = envelopes(muscle.filtered, window)
        draw_line(above, muscle.time_s, muscle.raw, BEFORE)
        draw_line(below, muscle.time_s, muscle.filtered, BEFORE, "filtered")
        draw_line(below, muscle.time_s, mean_absolute, AFTER, "mean absolute")
        draw_line(below, muscle.time_s, rms, ACCENT, "RMS")
        spans = [(burst["start_s"], burst["end_s"] - burst["start_s"]) for burst in bursts]
        across = below.get_xaxis_transform()
        below.broken_barh(spans, (0, 1), transform=across, color=AFTER, alpha=0.12, linewidth=0)
        for number, (start_s, length_s) in enumerate(spans if len(spans) <= MOST_NUMBERED else (), start=1):
            below.text(start_s + length_s / 2, 0.98, str(number), transform=across, ha="center", va="top")
        above.set(title=f"{name}: as recorded", ylabel=unit, xlim=muscle.time_s[[0, -1]])
        below.set(title=f"{name}: contractions", ylabel=unit, xlim=muscle.time_s[[0, -1]], xlabel="Time (s)")
        below.margins(y=0.2)
        below.legend(loc="lower right", ncols=3, fontsize="small")
    return figure


def draw_response(axes: Axes, taps: Array, rate_hz: float, band: Band, notches_hz: Sequence[float]) -> None:
    """The notch's is measured, by sending an impulse through it."""
    frequency_hz, gain = gains(taps, rate_hz, round(IMPULSE_S * rate_hz))
    curves = [(gain, AFTER, f"equiripple FIR, {len(taps)} taps")]
    if notches_hz:
        impulse = np.zeros(2 * len(gain) - 2)
        impulse[len(gain)] = 1
        curves.append((np.abs(np.fft.rfft(notched(impulse, rate_hz, notches_hz))), ACCENT, "mains notch"))
    shown = frequency_hz <= 2 * band[1]
    for values, colour, label in curves:
        draw_line(axes, frequency_hz[shown], 20 * np.log10(np.maximum(values[shown], 1e-9)), colour, label)
    axes.set(title="The filters' response", xlabel="Frequency (Hz)", ylabel="Gain (dB)", ylim=(-90, 5))
    axes.legend(loc="center right", fontsize="small")
