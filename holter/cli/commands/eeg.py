"""`holter eeg INPUT`: reject the epochs with artefacts, and give the power of the rest in each band."""

import argparse
import logging
from collections.abc import Sequence
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING, Any

from holter.cli.options import lab as lab_output
from holter.cli.options.arguments import duration_s, names
from holter.cli.options.inputs import add_input_options, selection
from holter.cli.options.lab import Cell
from holter.cli.options.pages import add_page_options, show_page
from holter.errors import UsageError
from holter.lab.eeg.settings import EPOCH_S, RULES, Settings

if TYPE_CHECKING:
    from holter.lab.eeg.tool import Eeg

_DESCRIPTION = """\
Filter an EEG, cut it into epochs, and reject those with artefacts. Then give the peak and the power
of delta, theta, alpha, beta and gamma for each channel."""
_EPILOG = """\
examples:
  holter eeg openbci.txt --leads 7,8 --plot eeg.png
  holter eeg rest.edf --rules extreme,kurtosis --extreme -100,100 --json
  holter eeg rest.edf --browse
"""
_HEADINGS = ("Channel", "Unit", "Band", "From (Hz)", "To (Hz)", "Peak (Hz)", "Power (unit^2)")

_log = logging.getLogger(__name__)


def run(argv: Sequence[str]) -> None:
    options = _parse(argv)
    chosen, settings = selection(options), _settings(options)

    from holter.lab.common.traces import channels_for, load
    from holter.lab.eeg.figures import warnings
    from holter.lab.eeg.tool import analyse

    eeg = analyse(load(channels_for(chosen.open(options.input), chosen, "eeg"), chosen), settings)
    for warning in warnings(eeg):
        _log.warning("%s", warning)
    if options.curves:
        _save_curves(options, eeg)
    if options.plot:
        from holter.lab.eeg.plot import plot_eeg

        lab_output.save_plot(plot_eeg(eeg), options)
    if options.browse:
        _browse(options, eeg)
    else:
        _print(options, eeg)


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = lab_output.lab_parser("eeg", _DESCRIPTION, _EPILOG)
    add = parser.add_argument
    add("--band", type=lab_output.band_hz, metavar="LOW,HIGH", help="the band-pass, in Hz (default: 1,50)")
    lab_output.add_mains_option(parser)
    add("--epoch", type=duration_s, default=EPOCH_S, metavar="T", help="each epoch's length (default: 2 s)")
    lab_output.add_curves_option(parser, "each channel's density")
    add = parser.add_argument_group(
        "rejecting an epoch in which any channel is outside the limits"
    ).add_argument
    rules = f"which of {', '.join(RULES)} to apply, or none (default: all)"
    add("--rules", type=_rules, default=tuple(RULES), metavar="A,B", help=rules)
    for name, ((low, high), unit, measure) in RULES.items():
        words = f"of {measure}{unit and f', in {unit}'} (default: {low:g},{high:g})"
        add(f"--{name}", type=lab_output.limits, metavar="LOW,HIGH", help=words)
    page = parser.add_argument_group("browsing")
    page.add_argument("--browse", action="store_true", help="step through the epochs in a browser")
    add_page_options(page)
    add_input_options(parser, "every EEG channel")
    options = lab_output.parse_lab(parser, argv)
    for name in ("port", "no_browser", "listen"):
        if not options.browse and getattr(options, name) != parser.get_default(name):
            raise UsageError(f"--{name.replace('_', '-')} is for the page: add --browse")
    return options


def _rules(text: str) -> tuple[str, ...]:
    if (asked := names(text.lower())) == ("none",):
        return ()
    if unknown := [name for name in asked if name not in RULES]:
        raise argparse.ArgumentTypeError(
            f"there is no rule {unknown[0]!r}: choose from {', '.join(RULES)}, or give none alone"
        )
    return asked


def _settings(options: argparse.Namespace) -> Settings:
    for rule in RULES:
        if getattr(options, rule) and rule not in options.rules:
            raise UsageError(f"--{rule} sets the limits of a rule that is off: add {rule} to --rules")
    rules = {rule: getattr(options, rule) for rule in options.rules}
    return Settings(options.band, options.epoch, options.mains, rules)


def _browse(options: argparse.Namespace, eeg: "Eeg") -> None:
    from holter.review.epochs import make_app
    from holter.review.server import listen, serving

    app_of = partial(make_app, eeg, options.input.resolve().name)
    with listen(options.listen, options.port) as listener, serving(app_of, listener) as address:
        hint = "the left and right keys step through the epochs"
        show_page(address, options, partial(_print, options, eeg, address), hint)


def _print(options: argparse.Namespace, eeg: "Eeg", address: str | None = None) -> None:
    from holter.lab.eeg.figures import figures

    result: dict[str, Any] = figures(eeg) | ({"address": address} if address else {})
    rows = [
        [c["name"], c["unit"] or "a.u.", name, *(b[key] for key in ("low_hz", "high_hz", "peak_hz", "power"))]
        for c in result["channels"]
        for name, b in c["bands"].items()
    ]
    notes = [*_verdicts(eeg, result), *(("", address) if address else ())]
    lab_output.print_table(options, result, _HEADINGS, rows, ["", *notes])
    for note in filter(None, notes) if options.csv else ():  # a CSV has room for one table
        _log.info("%s", note)


def _verdicts(eeg: "Eeg", result: dict[str, Any]) -> list[str]:
    from holter.lab.eeg.figures import causes, filter_words, kept_words

    rows: list[list[Cell]] = []
    for cause in causes(eeg):
        numbers = [each["epoch"] for each in result["rejections"] if cause in each["rules"]]
        limits = "{low:g} to {high:g} {unit}".format(**result["rules"][cause]) if cause in RULES else ""
        rows.append([cause, limits, len(numbers), _ranges(numbers)])
    table = lab_output.readable(("Rule", "Limits", "Rejects", "Epochs"), rows) if rows else []
    return [f"{kept_words(eeg)}, counted from 1 at {eeg.start_s:g} s; {filter_words(eeg)}", *table]


def _ranges(numbers: Sequence[int]) -> str:
    """Such as 1-3, 7."""
    runs = ([n for _, n in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]))
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)


def _save_curves(options: argparse.Namespace, eeg: "Eeg") -> None:
    curves = [(c, density.band(eeg.band_hz)) for c in eeg.channels if (density := eeg.density(c))]
    rows = (
        (channel.name, f"{channel.unit or 'a.u.'}^2/Hz", *point)
        for channel, curve in curves
        for point in zip(curve.frequency_hz.tolist(), curve.values.tolist(), strict=True)
    )
    lab_output.save_curves(options, ("channel", "unit", "frequency_hz", "density"), rows)
