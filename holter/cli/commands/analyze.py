"""`holter analyze INPUT...`: find and measure every beat."""

import json
import logging
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from holter.cli import console
from holter.cli.options.arguments import Parser, whole_number
from holter.cli.options.groups import (
    add_delineator_option,
    add_input_options,
    add_reviewed_options,
    add_threshold_option,
    selection,
    thresholds,
)
from holter.cli.options.sensors import add_curve_option
from holter.errors import HolterError, UsageError
from holter.machine import usable_cores
from holter.model.grading import GRAVE
from holter.model.times import clock
from holter.model.wording import counted

if TYPE_CHECKING:
    from holter.analysis.batch import Outcome

_DESCRIPTION = """\
Find, measure and label every beat, find the episodes of arrhythmia, and write beats.csv,
spikes.csv, episodes.csv, blocked_p.csv, averages.csv and summary.json. Not a medical device."""
_EPILOG = """\
examples:
  holter analyze recordings/20260131_081500     the results go into that folder
  holter analyze mitdb/*.hea -o results         a folder for each record
  holter analyze ecg.txt --rate 500 --unit mV
  holter analyze mitdb/203.hea --reviewed       with the edits of holter review
"""

_log = logging.getLogger(__name__)


def run(argv: Sequence[str]) -> None:
    parser = Parser("holter analyze", _DESCRIPTION, _EPILOG)
    parser.usage = "%(prog)s INPUT... [options]"
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT", help="a recording's folder, or a file")
    output = "where a folder is made for each input (default: a recording's own folder, otherwise results)"
    add("-o", "--output", type=Path, metavar="DIR", help=output)
    jobs = "processors to use, for one input or for several at once (default: all)"
    add("-j", "--jobs", type=whole_number, default=usable_cores(), metavar="N", help=jobs)
    add_reviewed_options(parser)
    add_threshold_option(parser)
    add_delineator_option(parser)
    add_curve_option(parser)
    add_input_options(parser)
    options = parser.parse(argv)
    if options.jobs < 1:
        raise UsageError("--jobs must be 1 or more")
    chosen, inputs = selection(options), list(dict.fromkeys(options.inputs))
    limits = thresholds(options) if options.threshold else None

    from holter.analysis.batch import analyze_many
    from holter.analysis.many import naming

    analyze = partial(analyze_many, reviewed=options.reviewed, edits_in=options.results)
    outcomes = []
    with console.progress_bar("Analysing") as progress:
        for outcome in analyze(inputs, options.output, chosen, limits, options.jobs, progress):
            outcomes.append(outcome)
            if not isinstance(outcome.result, HolterError):
                if not options.json:
                    console.print_result(_line(outcome.input, outcome.folder, outcome.result))
                    for line in _grave_findings(outcome.result):
                        console.print_result(line)
            elif len(inputs) > 1:
                _log.error("%s", naming(outcome.input, outcome.result))
    if options.json:
        console.print_result(json.dumps({"inputs": [_as_json(outcome) for outcome in outcomes]}, indent=1))
    failures = [outcome.result for outcome in outcomes if isinstance(outcome.result, HolterError)]
    if failures and len(inputs) == 1:
        raise failures[0]
    if failures:
        raise HolterError(f"{len(failures)} of {len(inputs)} inputs failed")


def _line(path: Path, folder: Path, summary: dict[str, Any]) -> str:
    mean_bpm = summary["heart_rate_bpm"]["mean"]
    rate = f", mean {mean_bpm:.1f} bpm" if mean_bpm else ""
    readable = 100 * summary["analyzed_s"] / summary["duration_s"]
    others = ", ".join(
        f"{count} {label}" for label, count in summary["counts"].items() if count and label != "N"
    )
    rate = f" ({others}){rate}" if others else rate
    found = f"{summary['beats']} beats{rate}, {readable:.0f} % readable, from {', '.join(summary['leads'])}"
    if summary["reviewed"]:
        signed = f"signed by {summary['signature']['name']}" if summary["signature"] else "not signed"
        found += f"; reviewed, with {counted(summary['edits'], 'edit')}, {signed}"
    return console.printable(f"{path}: {found}; results in {folder}")


def _grave_findings(summary: dict[str, Any]) -> list[str]:
    return [
        console.printable(f"  {finding['severity']} at {clock(finding['start_s'])}: {finding['text']}")
        for finding in summary["findings"]
        if finding["severity"] in GRAVE
    ]


def _as_json(outcome: "Outcome") -> dict[str, object]:
    path, result = str(outcome.input), outcome.result
    if isinstance(result, HolterError):
        return {"input": path, "folder": None, "summary": None, "error": str(result)}
    return {"input": path, "folder": str(outcome.folder), "summary": result, "error": None}
