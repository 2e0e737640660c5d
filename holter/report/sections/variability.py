"""The RR histogram, the Poincaré plot and the spectrum, with the figures of heart-rate variability."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullFormatter

from holter.analysis.hrv import Hrv, why_withheld
from holter.analysis.hrv.plots import plot_spectrum
from holter.analysis.hrv.time_domain import successive
from holter.model import wording
from holter.report.context import ReportContext
from holter.report.drawing.flow import Block, Facts, Section, paragraph, side_by_side, space
from holter.report.drawing.page import Page

_FEWEST_INTERVALS = 20
_BINS, _LONGEST_RR_MS = 100, 4000
_DOTS_ACROSS, _MARGIN_MS = 250, 40
_FIGURES = {
    "Time domain": (
        ("Mean NN", "mean_rr_ms", "ms", 0),
        ("SDNN", "sdnn_ms", "ms", 1),
        ("SDANN", "sdann_ms", "ms", 1),
        ("SDNN index", "sdnn_index_ms", "ms", 1),
        ("RMSSD", "rmssd_ms", "ms", 1),
        ("pNN50", "pnn50_percent", "%", 1),
    ),
    "Frequency domain": (
        ("Total power", "total_ms2", "ms²", 0),
        ("VLF", "vlf_ms2", "ms²", 0),
        ("LF", "lf_ms2", "ms²", 0),
        ("HF", "hf_ms2", "ms²", 0),
        ("LF/HF", "lf_hf", "", 2),
    ),
    "Other": (
        ("Triangular index", "triangular_index", "", 1),
        ("Deceleration capacity", "deceleration_capacity_ms", "ms", 1),
        ("Turbulence onset", "turbulence_onset_percent", "%", 2),
        ("Turbulence slope", "turbulence_slope_ms_per_rr", "ms/RR", 1),
    ),
}


def variability_section(context: ReportContext) -> Section:
    figures = context.hrv.figures
    if figures["intervals"] < _FEWEST_INTERVALS:
        return Section("", [])
    title = "RR intervals and heart-rate variability"
    if why := why_withheld(figures):
        legend = paragraph(context.fonts, f"Heart-rate variability is withheld: {why}.")
        return Section(title, [Block(62, partial(_draw_plots, context.hrv, True))], [*legend, space(1)])
    boxes = [
        Facts(
            title,
            [(name, wording.number(figures[key], unit, decimals)) for name, key, unit, decimals in rows],
        )
        for title, rows in _FIGURES.items()
    ]
    note = (
        f"NN intervals lie between two normal beats, outside fibrillation, flutter, AV block and VT: "
        f"{figures['nn_intervals']:,} "
        f"of the {figures['intervals']:,} RR intervals ({wording.percent(figures['used_percent'])}). "
        "A dash means too little data."
    )
    blocks = [Block(62, partial(_draw_plots, context.hrv, False)), side_by_side(boxes)]
    return Section(title, blocks, [*paragraph(context.fonts, note), space(1)])


def _draw_plots(hrv: Hrv, is_withheld: bool, page: Page, top: float) -> None:
    lefts = (13, 76) if is_withheld else (13, 76, 139)
    histogram, poincare, *spectra = (page.axes((left, top + 8, 44, 44)) for left in lefts)
    _plot_rr_histogram(histogram, hrv)
    _plot_poincare(poincare, hrv)
    if is_withheld:
        poincare.set_title("Poincaré plot")
    else:
        plot_spectrum(spectra[0], hrv)
    for axes in (histogram, *spectra):  # a logarithmic axis would be labelled in mathtext
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.7g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())


def _plot_rr_histogram(axes: Axes, hrv: Hrv) -> None:
    rr_ms, nn_ms = (series[~np.isnan(series)] for series in (hrv.intervals.rr_ms, hrv.nn_ms))
    shown = np.minimum(rr_ms, _LONGEST_RR_MS)
    step_ms = 10 * np.ceil((np.ptp(shown) + 1) / _BINS / 10)
    edges_ms = step_ms * np.arange(shown.min() // step_ms - 1, shown.max() // step_ms + 3)
    for values, grey in ((shown, "0.7"), (nn_ms, "0.15")):
        axes.stairs(np.histogram(values, edges_ms)[0], edges_ms, fill=True, color=grey)
    axes.set(
        title="RR histogram\nNN black, others grey",
        xlabel=_rr_label(hrv),
        ylabel=f"Intervals in each {step_ms:.0f} ms",
    )
    axes.set_yscale("log")  # a few pauses among a day's beats still show
    axes.set_ylim(0.6, max(axes.get_ylim()[1], 12))


def _plot_poincare(axes: Axes, hrv: Hrv) -> None:
    """Of all intervals, as fibrillation and ectopy have shapes of their own here."""
    rr_ms, sd1_ms, sd2_ms = hrv.intervals.rr_ms, hrv.figures["sd1_ms"], hrv.figures["sd2_ms"]
    limits_ms = np.nanmin(rr_ms) - _MARGIN_MS, min(np.nanmax(rr_ms), _LONGEST_RR_MS) + _MARGIN_MS
    step_ms, size_pt = np.ptp(limits_ms) / _DOTS_ACROSS, 1.6 if len(rr_ms) > 1000 else 3
    for series, grey in ((rr_ms, "0.6"), (hrv.nn_ms, "0")):
        pairs_ms = successive(np.minimum(series, _LONGEST_RR_MS), 2)
        dots_ms = step_ms * np.unique(np.round(pairs_ms / step_ms), axis=0)  # one of those that coincide
        axes.plot(*dots_ms.T, ".", color=grey, markersize=size_pt, markeredgewidth=0)
    axes.plot(limits_ms, limits_ms, ":k", linewidth=0.5)
    spread = (
        "Too few NN for SD1 and SD2" if sd1_ms is None else f"NN: SD1 {sd1_ms:.1f} ms, SD2 {sd2_ms:.1f} ms"
    )
    axes.set(title=f"Poincaré plot\n{spread}", xlabel=_rr_label(hrv), ylabel="Next RR (ms)")
    axes.set(xlim=limits_ms, ylim=limits_ms)


def _rr_label(hrv: Hrv) -> str:
    cut = np.nanmax(hrv.intervals.rr_ms) > _LONGEST_RR_MS
    return f"RR (ms; any longer at {_LONGEST_RR_MS})" if cut else "RR (ms)"
