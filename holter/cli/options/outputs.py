"""The flags of the commands that write a signal."""

from pathlib import Path

from holter.cli.options.arguments import Parser

FORMAT_NAMES = ("edf", "ishne", "wfdb", "flac", "csv", "text", "wav")


def add_output_options(parser: Parser) -> None:
    add = parser.add_argument
    add("-o", "--output", type=Path, required=True, metavar="PATH", help="the file to write, or a folder")
    by_ending = "(default: by PATH's ending: .edf, .ecg, .hea, .csv, .txt or .wav)"
    add("--format", type=str.lower, choices=FORMAT_NAMES, help=by_ending)
    add("--force", action="store_true", help="replace files that exist")
