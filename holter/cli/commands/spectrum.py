"""`holter spectrum INPUT`: what frequencies a signal holds."""

import argparse
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from holter.cli.options import lab as lab_output
from holter.cli.options.arguments import duration_s, frequency_hz
from holter.cli.options.inputs import add_input_options, selection
from holter.cli.options.lab import Cell

if TYPE_CHECKING:
    from holter.lab.spectrum.tool import Spectrum

_DESCRIPTION = """\
The FFT amplitude and the Welch density of each channel, its peak and median frequency, and its
power in given bands."""
_EPILOG = """\
examples:
  holter spectrum ecg.wav --band hum=59,61 --top 200 --plot spectrum.png
  holter spectrum eeg.edf --leads O1 --segment 10 --overlap 75 --band 8,13 --json
"""
_COLUMNS = {
    "name": "Channel",
    "unit": "Unit",
    "peak_hz": "Peak (Hz)",
    "median_hz": "Median (Hz)",
    "fft_peak_hz": "FFT peak (Hz)",
    "fft_amplitude": "Amplitude (unit)",
    "total_power": "Power (unit^2)",
}


def run(argv: Sequence[str]) -> None:
    parser = lab_output.lab_parser("spectrum", _DESCRIPTION, _EPILOG)
    add = parser.add_argument
    add("--segment", type=duration_s, metavar="T", help="the length of Welch's segments (default: 4 s)")
    add("--overlap", type=_percent, default=50, metavar="PERCENT", help="of those segments (default: 50)")
    band = "give the power in this band, in Hz; may be repeated"
    add("--band", type=_band, action="append", default=[], metavar="[NAME=]LOW,HIGH", help=band)
    add("--top", type=frequency_hz, metavar="HZ", help="the plot's highest frequency")
    lab_output.add_curves_option(parser, "both spectra")
    add_input_options(parser, "every signal")
    options = lab_output.parse_lab(parser, argv)
    chosen, bands = selection(options), dict(options.band)

    from holter.lab.common.traces import by_rate, channels_for, load
    from holter.lab.spectrum.tool import spectra

    groups = by_rate(channels_for(chosen.open(options.input), chosen))
    found = [
        spectrum
        for group in groups
        for spectrum in spectra(load(group, chosen), options.segment, options.overlap / 100, bands)
    ]
    channels = [spectrum.figures for spectrum in found]
    rows = [
        [
            *(c[key] if key != "unit" else c[key] or "a.u." for key in _COLUMNS),
            *(b["power"] for b in c["bands"].values()),
        ]
        for c in channels
    ]
    headings = [*_COLUMNS.values(), *(f"{name} (unit^2)" for name in bands)]
    if options.curves:
        lab_output.save_curves(options, ("channel", "curve", "unit", "frequency_hz", "value"), _curves(found))
    if options.plot:
        from holter.lab.common.drawing import first_rows
        from holter.lab.spectrum.plot import plot_spectra

        lab_output.save_plot(plot_spectra(first_rows(found), options.top), options)
    lab_output.print_table(
        options, {"overlap_percent": options.overlap, "channels": channels}, headings, rows
    )


def _curves(found: Sequence["Spectrum"]) -> Iterator[Sequence[Cell]]:
    for each in found:
        unit = each.unit or "a.u."
        for kind, own, curve in (
            ("density", f"{unit}^2/Hz", each.density),
            ("amplitude", unit, each.amplitudes),
        ):
            for point in zip(curve.frequency_hz.tolist(), curve.values.tolist(), strict=True):
                yield each.name, kind, own, *point


def _percent(text: str) -> float:
    if not 0 <= (percent := lab_output.number(text.removesuffix("%"))) <= 95 or 0 < percent < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is no overlap: give a percentage up to 95, such as 50")
    return percent


def _band(text: str) -> tuple[str, tuple[float, float]]:
    name, _, edges = text.rpartition("=")
    low_hz, high_hz = lab_output.band_hz(edges)
    return name or f"{low_hz:g}-{high_hz:g} Hz", (low_hz, high_hz)
