"""The flags of every command that reads an input."""

import argparse
import re
from typing import TYPE_CHECKING, Any

from holter.cli.options.arguments import Parser, duration_s, frequency_hz, whole_number
from holter.errors import UsageError

if TYPE_CHECKING:
    from holter.storage.selection import Selection

FILE_OPTIONS = ("unit", "delimiter", "skip_rows", "sensor")
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def add_input_options(parser: Parser, default_leads: str = "every ECG lead") -> None:
    group = parser.add_argument_group("reading the input")
    add = group.add_argument
    add("--rate", type=frequency_hz, metavar="HZ", help="the sample rate of a file that states none")
    add_file_options(group)
    leads = f"names in any letter case, or numbers from 1 (default: {default_leads})"
    add("--leads", metavar="A,B", help=leads)
    add("--start", type=_time_s, metavar="T", help="from the input's beginning: seconds, or 90m, 2h, 1:30:00")
    add("--end", type=_time_s, metavar="T", help="likewise")


def add_file_options(group: argparse._ArgumentGroup) -> None:
    """Those that the recorder takes too, with -f."""
    add = group.add_argument
    add("--unit", metavar="U", help="V, mV, uV, nV or counts, for a file that states none")
    add("--delimiter", type=_delimiter, metavar="C", help="what separates a table's cells: , ; tab, space")
    add("--skip-rows", type=whole_number, metavar="N", help="the lines above a table and its row of names")
    sensor = (
        "what a BITalino or biosignalsplux measured, for all channels or for each: "
        "ecg, emg, eeg, eda, acc, eog, egg, resp or raw"
    )
    add("--sensor", metavar="A,B", help=sensor)


def file_hints(options: argparse.Namespace) -> dict[str, Any]:
    return {name: getattr(options, name) for name in FILE_OPTIONS}


def selection(options: argparse.Namespace) -> "Selection":
    from holter.storage.selection import Selection

    if options.end is not None and options.end <= (options.start or 0):
        raise UsageError("--end must be later than --start: change one of them")
    return Selection(
        options.rate, leads=options.leads, start_s=options.start, end_s=options.end, **file_hints(options)
    )


def _delimiter(text: str) -> str:
    return _DELIMITERS.get(text.lower(), text)


def _time_s(text: str) -> float:
    if clock := re.fullmatch(r"(?:(\d+):)?(\d+):([0-5]\d(?:\.\d+)?)", text.strip()):
        return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3])
    return 0.0 if re.fullmatch(r"0+\.?0* ?[smhd]?", text.strip()) else duration_s(text)
