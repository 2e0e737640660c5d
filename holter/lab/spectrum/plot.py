"""The plot of `holter spectrum`: a row for each channel."""

from matplotlib.figure import Figure

from holter.lab.common.blocks import part
from holter.lab.common.drawing import ACCENT, draw_line, first_rows, outlines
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
        density, lines = spectrum.density, spectrum.amplitudes
        for axes, curve in ((left, lines), (right, density)):
            top = min(len(curve.values), (result.settings.top_hz or float("inf")) / curve.step_hz + 1.000001)
            draw_line(axes, *outlines(0, curve.step_hz, part(curve.values, 0, int(top)))[0])
        kind = f"RMS of {lines.segments} FFTs of {1 / lines.step_hz:.4g} s" if lines.segments > 1 else "FFT"
        left.set(title=f"{name}: {kind}", ylabel=f"Amplitude ({unit})")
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
