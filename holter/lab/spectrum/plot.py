"""The plot of `holter spectrum`: a row for each channel."""

from matplotlib.figure import Figure

from holter.lab.common.drawing import ACCENT, draw_line, first_rows
from holter.lab.spectrum.tool import Result
from holter.plots import escape_label, new_figure

DECADES = 10


def draw(result: Result) -> Figure:
    spectra = first_rows(result.channels)
    figure = new_figure(1.2 + 2.2 * len(spectra))
    rows = figure.subplots(len(spectra), 2, squeeze=False)
    for spectrum, (left, right) in zip(spectra, rows, strict=True):
        name = escape_label(spectrum.name)
        unit = escape_label(spectrum.unit or "a.u.")
        density = spectrum.density
        for axes, curve in ((left, spectrum.amplitudes), (right, density)):
            shown = curve.frequency_hz <= (result.settings.top_hz or float("inf"))
            draw_line(axes, curve.frequency_hz[shown], curve.values[shown])
        left.set(title=f"{name}: FFT", ylabel=f"Amplitude ({unit})")
        right.set(title=f"{name}: Welch, flat", ylabel=f"Density ({unit}²/Hz)")
        if density.peak_hz is not None:
            found = f"peak {density.peak_hz:.4g} Hz, median {density.median_hz:.4g} Hz"
            highest = density.values.max()
            lowest = max(density.values.min(), highest / 10**DECADES)
            right.set(title=f"{name}: Welch, {found}", yscale="log", ylim=(lowest / 2, 3 * highest))
        right.set_xlim(right.get_xlim())  # a band beyond --top must not widen it
        for band in result.settings.bands_hz.values():
            right.axvspan(*band, color=ACCENT, alpha=0.12, linewidth=0)
    for axes in rows[-1]:
        axes.set_xlabel("Frequency (Hz)")
    return figure
