"""`holter evoked INPUT`: the average response to a stimulus."""

import math
from collections.abc import Iterator, Sequence

from holter.cli.lab_output import print_table, save_curves, save_plot
from holter.cli.options import lab
from holter.cli.options.arguments import Parser, duration_s, from_flags, names
from holter.cli.options.groups import add_input_options
from holter.lab.common.base import Json, Limits
from holter.lab.evoked.settings import REJECT, Settings

_DESCRIPTION = """\
Average the trials around stimuli, and give each channel's peak and trough. The stimuli are the
input's markers or marker column, unless --trigger or --period is given."""
_EPILOG = """\
examples:
  holter evoked faces.csv --unit uV --code 2 --band 1,30 --reject 75 --plot faces.png
  holter evoked flashes.edf --erg --trigger photodiode --json
  holter evoked sweep.csv --erg --band 0.3,300
"""
_PEAK_COLUMNS = {
    "Peak (unit)": ("peak", "amplitude"),
    "Peak SE (unit)": ("peak", "standard_error"),
    "Peak (ms)": ("peak", "time_ms"),
    "Trough (unit)": ("trough", "amplitude"),
    "Trough SE (unit)": ("trough", "standard_error"),
    "Trough (ms)": ("trough", "time_ms"),
}
_ERG_COLUMNS = {
    "a-wave (uV)": ("a_wave", "amplitude_uv"),
    "a-wave (ms)": ("a_wave", "time_ms"),
    "b-wave (uV)": ("b_wave", "amplitude_uv"),
    "b-wave (ms)": ("b_wave", "time_ms"),
}


def run(argv: Sequence[str]) -> None:
    options = lab.parse(_parser(), argv)
    settings = from_flags(Settings, options, assume_uv=options.unit is None, input_name=str(options.input))
    selection = lab.all_leads(options)

    from holter.lab.evoked import tool

    signal = tool.open_erg(options.input, selection) if settings.erg else selection.open(options.input)
    result = tool.run(signal, settings)
    save_curves(options, result.curves())
    save_plot(options, result.figure)
    data, columns = result.to_dict(), _ERG_COLUMNS if settings.erg else _PEAK_COLUMNS
    rows = [
        [c["name"], c["unit"] or "a.u.", data["trials"], *(c[point][key] for point, key in columns.values())]
        for c in data["channels"]
    ]
    print_table(options, data, ["Channel", "Unit", "Trials", *columns], rows, list(_notes(data)))


def _parser() -> Parser:
    parser = lab.new_parser("evoked", _DESCRIPTION, _EPILOG)
    lab.add_curves_option(parser, "the averages and their standard errors")
    erg = "measure the a-wave and b-wave; the input may be one sweep, with the flash at time 0"
    parser.add_argument("--erg", action="store_true", help=erg)
    parser.add_argument("--invert", action="store_true", help="turn the signal over, for swapped electrodes")
    add = parser.add_argument_group("the stimuli").add_argument
    add("--trigger", metavar="LEAD", help="the channel that holds their codes or pulses")
    add("--code", dest="codes", type=names, metavar="A,B", help="take only those with these codes or texts")
    period = "they come at this fixed period, in seconds"
    add("--period", dest="period_s", type=duration_s, metavar="T", help=period)
    first = "the first of those, in seconds (default: 0)"
    add("--first", dest="first_s", type=_seconds, metavar="T", help=first)
    trials = parser.add_argument_group("the trials")
    add = trials.add_argument
    window = "in ms from the stimulus (default: -100,500; with --erg -20,250, or the whole sweep)"
    add("--window", dest="window_ms", type=lab.limits, metavar="FROM,TO", help=window)
    baseline = "subtract each trial's mean over these ms, or off (default: all before the stimulus)"
    add("--baseline", dest="baseline_ms", type=_baseline, metavar="FROM,TO", help=baseline)
    lab.add_band_option(trials, "filter first, in Hz (default: no filter)")
    reject = "leave out trials beyond this many uV, or off (default: 4 times the median trial's extreme)"
    limit = lab.checked(REJECT, lambda text: math.inf if text.lower() == "off" else lab.number(text))
    add("--reject", type=limit, metavar="LIMIT", help=reject)
    add_input_options(parser, "every signal")
    return parser


def _seconds(text: str) -> float:
    return 0.0 if not text.strip("0.s") and "0" in text else duration_s(text)


def _baseline(text: str) -> Limits | str:
    return "off" if text.lower() == "off" else lab.limits(text)


def _notes(data: Json) -> Iterator[str]:
    counts = "{stimuli} stimuli: {trials} averaged, {rejected} rejected, {incomplete} cut by a gap or an end"
    if data["stimuli"] > 1:
        yield counts.format(**data)
    if 0 < len(data["codes"]) <= 20:
        yield "Codes: " + ", ".join(f"{code} ({count} times)" for code, count in data["codes"].items())
    yield "Filtered from {:g} to {:g} Hz".format(*data["band_hz"]) if data["band_hz"] else "Not filtered"
    for channel in data["channels"]:
        for key, reason in channel["null_reasons"].items():
            yield f"{channel['name']} has no {key}: {reason}"
