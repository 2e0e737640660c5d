"""The four plots. Each draws on the Axes that it is given, in black and grey alone."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse
from matplotlib.patheffects import withStroke

from holter.analysis.hrv.measures import Hrv
from holter.analysis.hrv.spectrum import BANDS, TOP_HZ
from holter.analysis.hrv.time_domain import BIN_MS, histogram, successive
from holter.plots import new_figure

_MANY = 2000  # more points than this are drawn finer, and as an image in a PDF
_BAND_GREYS = {"vlf": "0.9", "lf": "0.5", "hf": "0.75"}
_LEAST_SPAN_MS = 40


def plot_tachogram(axes: Axes, hrv: Hrv) -> None:
    axes.set(title=_title(hrv, "Tachogram", used_percent="{:.1f} % of intervals used"), ylabel="RR (ms)")
    if _is_blank(axes, hrv, "mean_rr_ms"):
        return
    end_s, rr_ms = hrv.intervals.end_s, hrv.intervals.rr_ms
    unit, unit_s = ("h", 3600) if end_s[-1] > 7200 else ("min", 60) if end_s[-1] > 180 else ("s", 1)
    time, many = end_s / unit_s, len(end_s) > _MANY
    axes.plot(time, hrv.nn_ms, "-k" if many else ".-k", lw=0.2 if many else 0.7, ms=2, rasterized=many)
    top_ms, left_out_ms = 1.3 * np.nanmax(hrv.nn_ms), np.where(np.isnan(hrv.nn_ms), rr_ms, np.nan)
    for marker, shown, label in (
        ("x", left_out_ms <= top_ms, "left out"),
        ("^", left_out_ms > top_ms, "left out, off the scale"),
    ):
        if shown.any():
            at_ms = np.minimum(rr_ms[shown], top_ms)
            axes.plot(time[shown], at_ms, marker, color="0.5", ms=3, rasterized=many, label=label)
            axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, fontsize="small", frameon=False)
    axes.set_xlabel(f"Time ({unit})")
    axes.margins(x=0.01)


def plot_histogram(axes: Axes, hrv: Hrv) -> None:
    title = _title(hrv, "Histogram", sdnn_ms="SDNN {:.1f} ms", triangular_index="triangular index {:.1f}")
    axes.set(title=title, xlabel="NN (ms)", ylabel="Intervals in each 1/128 s")
    if _is_blank(axes, hrv, "mean_rr_ms"):
        return
    edges_ms, counts = histogram(hrv.nn_ms)
    axes.bar(edges_ms, counts, BIN_MS, align="edge", color="0.6", edgecolor="black", linewidth=0.3)
    axes.locator_params(axis="y", integer=True)


def plot_poincare(axes: Axes, hrv: Hrv) -> None:
    title = _title(hrv, "Poincaré plot", sd1_ms="SD1 {:.1f} ms", sd2_ms="SD2 {:.1f} ms")
    axes.set(title=title, xlabel="NN (ms)", ylabel="Next NN (ms)")
    if _is_blank(axes, hrv, "sd1_ms"):
        return
    pairs_ms = successive(hrv.nn_ms, 2)
    many = len(pairs_ms) > _MANY
    axes.plot(*pairs_ms.T, ".", color="0.45", markersize=2 if many else 5, markeredgewidth=0, rasterized=many)
    margin_ms = max(0.05 * np.ptp(pairs_ms), _LEAST_SPAN_MS / 2)
    limits_ms = (pairs_ms.min() - margin_ms, pairs_ms.max() + margin_ms)
    axes.plot(limits_ms, limits_ms, ":k", linewidth=0.7)
    width_ms, height_ms = 2 * hrv.figures["sd2_ms"], 2 * hrv.figures["sd1_ms"]
    ellipse = Ellipse(tuple(pairs_ms.mean(axis=0)), width_ms, height_ms, angle=45, fill=False, zorder=3)
    ellipse.set_path_effects([withStroke(linewidth=3, foreground="white")])
    axes.add_patch(ellipse)
    axes.set(xlim=limits_ms, ylim=limits_ms, aspect="equal")


def plot_spectrum(axes: Axes, hrv: Hrv) -> None:
    title = _title(hrv, "Spectrum", lf_ms2="LF {:.0f} ms²", hf_ms2="HF {:.0f} ms²", lf_hf="LF/HF {:.2f}")
    axes.set(title=title, xlabel="Frequency (Hz)", ylabel="Power density (ms²/Hz)")
    if _is_blank(axes, hrv, "hf_ms2"):
        return
    frequency_hz, density = hrv.spectrum.frequency_hz, hrv.spectrum.density_ms2_per_hz
    axes.plot(frequency_hz, density, "k", linewidth=0.8)
    for name, band in BANDS.items():
        axes.fill_between(frequency_hz[band.bins], density[band.bins], color=_BAND_GREYS[name], linewidth=0)
        axes.axvline(band.high_hz, color="black", linestyle=":", linewidth=0.7)
        middle = (band.low_hz + band.high_hz) / 2 / TOP_HZ
        axes.text(middle, 0.98, name.upper(), transform=axes.transAxes, ha="center", va="top", size="small")
    # Over hours, VLF is a hundred times HF, which would vanish on a linear scale.
    peak = max(np.nanmax(density), 1)
    axes.set(xlim=(0, TOP_HZ), ylim=(peak / 1e4, 3 * peak))
    axes.set_yscale("log")


def plot_all(hrv: Hrv) -> Figure:
    figure = new_figure(7.5, 13)
    plots = (plot_tachogram, plot_histogram, plot_poincare, plot_spectrum)
    for plot, axes in zip(plots, figure.subplot_mosaic("TTT;HPS").values(), strict=True):
        plot(axes, hrv)
    return figure


def _title(hrv: Hrv, name: str, **formats: str) -> str:
    shown = [text.format(hrv.figures[key]) for key, text in formats.items() if hrv.figures[key] is not None]
    return f"{name}\n{', '.join(shown)}"


def _is_blank(axes: Axes, hrv: Hrv, needed: str) -> bool:
    """Writes the reason in place of a plot that cannot be drawn."""
    if reason := hrv.figures["null_reasons"].get(needed):
        text = f"{reason[0].upper()}{reason[1:]}".replace(", ", ",\n")
        axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", size="small")
        axes.set(xticks=[], yticks=[])
    return bool(reason)
