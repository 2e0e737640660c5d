"""The RR histogram, the Poincaré plot and the spectrum, with the figures of heart-rate variability."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from holter.analysis.hrv import Hrv, why_withheld
from holter.analysis.hrv.spectrum import BANDS, TOP_HZ
from holter.analysis.hrv.time_domain import successive
from holter.model import wording
from holter.model.chunks import chunks
from holter.report.context import ReportContext
from holter.report.drawing.flow import Block, Facts, Section, paragraph, side_by_side, space
from holter.report.drawing.page import SMALL_PT, Box, Page
from holter.report.drawing.plot import Plot, Scale
from holter.report.traces import Values

_FEWEST_INTERVALS = 20
_BINS, _LONGEST_RR_MS = 100, 4000
_DOTS_ACROSS, _MARGIN_MS = 250, 40
_BAND_GREYS = {"vlf": "0.9", "lf": "0.5", "hf": "0.75"}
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
    figures = context.variability.figures
    if figures["intervals"] < _FEWEST_INTERVALS:
        return Section("", [])
    title = "RR intervals and heart-rate variability"
    if why := why_withheld(figures):
        legend = paragraph(context.fonts, f"Heart-rate variability is withheld: {why}.")
        return Section(title, [Block(62, partial(_draw_plots, context, True))], [*legend, space(1)])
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
    blocks = [Block(62, partial(_draw_plots, context, False)), side_by_side(boxes)]
    return Section(title, blocks, [*paragraph(context.fonts, note), space(1)])


def _draw_plots(context: ReportContext, is_withheld: bool, page: Page, top: float) -> None:
    hrv = context.with_intervals()
    histogram, poincare, spectrum = ((left, top + 8, 44, 44) for left in (13, 76, 139))
    _plot_rr_histogram(page, histogram, hrv)
    _plot_poincare(page, poincare, hrv, is_withheld)
    if not is_withheld:
        _plot_spectrum(page, spectrum, hrv)


def _plot_rr_histogram(page: Page, box: Box, hrv: Hrv) -> None:
    shortest_ms, longest_ms = _shown_range_ms(hrv)
    step_ms = 10 * np.ceil((longest_ms - shortest_ms + 1) / _BINS / 10)
    edges_ms = step_ms * np.arange(shortest_ms // step_ms - 1, longest_ms // step_ms + 3)
    every, normal = (
        np.sum([np.histogram(part[~np.isnan(part)], edges_ms)[0] for part in _shown_parts(series)], axis=0)
        for series in (hrv.intervals.rr_ms, hrv.nn_ms)
    )
    margin_ms = 0.05 * np.ptp(edges_ms)
    across = Scale(_rr_label(hrv), edges_ms[0] - margin_ms, edges_ms[-1] + margin_ms)
    # On a logarithmic scale, a few pauses among a day's beats still show.
    up = Scale(f"Intervals in each {step_ms:.0f} ms", 0.6, max(every.max() ** 1.05, 12), logarithmic=True)
    plot = Plot(page, box, across, up)
    for counts, grey in ((every, "0.7"), (normal, "0.15")):
        plot.fill_under(edges_ms.repeat(2)[1:-1], counts.repeat(2).astype(float), grey)
    plot.draw_frame("RR histogram", "NN black, others grey")


def _plot_poincare(page: Page, box: Box, hrv: Hrv, is_withheld: bool) -> None:
    """Of all intervals, as fibrillation and ectopy have shapes of their own here."""
    rr_ms, sd1_ms, sd2_ms = hrv.intervals.rr_ms, hrv.figures["sd1_ms"], hrv.figures["sd2_ms"]
    shortest_ms, longest_ms = _shown_range_ms(hrv)
    limits_ms = shortest_ms - _MARGIN_MS, longest_ms + _MARGIN_MS
    plot = Plot(page, box, Scale(_rr_label(hrv), *limits_ms), Scale("Next RR (ms)", *limits_ms))
    step_ms, size_mm = np.ptp(limits_ms) / _DOTS_ACROSS, 0.28 if len(rr_ms) > 1000 else 0.53
    for series, grey in ((rr_ms, "0.6"), (hrv.nn_ms, "0")):
        dots_ms = np.full((_DOTS_ACROSS + 1, _DOTS_ACROSS + 1, 2), np.nan)  # one of those that coincide
        for part in _shown_parts(series, overlap=1):
            pairs_ms = successive(part, 2)
            dots_ms[tuple(((pairs_ms.T - limits_ms[0]) / step_ms).astype(int))] = pairs_ms
        page.marks(*plot.at(*dots_ms.reshape(-1, 2).T), "dot", size_mm, grey)
    plot.dotted(limits_ms, limits_ms)
    spread = (
        "Too few NN for SD1 and SD2" if sd1_ms is None else f"NN: SD1 {sd1_ms:.1f} ms, SD2 {sd2_ms:.1f} ms"
    )
    plot.draw_frame("Poincaré plot", *[spread] * (not is_withheld))


def _plot_spectrum(page: Page, box: Box, hrv: Hrv) -> None:
    (left, top, width, height), figures = box, hrv.figures
    if reason := figures["null_reasons"].get("hf_ms2"):
        page.frame(box)
        page.text(left + width / 2, top - 2.1, "Spectrum", 7, align="center")
        for row, line in enumerate(page.fonts.wrapped(reason[0].upper() + reason[1:], width - 4, SMALL_PT)):
            page.text(left + width / 2, top + height / 2 + 3 * row, line, SMALL_PT, align="center")
        return
    frequency_hz, density = hrv.spectrum.frequency_hz, hrv.spectrum.density_ms2_per_hz
    peak = max(np.nanmax(density), 1)
    # Over hours, VLF is a hundred times HF, which would vanish on a linear scale.
    up = Scale("Power density (ms²/Hz)", peak / 1e4, 3 * peak, logarithmic=True)
    plot = Plot(page, box, Scale("Frequency (Hz)", 0, TOP_HZ), up)
    for name, band in BANDS.items():
        plot.fill_under(frequency_hz[band.bins], density[band.bins], _BAND_GREYS[name])
    for name, band in BANDS.items():
        plot.dotted((band.high_hz, band.high_hz), (up.low, up.high))
        middle = left + width * (band.low_hz + band.high_hz) / 2 / TOP_HZ
        page.text(middle, top + 2.3, name.upper(), 5.2, align="center")
    page.line(*plot.at(frequency_hz, density), 0.28)
    powers = (("lf_ms2", "LF {:.0f} ms²"), ("hf_ms2", "HF {:.0f} ms²"), ("lf_hf", "LF/HF {:.2f}"))
    shown = [text.format(figures[key]) for key, text in powers if figures[key] is not None]
    plot.draw_frame("Spectrum", ", ".join(shown))


def _shown_range_ms(hrv: Hrv) -> Values:
    return np.minimum([np.nanmin(hrv.intervals.rr_ms), np.nanmax(hrv.intervals.rr_ms)], _LONGEST_RR_MS)


def _shown_parts(series_ms: Values, overlap: int = 0) -> Iterator[Values]:
    for rows in chunks(len(series_ms)):
        yield np.minimum(series_ms[rows.start : rows.stop + overlap], _LONGEST_RR_MS)


def _rr_label(hrv: Hrv) -> str:
    cut = np.nanmax(hrv.intervals.rr_ms) > _LONGEST_RR_MS
    return f"RR (ms; any longer at {_LONGEST_RR_MS})" if cut else "RR (ms)"
