"""The flags of the commands that write a signal."""

from pathlib import Path

from holter.cli.options.arguments import Parser
from holter.storage.formats.registry import WRITER_SUFFIXES, WRITERS


def add_output_options(parser: Parser) -> None:
    add = parser.add_argument
    add("-o", "--output", type=Path, required=True, metavar="PATH", help="the file to write, or a folder")
    by_ending = f"(default: by PATH's ending: {', '.join(WRITER_SUFFIXES[:-1])} or {WRITER_SUFFIXES[-1]})"
    add("--format", type=str.lower, choices=tuple(WRITERS), help=by_ending)
    add("--force", action="store_true", help="replace files that exist")
