"""The plot of `holter spectrum`: a row for each channel."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from holter.lab.common.drawing import ACCENT, draw_line
from holter.lab.spectrum.tool import Spectrum
from holter.plots import new_figure, plain

DECADES = 10


def plot_spectra(spectra: Sequence[Spectrum], top_hz: float | None) -> Figure:
    figure = new_figure(1.2 + 2.2 * len(spectra))
    rows = figure.subplots(len(spectra), 2, squeeze=False)
    for spectrum, (left, right) in zip(spectra, rows, strict=True):
        name, unit, figures = plain(spectrum.name), plain(spectrum.unit or "a.u."), spectrum.figures
        for axes, curve in ((left, spectrum.amplitudes), (right, spectrum.density)):
            shown = curve.frequency_hz <= (top_hz or float("inf"))
            draw_line(axes, curve.frequency_hz[shown], curve.values[shown])
        left.set(title=f"{name}: FFT", ylabel=f"Amplitude ({unit})")
        right.set(title=f"{name}: Welch, flat", ylabel=f"Density ({unit}²/Hz)")
        if figures["peak_hz"] is not None:
            found = f"peak {figures['peak_hz']:.4g} Hz, median {figures['median_hz']:.4g} Hz"
            highest = spectrum.density.values.max()
            lowest = max(spectrum.density.values.min(), highest / 10**DECADES)
            right.set(title=f"{name}: Welch, {found}", yscale="log", ylim=(lowest / 2, 3 * highest))
        right.set_xlim(right.get_xlim())  # a band beyond --top must not widen it
        for band in figures["bands"].values():
            right.axvspan(band["low_hz"], band["high_hz"], color=ACCENT, alpha=0.12, linewidth=0)
    for axes in rows[-1]:
        axes.set_xlabel("Frequency (Hz)")
    return figure
