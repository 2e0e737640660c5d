"""`holter table INPUT...`: many inputs in one table."""

import argparse
import difflib
import json
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from holter.cli import console
from holter.cli.lab_output import aligned
from holter.cli.options.arguments import Parser, duration_s, names, whole_number
from holter.cli.options.groups import (
    add_delineator_option,
    add_input_options,
    add_threshold_option,
    selection,
    thresholds,
)
from holter.cli.options.lab import plot_path
from holter.cohort.columns import FIGURES
from holter.errors import HolterError, UsageError
from holter.machine import usable_cores
from holter.model.wording import counted

if TYPE_CHECKING:
    from holter.cohort.comparison import Change

_DESCRIPTION = """\
Write one CSV table with a row for each input, window or phase: rates, ectopy, burdens, intervals and
heart-rate variability. The edits of holter review count. Not a medical device."""
_EPILOG = """\
examples:
  holter table recordings -o cohort.csv --window 5m --plot
  holter table rr/*.txt -o stress.csv --phases phases.csv --plot stress.png --figures rmssd_ms,hf_ms2
  holter table before.edf after.edf --compare

phases.csv (add a column named input to give each input its own times):
  phase,start_s,end_s
  rest,0,300
  task,300,900
"""
_PLOTTED = ("rate_mean_bpm", "sdnn_ms", "rmssd_ms", "lf_hf")
# fmt: off
_COMPARED = (
    "analyzed_s", "beats", "rate_mean_bpm", "rate_min_bpm", "rate_max_bpm", "v_burden_percent",
    "s_burden_percent", "af_burden_percent", "pauses", "pr_ms", "qrs_ms", "qtc_fridericia_ms", *_PLOTTED[1:],
)
# fmt: on

_log = logging.getLogger(__name__)


def run(argv: Sequence[str]) -> None:
    options = _parser().parse(argv)
    if options.jobs < 1:
        raise UsageError("--jobs must be 1 or more")
    if options.figures and not (options.plot or options.compare):
        raise UsageError("--figures chooses what is drawn or compared; add --plot or --compare")

    from holter.cohort import csv_file
    from holter.cohort.comparison import compare
    from holter.cohort.inputs import find_inputs
    from holter.cohort.phases import read_phases
    from holter.cohort.request import Request
    from holter.cohort.run import tabulate

    request = Request(
        selection(options),
        options.window,
        read_phases(options.phases) if options.phases else (),
        by_markers=options.markers,
        correct=not options.no_correction,
        with_edits=not options.no_edits,
        limits=thresholds(options) if options.threshold else None,
        results=options.results,
        cache=csv_file.cache_of(options.output),
    )
    inputs = find_inputs(options.inputs)
    if options.compare and len(inputs) != 2:
        raise UsageError(f"--compare takes two inputs, and has {len(inputs)}; name the two")
    csv_file.check_target(options.output, [*inputs, *filter(None, [options.phases])], options.force)
    with console.progress_bar("Analysing") as progress:
        outcomes = tabulate(inputs, request, options.jobs, progress=progress)
    rows = [row for outcome in outcomes for row in outcome.rows]
    csv_file.write_table(options.output, rows)
    failures = sum(bool(outcome.error) for outcome in outcomes)
    changes = []
    if options.compare and not failures:
        changes = compare(outcomes[0], outcomes[1], options.figures or _COMPARED)
    if options.json:
        told = [{"input": str(o.input), "reused": o.is_reused, "error": o.error} for o in outcomes]
        compared = {"comparison": [change._asdict() for change in changes]} if options.compare else {}
        console.print_result(
            json.dumps({"output": str(options.output), "inputs": told, "rows": rows} | compared)
        )
    else:
        done = f"{counted(len(rows), 'row')} from {counted(len(inputs), 'input')} in {options.output}"
        console.print_result("\n".join([*_side_by_side(inputs, changes), console.printable(done)]))
    if options.plot and failures < len(inputs):
        from holter.cohort.plot import plot_figures
        from holter.plots import save_figure

        save_figure(plot_figures(outcomes, options.figures or _PLOTTED, options.window), options.plot)
        _log.info("saved the plot as %s", options.plot)
    if failures:
        raise HolterError(f"{failures} of {counted(len(inputs), 'input')} failed; the column error says why")


def _parser() -> Parser:
    parser = Parser("holter table", _DESCRIPTION, _EPILOG)
    parser.usage = "%(prog)s INPUT... [-o FILE.csv] [options]"
    add = parser.add_argument
    inputs = (
        "an ECG, a list of RR intervals, beat annotations, a folder of results, or a folder of any of them"
    )
    add("inputs", nargs="+", type=Path, metavar="INPUT", help=inputs)
    add("-o", "--output", type=_csv_path, default="table.csv", metavar="FILE", help="(default: table.csv)")
    add("--force", action="store_true", help="replace a file that is no earlier table")
    add("--window", type=duration_s, metavar="T", help="a row for each stretch of this length: 300, 5m, 1h")
    add("--phases", type=Path, metavar="FILE", help="a row for each phase in this CSV file")
    add("--markers", action="store_true", help="a row from each marker to the next")
    plot = "draw figures by time, phase or input, as PNG, PDF or SVG (default: table.png)"
    add("--plot", nargs="?", type=plot_path, const=Path("table.png"), metavar="FILE", help=plot)
    add("--compare", action="store_true", help="print the figures of two inputs side by side")
    add("--figures", type=_figures, metavar="A,B", help="the columns to draw or compare")
    jobs = "processors to use, for one input or for several at once (default: all)"
    add("-j", "--jobs", type=whole_number, default=usable_cores(), metavar="N", help=jobs)
    add("--no-correction", action="store_true", help="use every interval for HRV, as holter hrv would")
    add("--no-edits", action="store_true", help="the machine's own figures, without the reviewer's edits")
    add("--results", type=Path, metavar="DIR", help="the -o that holter review was given")
    add_threshold_option(parser)
    add_delineator_option(parser)
    add_input_options(parser)
    return parser


def _csv_path(text: str) -> Path:
    if Path(text).suffix.lower() != ".csv":
        raise argparse.ArgumentTypeError(f"cannot save the table as {text}; end the name in .csv")
    return Path(text)


def _figures(text: str) -> tuple[str, ...]:
    for name in (chosen := tuple(dict.fromkeys(names(text.lower())))):
        if name not in FIGURES:
            meant = [each for each in FIGURES if name and each.startswith(name)]
            meant = meant or difflib.get_close_matches(name, FIGURES) or list(_PLOTTED)
            raise argparse.ArgumentTypeError(f"there is no figure {name!r}: give a column such as {meant[0]}")
    return chosen


def _side_by_side(inputs: Sequence[Path], changes: Sequence["Change"]) -> list[str]:
    return aligned(("Part", "Figure", *map(str, inputs), "Change"), changes) if changes else []
