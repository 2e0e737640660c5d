"""`holter emg INPUT...`: a muscle's contractions, and their figures."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

from holter.cli.lab_many import Tidy, check_outputs, run_many, save_table
from holter.cli.lab_output import print_table, save_curves, save_plot
from holter.cli.options import lab
from holter.cli.options.arguments import Parser, duration_s, from_flags
from holter.cli.options.groups import add_input_options, time_s
from holter.errors import UsageError
from holter.lab.common.base import Cell, Json, Limits, Row
from holter.lab.emg.settings import BITS, CONTRAST, LEVELS, SPAN, STRETCH, Settings
from holter.model.wording import counted

_DESCRIPTION = """\
Filter an EMG, find its contractions, and measure each of them and the whole range."""
_EPILOG = """\
examples:
  holter emg biceps.txt --sensor emg --plot biceps.png --response
  holter emg counts.csv --rate 1000 --span 3.27 --bits 10 --band 20,450 --csv
  holter emg trials/*.edf --reference mvc.edf -o emg.csv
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
    options = lab.parse_many(_parser(), argv)
    for name in ("response", "fatigue"):
        if getattr(options, name) and not options.plot:
            raise UsageError(f"--{name} adds to the plot: give --plot FILE too")
    settings, selection = from_flags(Settings, options), lab.all_leads(options)

    from holter.lab.emg import tool
    from holter.lab.emg.result import COLUMNS, tidy_rows

    check_outputs(options, options.reference_path)
    if options.reference_path:
        settings = replace(settings, reference=selection.open(options.reference_path))
    tidy = Tidy(COLUMNS, tidy_rows)
    if not options.input:
        run_many(options, lambda path: tool.run(selection.open(path), settings).to_dict(), tidy, _summary)
        return
    result = tool.run(selection.open(options.input), settings)
    data, (low_hz, high_hz) = result.figures(), result.band_hz
    save_curves(options, result.curves())
    save_plot(options, result.figure)
    save_table(options, tidy, [data])
    notes = [
        f"{channel.name}: {len(channel.bursts)} found; band {low_hz:g} to {high_hz:g} Hz; notches: "
        + (", ".join(f"{hz:.4g} Hz" for hz in channel.notches_hz) or "none")
        for channel in result.channels
    ]
    notes += [_reference_note(c) for c in data["channels"] if "reference" in c]
    headings = ["Channel", "Unit", "Burst", *_COLUMNS.values(), "Fatigue (Hz/s)"]
    headings += ["Of reference (%)"] if result.channels[0].reference else []
    print_table(options, data, headings, lambda: _rows(data, options.csv), notes)


def _parser() -> Parser:
    parser = lab.many_parser("emg", _DESCRIPTION, _EPILOG)
    add = parser.add_argument
    add("--response", action="store_true", help="add the filters' response to the plot")
    add("--fatigue", action="store_true", help="add the median frequency against time to the plot")
    lab.add_curves_option(parser, "the filtered signal and its envelopes")
    lab.add_band_option(parser, "the pass band in Hz (default: 50,150)")
    lab.add_mains_option(parser)
    envelope = "the envelopes' window (default: 0.1 s)"
    add("--envelope", dest="envelope_s", type=duration_s, metavar="T", help=envelope)
    contrast = "how many times a contraction's RMS must be that of the rest beside it (default: 3)"
    add("--contrast", type=lab.checked(CONTRAST, lab.number), metavar="RATIO", help=contrast)
    add = parser.add_argument_group("each RMS as a percentage of a reference contraction").add_argument
    other = "the strongest contraction of this recording, such as a maximal one"
    add("--reference", dest="reference_path", type=Path, metavar="INPUT", help=other)
    stretch, when = lab.checked(STRETCH, _times_s), "this stretch of that recording, or else of the input"
    add("--reference-time", dest="reference_s", type=stretch, metavar="FROM,TO", help=when)
    levels = lab.checked(LEVELS, lambda text: [lab.number(each) for each in text.split(",")])
    add("--reference-rms", type=levels, metavar="A,B", help="this RMS, in the table's unit: for all, or each")
    add = parser.add_argument_group("counts to mV, as count / 2^bits * span - offset").add_argument
    span = "the converter's whole range, at the electrodes"
    add("--span", dest="span_mv", type=lab.checked(SPAN, lab.number), metavar="MV", help=span)
    bits = lab.checked(BITS, lambda text: int(text) if text.isdecimal() else 0)
    add("--bits", type=bits, metavar="N", help="the converter's; a sound file needs none")
    add("--offset", dest="offset_mv", type=lab.number, metavar="MV", help="(default: half of the span)")
    add_input_options(parser, "those called EMG, or else every signal")
    return parser


def _times_s(text: str) -> Limits:
    times_s = [time_s(each) for each in text.split(",")]
    return (times_s[0], times_s[1]) if len(times_s) == 2 else (0, 0)


def _rows(data: Json, is_csv: bool) -> Iterator[Row]:
    for channel in data["channels"]:
        labelled: Iterator[tuple[Cell, Json]] = chain(
            enumerate(channel["bursts"], 1), [("all", channel["whole"])]
        )
        for label, measures in labelled:
            cells = [measures[key] for key in _COLUMNS] + [measures["fatigue"]["slope_hz_per_s"]]
            cells += [measures["percent_of_reference"]] if "reference" in channel else []
            if not is_csv:  # the table's four digits would be too few for a late time
                cells[:2] = f"{cells[0]:9.3f}", f"{cells[1]:7.3f}"
            yield channel["name"], channel["unit"] or "a.u.", label, *cells


def _reference_note(channel: Json) -> str:
    reference = channel["reference"]
    if not reference["rms"]:
        return f"{channel['name']}: the reference is flat or lost"
    where = ", that of {channel} from {start_s:.3f} to {end_s:.3f} s" if reference["channel"] else ""
    level = f"{reference['rms']:.4g} {channel['unit'] or 'a.u.'}"
    return f"{channel['name']}: 100 % is an RMS of {level}{where.format(**reference)}"


def _summary(data: Json) -> str:
    return ", ".join(f"{counted(len(c['bursts']), 'contraction')} in {c['name']}" for c in data["channels"])
