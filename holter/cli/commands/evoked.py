"""`holter evoked INPUT`: the average response to a stimulus."""

import argparse
import logging
import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from holter.cli.options import lab as lab_output
from holter.cli.options.arguments import Parser, duration_s, names
from holter.cli.options.inputs import add_input_options, selection
from holter.cli.options.lab import Cell
from holter.errors import UsageError

if TYPE_CHECKING:
    from holter.lab.evoked.tool import Response

_DESCRIPTION = """\
Averages the trials around stimuli, and gives each channel's peak and trough. The stimuli are the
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
_OFF = "off"

_log = logging.getLogger(__name__)


def run(argv: Sequence[str]) -> None:
    options = lab_output.parse_lab(_parser(), argv)
    if options.period and (options.trigger is not None or options.code):
        raise UsageError("--period takes the place of --trigger and --code: leave them out")
    if options.first is not None and not options.period:
        raise UsageError("--first is the first stimulus of a --period: give that too")
    if options.window and options.window[1] <= 0:
        raise UsageError("--window must end after the stimulus, as in -100,500")
    chosen = selection(options)

    from holter.lab.evoked.tool import Settings, response_in

    settings = Settings(
        trigger=options.trigger,
        codes=options.code,
        period_s=options.period,
        first_s=options.first or 0.0,
        window_ms=options.window,
        baseline_ms=None if options.baseline == _OFF else options.baseline,
        has_baseline=options.baseline != _OFF,
        band=options.band,
        limit=options.reject,
        is_erg=options.erg,
        is_inverted=options.invert,
    )
    response = response_in(options.input, chosen, settings)
    result = _result(response, options)
    columns = _ERG_COLUMNS if options.erg else _PEAK_COLUMNS
    rows = [
        [
            c["name"],
            c["unit"] or "a.u.",
            result["trials"],
            *(c[point][key] for point, key in columns.values()),
        ]
        for c in result["channels"]
    ]
    if options.curves:
        lab_output.save_curves(
            options, ("channel", "unit", "time_ms", "mean", "standard_error"), _curves(response)
        )
    if options.plot:
        from holter.lab.evoked.plot import plot_response

        lab_output.save_plot(plot_response(response, result["channels"]), options)
    lab_output.print_table(options, result, ["Channel", "Unit", "Trials", *columns], rows, _notes(result))


def _parser() -> Parser:
    parser = lab_output.lab_parser("evoked", _DESCRIPTION, _EPILOG)
    lab_output.add_curves_option(parser, "the averages and their standard errors")
    erg = "measure the a-wave and b-wave; the input may be one sweep, with the flash at time 0"
    parser.add_argument("--erg", action="store_true", help=erg)
    parser.add_argument("--invert", action="store_true", help="turn the signal over, for swapped electrodes")
    add = parser.add_argument_group("the stimuli").add_argument
    add("--trigger", metavar="LEAD", help="the channel that holds their codes or pulses")
    add("--code", type=names, metavar="A,B", help="take only those with these codes or texts")
    add("--period", type=duration_s, metavar="T", help="they come at this fixed period, in seconds")
    add("--first", type=_seconds, metavar="T", help="the first of those, in seconds (default: 0)")
    add = parser.add_argument_group("the trials").add_argument
    window = "in ms from the stimulus (default: -100,500; with --erg -20,250, or the whole sweep)"
    add("--window", type=lab_output.limits, metavar="FROM,TO", help=window)
    baseline = "subtract each trial's mean over these ms, or off (default: all before the stimulus)"
    add("--baseline", type=_baseline, metavar="FROM,TO", help=baseline)
    add(
        "--band", type=lab_output.band_hz, metavar="LOW,HIGH", help="filter first, in Hz (default: no filter)"
    )
    reject = "leave out trials beyond this many uV, or off (default: 4 times the median trial's extreme)"
    add("--reject", type=_limit, metavar="LIMIT", help=reject)
    add_input_options(parser, "every signal")
    return parser


def _result(response: "Response", options: argparse.Namespace) -> dict[str, Any]:
    from holter.lab.evoked.average import extremes
    from holter.lab.evoked.erg import doubt, waves

    found, channels = response.average, []
    for column, (name, unit) in enumerate(zip(response.names, response.units, strict=True)):
        mean = found.mean[:, column]
        figures = waves(found.time_ms, mean, unit == "uV") if options.erg else extremes(found, column)
        channels.append({"name": name, "unit": unit, **figures})
        if options.erg and (why := doubt(found.time_ms, mean)):
            _log.warning("%s: %s", name, why)
    reasons = {} if response.baseline_ms else {"baseline_ms": "--baseline is off"}
    reasons |= {} if options.band else {"band_hz": "no --band is given"}
    return {
        "stimuli": found.trials + found.rejected + found.incomplete,
        "trials": found.trials,
        "rejected": found.rejected,
        "incomplete": found.incomplete,
        "codes": response.codes,
        "rate_hz": response.rate_hz,
        "window_ms": found.time_ms[[0, -1]].tolist(),
        "baseline_ms": response.baseline_ms,
        "band_hz": options.band,
        **{key: channels[0][key] for key in ("a_wave", "b_wave") if options.erg},
        "null_reasons": reasons | (channels[0]["null_reasons"] if options.erg else {}),
        "channels": channels,
    }


def _notes(result: dict[str, Any]) -> list[str]:
    notes = []
    if result["stimuli"] > 1:
        counts = (
            "{stimuli} stimuli: {trials} averaged, {rejected} rejected, {incomplete} cut by a gap or an end"
        )
        notes.append(counts.format(**result))
    if 0 < len(result["codes"]) <= 20:
        notes.append(
            "Codes: " + ", ".join(f"{code} ({count} times)" for code, count in result["codes"].items())
        )
    notes.append(
        "Filtered from {:g} to {:g} Hz".format(*result["band_hz"]) if result["band_hz"] else "Not filtered"
    )
    return notes + [
        f"{channel['name']} has no {key}: {reason}"
        for channel in result["channels"]
        for key, reason in channel["null_reasons"].items()
    ]


def _curves(response: "Response") -> Iterator[Sequence[Cell]]:
    found = response.average
    for column, (name, unit) in enumerate(zip(response.names, response.units, strict=True)):
        for at, time_ms in enumerate(found.time_ms.tolist()):
            error = None if found.standard_error is None else found.standard_error[at, column]
            yield name, unit or "a.u.", time_ms, found.mean[at, column], error


def _seconds(text: str) -> float:
    return 0.0 if not text.strip("0.s") and "0" in text else duration_s(text)


def _baseline(text: str) -> tuple[float, float] | str:
    return _OFF if text.lower() == _OFF else lab_output.limits(text)


def _limit(text: str) -> float:
    if (limit := math.inf if text.lower() == _OFF else lab_output.number(text)) <= 0:
        raise argparse.ArgumentTypeError(f"{text!r} is no limit: give a number above 0, such as 75, or off")
    return limit
