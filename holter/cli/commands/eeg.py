"""`holter eeg INPUT...`: reject the epochs with artefacts, and give the power of the rest in each band."""

import argparse
import logging
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING

from holter.cli.lab_many import Tidy, check_outputs, run_many, save_table
from holter.cli.lab_output import aligned, print_table, save_curves, save_plot
from holter.cli.options import lab
from holter.cli.options.arguments import duration_s, from_flags, names
from holter.cli.options.groups import add_input_options
from holter.cli.options.pages import add_page_options, show_page
from holter.errors import UsageError
from holter.lab.common.base import Json, Row
from holter.lab.eeg.settings import RULES, Settings

if TYPE_CHECKING:
    from holter.lab.eeg.result import Result

_DESCRIPTION = """\
Filter an EEG, cut it into epochs, and reject those with artefacts. Then give the peak and the power
of delta, theta, alpha, beta and gamma for each channel."""
_EPILOG = """\
examples:
  holter eeg openbci.txt --leads 7,8 --plot eeg.png
  holter eeg rest.edf --rules extreme,kurtosis --extreme -100,100 --json
  holter eeg rest.edf --browse
  holter eeg rest/*.edf --power-band sigma=12,15 --by-epoch -o eeg.csv
"""
_COLUMNS = {
    "low_hz": "From (Hz)",
    "high_hz": "To (Hz)",
    "peak_hz": "Peak (Hz)",
    "power": "Power (unit^2)",
    "relative_percent": "Relative (%)",
}

_log = logging.getLogger(__name__)


def run(argv: Sequence[str]) -> None:
    options = _parse(argv)
    selection = lab.all_leads(options)
    rules = {rule: getattr(options, rule) for rule in options.rules}
    settings = from_flags(Settings, options, rules=rules, bands_hz=dict(options.power_band))

    from holter.lab.eeg import tool
    from holter.lab.eeg.result import COLUMNS, EPOCH_COLUMNS, epoch_rows, tidy_rows

    check_outputs(options)
    tidy = Tidy(EPOCH_COLUMNS, epoch_rows) if settings.by_epoch else Tidy(COLUMNS, tidy_rows)
    if not options.input:
        run_many(options, lambda path: tool.run(selection.open(path), settings).to_dict(), tidy, _summary)
        return
    result = tool.run(selection.open(options.input), settings)
    save_curves(options, result.curves())
    save_plot(options, result.figure)
    data = result.figures()
    save_table(options, tidy, [data])
    if options.browse:
        _browse(options, result, data)
    else:
        _print(options, result, data)


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = lab.many_parser("eeg", _DESCRIPTION, _EPILOG)
    lab.add_band_option(parser, "the band-pass, in Hz (default: 1,50)")
    lab.add_mains_option(parser)
    epoch = "each epoch's length (default: 2 s)"
    parser.add_argument("--epoch", dest="epoch_s", type=duration_s, metavar="T", help=epoch)
    add = parser.add_argument
    band = "give the power in this band too, or in place of the one of that name; may be repeated"
    add(
        "--power-band", type=lab.named_band, action="append", default=[], metavar="[NAME=]LOW,HIGH", help=band
    )
    add("--by-epoch", action="store_true", help="give and plot each epoch's powers")
    lab.add_curves_option(parser, "each channel's density")
    title = "rejecting an epoch in which any channel is outside the limits"
    add = parser.add_argument_group(title).add_argument
    rules = f"which of {', '.join(RULES)} to apply, or none (default: all)"
    add("--rules", type=_rules, default=tuple(RULES), metavar="A,B", help=rules)
    for name, ((low, high), unit, measure) in RULES.items():
        words = f"of {measure}{unit and f', in {unit}'} (default: {low:g},{high:g})"
        add(f"--{name}", type=lab.limits, metavar="LOW,HIGH", help=words)
    page = parser.add_argument_group("browsing")
    page.add_argument("--browse", action="store_true", help="step through the epochs in a browser")
    add_page_options(page)
    add_input_options(parser, "every EEG channel")
    options = lab.parse_many(parser, argv)
    for name in ("port", "no_browser", "listen"):
        if not options.browse and getattr(options, name) != parser.get_default(name):
            raise UsageError(f"--{name.replace('_', '-')} is for the page: add --browse")
    for rule in RULES:
        if getattr(options, rule) and rule not in options.rules:
            raise UsageError(f"--{rule} sets the limits of a rule that is off: add {rule} to --rules")
    return options


def _rules(text: str) -> tuple[str, ...]:
    if (asked := names(text.lower())) == ("none",):
        return ()
    if unknown := [name for name in asked if name not in RULES]:
        raise argparse.ArgumentTypeError(
            f"there is no rule {unknown[0]!r}: choose from {', '.join(RULES)}, or give none alone"
        )
    return asked


def _browse(options: argparse.Namespace, result: "Result", data: Json) -> None:
    from holter.review.epochs import make_app
    from holter.review.site import listen, serving

    app_of = partial(make_app, result, options.input.resolve().name)
    with listen(options.listen, options.port) as listener, serving(app_of, listener) as address:
        hint = "the left and right keys step through the epochs"
        show_page(address, options, partial(_print, options, result, data | {"address": address}), hint)


def _print(options: argparse.Namespace, result: "Result", data: Json) -> None:
    notes = [*_rejection_lines(result, data), *(("", data["address"]) if "address" in data else ())]
    when = ("Epoch", "Start (s)") if options.by_epoch else ()
    headings = "Channel", "Unit", *when, "Band", *_COLUMNS.values()
    print_table(options, data, headings, lambda: _rows(data, options.csv), ["", *notes])
    for note in filter(None, notes) if options.csv else ():  # a CSV has room for one table
        _log.info("%s", note)


def _rows(data: Json, is_csv: bool) -> Iterator[Row]:
    for channel in data["channels"]:
        for each in channel.get("by_epoch", [channel]):
            when = [each[key] for key in ("epoch", "start_s") if key in each]
            if when and not is_csv:  # the table's four digits would be too few for a late time
                when[1] = f"{when[1]:9.3f}"
            for name, band in each["bands"].items():
                yield (
                    channel["name"],
                    channel["unit"] or "a.u.",
                    *when,
                    name,
                    *(band[key] for key in _COLUMNS),
                )


def _summary(data: Json) -> str:
    return f"{data['epochs'] - data['rejected']} of {data['epochs']} epochs kept"


def _rejection_lines(result: "Result", data: Json) -> list[str]:
    rows: list[Row] = []
    for cause in result.causes:
        numbers = (result.rejected_by(cause).nonzero()[0] + 1).tolist()
        limits = "{low:g} to {high:g} {unit}".format(**data["rules"][cause]) if cause in RULES else ""
        rows.append([cause, limits, len(numbers), _ranges(numbers)])
    table = aligned(("Rule", "Limits", "Rejects", "Epochs"), rows) if rows else []
    return [f"{result.kept_text}, counted from 1 at {result.start_s:g} s; {result.filter_text}", *table]


def _ranges(numbers: Sequence[int]) -> str:
    """Such as 1-3, 7."""
    runs = ([n for _, n in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]))
    return ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)
