"""`holter explain INPUT`: a picture of how the derivative method reads a few seconds of an ECG."""

import json
from collections.abc import Sequence
from pathlib import Path

from holter.cli import console
from holter.cli.lab_output import save_plot
from holter.cli.options.groups import add_input_options, input_parser, selection
from holter.cli.options.lab import plot_path
from holter.model.thresholds import DERIVATIVE

_DESCRIPTION = """\
Draw a few seconds of an ECG as --delineator derivative sees them: the filtered signal, its
derivatives, the stretches that rise and fall, the QRS strength against its threshold, and the points
found. It draws the lead that counts most, for 5 s unless both --start and --end are given."""
_EPILOG = """\
examples:
  holter explain recordings/20260131_081500 --start 10m -o beats.png
  holter explain mitdb/119.hea --leads MLII --start 60 --end 68 -o 119.pdf
"""


def run(argv: Sequence[str]) -> None:
    parser = input_parser("explain", _DESCRIPTION, _EPILOG)
    add, default = parser.add_argument, Path("explain.png")
    picture = f"a PNG, PDF or SVG file (default: {default})"
    add("-o", "--output", dest="plot", type=plot_path, default=default, metavar="PICTURE", help=picture)
    add("--delineator", type=str.lower, choices=(DERIVATIVE,), help="the only one that can be drawn")
    add_input_options(parser)
    options = parser.parse(argv)
    chosen = selection(options)
    signal = chosen.open(options.input)

    from holter.analysis.explanation.excerpt import explain
    from holter.analysis.explanation.plot import plot_excerpt

    excerpt = explain(signal, chosen.start_s, chosen.end_s)
    save_plot(options, lambda: plot_excerpt(excerpt), "-o")
    if options.json:
        console.print_result(json.dumps({"picture": str(options.plot), **excerpt.to_dict()}, indent=1))
