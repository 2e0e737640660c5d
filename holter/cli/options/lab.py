"""The flags and the printing that the bench's commands share."""

import argparse
import json
import logging
import math
import re
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from holter.cli import console
from holter.cli.options.arguments import Parser
from holter.errors import UsageError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Cell = str | int | float | None
_PLOT_SUFFIXES = (".png", ".pdf", ".svg")
_MAINS_HZ = {"50": 50, "60": 60, "off": 0}

_log = logging.getLogger(__name__)


def lab_parser(command: str, description: str, epilog: str) -> Parser:
    parser = Parser(f"holter {command}", description, epilog)
    parser.usage = "%(prog)s INPUT [options]"
    parser.add_argument("input", type=Path, metavar="INPUT", help="a recording's folder, or a file")
    parser.add_argument("--csv", action="store_true", help="print the table as CSV")
    parser.add_argument("--plot", type=plot_path, metavar="FILE", help="save a plot as PNG, SVG or PDF")
    return parser


def parse_lab(parser: Parser, argv: Sequence[str]) -> argparse.Namespace:
    options = parser.parse(argv)
    if options.json and options.csv:
        raise UsageError("--json and --csv both print the result: leave one of them out")
    return options


def plot_path(text: str) -> Path:
    if Path(text).suffix.lower() not in _PLOT_SUFFIXES:
        raise argparse.ArgumentTypeError(f"cannot save a plot as {text}; end the name in .png, .pdf or .svg")
    return Path(text)


def add_mains_option(parser: argparse._ActionsContainer) -> None:
    """`mains` becomes 50 or 60, 0 for off, or None for whichever is found."""
    words = "remove this hum even if it is faint, or none (default: the one that stands out)"
    parser.add_argument("--mains", type=_mains_hz, metavar="50|60|off", help=words)


def _mains_hz(text: str) -> int:
    if text.lower() not in _MAINS_HZ:
        raise argparse.ArgumentTypeError(f"{text!r} is no mains: give 50, 60 or off")
    return _MAINS_HZ[text.lower()]


def number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not abs(value) < 1e12:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number")
    return value


def limits(text: str) -> tuple[float, float]:
    """LOW,HIGH, either of which may be negative."""
    parts = text.split(",") if "," in text else re.split(r"(?<=[\d.])[-:]", text)
    if len(parts) != 2 or not number(parts[0]) < number(parts[1]):
        raise argparse.ArgumentTypeError(f"{text!r} is no range: give LOW,HIGH, the lower number first")
    return number(parts[0]), number(parts[1])


def band_hz(text: str) -> tuple[float, float]:
    if (band := limits(text))[0] < 0:
        raise argparse.ArgumentTypeError(f"{text!r} is no band: frequencies begin at 0 Hz")
    return band


def print_table(
    options: argparse.Namespace,
    result: dict[str, Any],
    headings: Sequence[str],
    rows: Sequence[Sequence[Cell]],
    notes: Sequence[str] = (),
) -> None:
    """`result` is for --json, and `notes` follow the readable table. Call it last: a failure prints none."""
    if options.json:
        console.print_result(json.dumps(result, indent=1, allow_nan=False))
    elif options.csv:
        console.print_result("".join(map(_csv_row, (headings, *rows))).removesuffix("\n"))
    else:
        console.print_result("\n".join([*readable(headings, rows), *map(console.printable, notes)]))


def readable(headings: Sequence[str], rows: Sequence[Sequence[Cell]]) -> list[str]:
    """Text to the left, and numbers to the right."""
    columns = []
    for column in zip(headings, *rows, strict=True):
        texts = [console.printable(_shown(cell)) for cell in column]
        align = str.ljust if all(isinstance(cell, str) for cell in column) else str.rjust
        width = max(map(len, texts))
        columns.append([align(text, width) for text in texts])
    return ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]


def save_plot(figure: "Figure", options: argparse.Namespace) -> None:
    from holter.plots import save_figure

    _check_not_input(options.plot, options.input)
    save_figure(figure, options.plot)
    _log.info("saved the plot as %s", options.plot)


def add_curves_option(parser: Parser, what: str) -> None:
    parser.add_argument("--curves", type=_curves_path, metavar="FILE", help=f"save {what} as CSV")


def _curves_path(text: str) -> Path:
    """Any other ending might be that of a file which the input's header names."""
    if Path(text).suffix.lower() != ".csv":
        raise argparse.ArgumentTypeError(f"cannot save curves as {text}; end the name in .csv")
    return Path(text)


def save_curves(options: argparse.Namespace, headings: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    from holter.storage.files import replace_file, reporting_write_errors

    _check_not_input(options.curves, options.input)
    with reporting_write_errors(options.curves, "--curves"):
        replace_file(options.curves, map(_csv_row, chain([headings], rows)))
    _log.info("saved the curves as %s", options.curves)


def _check_not_input(target: Path, source: Path) -> None:
    from holter.storage.reader import main_file, recording_folder
    from holter.storage.recording.layout import OWN_FILES

    if target.exists():
        of_recording = recording_folder(target.parent) and target.name in OWN_FILES
        if of_recording or not target.is_file() or target.samefile(main_file(source)):
            raise UsageError(f"{target} is an input, or no plain file; give another name")


def _shown(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.0f}" if 1e4 <= abs(cell) < 1e9 else f"{cell:.4g}"
    return "-" if cell is None else str(cell)


def _csv_row(cells: Sequence[Cell]) -> str:
    texts = (_csv_text(c) if isinstance(c, str) else "" if c is None else f"{c:.10g}" for c in cells)
    return ",".join(texts) + "\n"


@cache
def _csv_text(text: str) -> str:
    from holter.storage.results import text_row

    return text and text_row([text]).removesuffix("\n")
