"""The lab commands that take many inputs, and give one tidy table of them."""

import argparse
import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from holter.analysis.many import naming, side_by_side
from holter.cli import console
from holter.cli.lab_output import check_not_input, print_json, print_table, save_csv
from holter.errors import HolterError, UsageError
from holter.lab.common.base import Json, Row

_input: ContextVar[Path | None] = ContextVar("input", default=None)  # that this thread works on
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Tidy:
    """A tool's table: its headings, and the rows of a result's JSON."""

    columns: Sequence[str]
    rows: Callable[[Json], Iterable[Row]]

    def of(self, inputs: Sequence[Path], results: Sequence[Json | HolterError]) -> Iterator[Row]:
        """With the headings first. An input that failed has one row, which says why."""
        yield "input", *self.columns, "error"
        for path, result in zip(inputs, results, strict=True):
            if isinstance(result, HolterError):
                yield str(path), *[None] * len(self.columns), str(result)
            else:
                yield from ((str(path), *row, None) for row in self.rows(result))


def check_outputs(options: argparse.Namespace, *others: Path | None) -> None:
    """Before the work begins. `others` are files that are read beside the inputs."""
    if options.output and not options.output.parent.is_dir():
        raise HolterError(f"there is no folder {options.output.parent}; make it, or give -o another path")
    targets = {"-o": options.output, "--curves": options.curves, "--plot": options.plot}
    for (flag, target), source in product(targets.items(), (*options.inputs, *others)):
        try:
            if target and source:
                check_not_input(target, source, flag)
        except UsageError:
            raise
        except (HolterError, OSError):
            continue  # a bad input is reported in its turn


def save_table(options: argparse.Namespace, tidy: Tidy, results: Sequence[Json | HolterError]) -> None:
    if options.output:
        save_csv(options.output, tidy.of(options.inputs, results), "-o")
        _log.info("saved the table as %s", options.output)


def run_many(
    options: argparse.Namespace, measure: Callable[[Path], Json], tidy: Tidy, summary: Callable[[Json], str]
) -> None:
    """Only each result's JSON is kept, so that memory does not grow with the number of inputs."""
    inputs = options.inputs

    def work(index: int, _progress: object) -> Json:
        _input.set(inputs[index])
        return measure(inputs[index])

    results: list[Json | HolterError] = []
    with console.progress_bar("Measuring") as progress, _messages_naming_input():
        for path, result in zip(inputs, side_by_side(work, len(inputs), options.jobs, progress), strict=True):
            results.append(result)
            if isinstance(result, HolterError):
                _log.error("%s", naming(path, result))
            elif options.output and not (options.json or options.csv):
                console.print_result(console.printable(f"{path}: {summary(result)}"))
    save_table(options, tidy, results)
    if options.json:
        entries = [_entry(*each) for each in zip(inputs, results, strict=True)]
        print_json({"inputs": entries})
    elif options.csv or not options.output:
        width = None if options.csv else -2  # the reasons and the errors would make the lines too long
        headings, *rows = (row[:width] for row in tidy.of(inputs, results))
        print_table(options, {}, headings, rows if options.csv else [_timed(headings, row) for row in rows])
    if failed := sum(isinstance(result, HolterError) for result in results):
        raise HolterError(f"{failed} of {len(inputs)} inputs failed")


def _timed(headings: Row, row: Row) -> Row:
    """The table's four digits would be too few for a late time."""
    return [
        f"{cell:9.3f}" if heading in ("start_s", "end_s") and cell is not None else cell
        for heading, cell in zip(headings, row, strict=True)
    ]


def _entry(path: Path, result: Json | HolterError) -> Json:
    if isinstance(result, HolterError):
        return {"input": str(path), "result": None, "error": str(result)}
    return {"input": str(path), "result": result, "error": None}


@contextmanager
def _messages_naming_input() -> Iterator[None]:
    def name_input(record: logging.LogRecord) -> bool:
        if path := _input.get():
            record.msg, record.args = naming(path, record.getMessage()), ()
        return True

    handlers = list(logging.getLogger("holter").handlers)
    for handler in handlers:
        handler.addFilter(name_input)
    try:
        yield
    finally:
        for handler in handlers:
            handler.removeFilter(name_input)
