"""What the lab commands print and save: a table or JSON, a plot, and curves."""

import argparse
import json
import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING

from holter.cli import console
from holter.errors import UsageError
from holter.lab.common.base import Cell, Json, Row

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PRINTED_AT_ONCE = 4096  # lines

_log = logging.getLogger(__name__)


def print_table(
    options: argparse.Namespace,
    data: Json,
    headings: Row,
    rows: Sequence[Row] | Callable[[], Iterable[Row]],
    notes: Sequence[str] = (),
) -> None:
    """`data` is for --json, and `notes` follow the aligned table. Call it last: a failure prints none.

    Rows that may be too many to hold come from a function.
    """
    made = rows if callable(rows) else lambda: rows
    if options.json:
        print_json(data)
    elif options.csv:
        _print_lines(_csv_row(row).removesuffix("\n") for row in chain([headings], made()))
    else:
        _print_lines(chain(_aligned(headings, made), map(console.printable, notes)))


def print_json(data: Json) -> None:
    """One `Listing` is in memory at a time."""
    chunks, rest = json.JSONEncoder(indent=1, allow_nan=False, default=list).iterencode(data), ""
    while text := "".join(islice(chunks, 4 * PRINTED_AT_ONCE)):
        whole_lines, newline, rest = (rest + text).rpartition("\n")
        if newline:
            console.print_result(whole_lines)
    console.print_result(rest)


def _print_lines(lines: Iterator[str]) -> None:
    while some := list(islice(lines, PRINTED_AT_ONCE)):
        console.print_result("\n".join(some))


def aligned(headings: Row, rows: Sequence[Row]) -> list[str]:
    """Text to the left, and numbers to the right."""
    return list(_aligned(headings, lambda: rows))


def _aligned(headings: Row, rows: Callable[[], Iterable[Row]]) -> Iterator[str]:
    widths, aligns = [0] * len(headings), [str.ljust] * len(headings)
    for row in chain([headings], rows()):
        widths = [max(width, len(_cell_text(cell))) for width, cell in zip(widths, row, strict=True)]
        aligns = [
            align if isinstance(cell, str) else str.rjust for align, cell in zip(aligns, row, strict=True)
        ]
    for row in chain([headings], rows()):
        cells = zip(aligns, row, widths, strict=True)
        yield "  ".join(align(_cell_text(cell), width) for align, cell, width in cells).rstrip()


def save_plot(options: argparse.Namespace, draw: Callable[[], "Figure"], flag: str = "--plot") -> None:
    if options.plot:
        from holter.plots import save_figure

        check_not_input(options.plot, options.input, flag)
        save_figure(draw(), options.plot, flag)
        _log.info("saved the plot as %s", options.plot)


def save_curves(options: argparse.Namespace, rows: Iterable[Row]) -> None:
    if options.curves:
        check_not_input(options.curves, options.input, "--curves")
        save_csv(options.curves, rows, "--curves")
        _log.info("saved the curves as %s", options.curves)


def save_csv(path: Path, rows: Iterable[Row], flag: str) -> None:
    from holter.storage.files import replace_file, reporting_write_errors

    with reporting_write_errors(path, flag):
        replace_file(path, map(_csv_row, rows))


def check_not_input(target: Path, source: Path, flag: str) -> None:
    from holter.storage.files import reporting_write_errors
    from holter.storage.reader import main_file, recording_folder
    from holter.storage.recording.layout import BEATS, OWN_FILES

    with reporting_write_errors(target, flag):
        exists = target.exists()
    if exists:
        of_recording = recording_folder(target.parent) and target.name in OWN_FILES
        is_results = (source / BEATS).is_file()  # which `holter hrv` takes, and which has no main file
        if of_recording or not target.is_file() or (not is_results and target.samefile(main_file(source))):
            raise UsageError(f"{target} is an input, or no plain file; give another name")


def _cell_text(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.0f}" if 1e4 <= abs(cell) < 1e9 else f"{cell:.4g}"
    return "-" if cell is None else console.printable(str(cell))


def _csv_row(cells: Row) -> str:
    texts = (_csv_text(c) if isinstance(c, str) else "" if c is None else f"{c:.10g}" for c in cells)
    return ",".join(texts) + "\n"


@cache
def _csv_text(text: str) -> str:
    from holter.storage.results import text_row

    return text and text_row([text]).removesuffix("\n")
