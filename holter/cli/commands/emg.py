"""`holter emg INPUT`: a muscle's contractions, and their figures."""

import argparse
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from holter.cli.options import lab as lab_output
from holter.cli.options.arguments import Parser, duration_s
from holter.cli.options.inputs import add_input_options, selection
from holter.cli.options.lab import Cell
from holter.errors import UsageError

if TYPE_CHECKING:
    from holter.lab.emg.tool import Muscle, Scale

_DESCRIPTION = """\
Filters an EMG, finds its contractions, and measures each of them and the whole range."""
_EPILOG = """\
examples:
  holter emg biceps.txt --sensor emg --plot biceps.png --response
  holter emg counts.csv --rate 1000 --span 3.27 --bits 10 --band 20,450 --csv
"""
_COLUMNS = {
    "start_s": "Start (s)",
    "end_s": "End (s)",
    "duration_s": "Duration (s)",
    "mean_absolute": "MAV (unit)",
    "rms": "RMS (unit)",
    "integrated": "IEMG (unit s)",
    "square_integral": "SSI (unit^2 s)",
    "total_power": "Power (unit^2)",
    "peak_hz": "Peak (Hz)",
    "mean_hz": "Mean (Hz)",
    "median_hz": "Median (Hz)",
}


def run(argv: Sequence[str]) -> None:
    options = lab_output.parse_lab(_parser(), argv)
    if options.response and not options.plot:
        raise UsageError("--response adds to the plot: give --plot FILE too")
    if options.span is None and (options.bits or options.offset is not None):
        raise UsageError("--bits and --offset go with --span: give that too")
    chosen = selection(options)

    from holter.lab.common.traces import channels_for, load
    from holter.lab.emg import filter as emg_filter
    from holter.lab.emg import tool as emg
    from holter.lab.emg.bursts import CONTRAST

    signal = chosen.open(options.input)
    traces = load(channels_for(signal, chosen, "emg"), chosen)
    if options.span is not None:
        traces = emg.in_mv(traces, _scale(options, signal.format))
    rate_hz = traces.rate_hz
    band = options.band or emg_filter.usual_band(rate_hz)
    taps = emg_filter.design(rate_hz, band)
    found = emg.muscles(traces, band, taps, options.mains, options.contrast or CONTRAST)
    result = {"rate_hz": rate_hz, "band_hz": band, "channels": [muscle.figures for muscle in found]}
    notes = [
        f"{muscle.name}: {len(muscle.figures['bursts'])} found; band {band[0]:g} to {band[1]:g} Hz; notches: "
        + (", ".join(f"{hz:.4g} Hz" for hz in muscle.notches_hz) or "none")
        for muscle in found
    ]
    window = min(round(options.envelope * rate_hz), len(traces.values))
    if options.curves:
        headings = ["channel", "unit", "time_s", "raw", "filtered", "mean_absolute", "rms"]
        lab_output.save_curves(options, headings, _curves(found, window))
    if options.plot:
        from holter.lab.emg.plot import draw_response, plot_muscles

        figure = plot_muscles(found, window, int(options.response))
        if options.response:
            notches_hz = max((muscle.notches_hz for muscle in found), key=len)
            draw_response(figure.axes[-1], taps, rate_hz, band, notches_hz)
        lab_output.save_plot(figure, options)
    headings = ["Channel", "Unit", "Burst", *_COLUMNS.values()]
    lab_output.print_table(options, result, headings, list(_rows(found, options.csv)), notes)


def _parser() -> Parser:
    parser = lab_output.lab_parser("emg", _DESCRIPTION, _EPILOG)
    add = parser.add_argument
    add("--response", action="store_true", help="add the filters' response to the plot")
    lab_output.add_curves_option(parser, "the filtered signal and its envelopes")
    add("--band", type=lab_output.band_hz, metavar="LOW,HIGH", help="the pass band in Hz (default: 50,150)")
    lab_output.add_mains_option(parser)
    add(
        "--envelope", type=duration_s, default=0.1, metavar="T", help="the envelopes' window (default: 0.1 s)"
    )
    contrast = "how many times a contraction's RMS must be that of the rest beside it (default: 3)"
    add("--contrast", type=_contrast, metavar="RATIO", help=contrast)
    add = parser.add_argument_group("counts to mV, as count / 2^bits * span - offset").add_argument
    add("--span", type=_span_mv, metavar="MV", help="the converter's whole range, at the electrodes")
    add("--bits", type=_bits, metavar="N", help="the converter's; a sound file needs none")
    add("--offset", type=lab_output.number, metavar="MV", help="(default: half of the span)")
    add_input_options(parser, "those called EMG, or else every signal")
    return parser


def _scale(options: argparse.Namespace, format: str) -> "Scale":
    from holter.lab.emg.tool import Scale

    offset_mv = options.span / 2 if options.offset is None else options.offset
    if format in ("wav", "flac"):  # read as shares of the full scale, whatever their bits
        return Scale(-1, 1, options.span, offset_mv)
    if not options.bits:
        raise UsageError("--span is that of the converter's whole range: give its --bits too, such as 10")
    return Scale(0, 2**options.bits, options.span, offset_mv)


def _rows(found: Sequence["Muscle"], is_csv: bool) -> Iterator[Sequence[Cell]]:
    for muscle in found:
        labelled: list[tuple[Cell, dict[str, Any]]] = list(enumerate(muscle.figures["bursts"], start=1))
        for label, figures in [*labelled, ("all", muscle.figures["whole"])]:
            cells = [figures[key] for key in _COLUMNS]
            if not is_csv:  # the table's four digits would be too few for a late time
                cells[:2] = f"{cells[0]:9.3f}", f"{cells[1]:7.3f}"
            yield muscle.name, muscle.unit or "a.u.", label, *cells


def _curves(found: Sequence["Muscle"], window: int) -> Iterator[Sequence[Cell]]:
    import numpy as np

    from holter.lab.emg.bursts import envelopes

    for muscle in found:
        columns = muscle.time_s, muscle.raw, muscle.filtered, *envelopes(muscle.filtered, window)
        for time_s, *values in map(np.ndarray.tolist, np.column_stack(columns)):
            yield muscle.name, muscle.unit or "a.u.", time_s, *(None if v != v else v for v in values)


def _contrast(text: str) -> float:
    if (ratio := lab_output.number(text)) < 2:
        raise argparse.ArgumentTypeError(f"{text!r} would find bursts in mere noise: give 2 or more")
    return ratio


def _span_mv(text: str) -> float:
    if (span_mv := lab_output.number(text)) <= 0:
        raise argparse.ArgumentTypeError(f"{text!r} is no span: give mV above 0, such as 3.27")
    return span_mv


def _bits(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= 32):
        raise argparse.ArgumentTypeError(f"{text!r} is no converter's number of bits: give 1 to 32")
    return int(text)
