"""Splits a line into cells, and tells what a cell holds."""

import csv
import re

COMMENT_STARTS = ("#", "%", "//")
SPREADSHEET_ERRORS = ("#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!")
LOST_CELLS = frozenset(("", "-", "nan", "-nan", "na", "n/a", "null", "none", *SPREADSHEET_ERRORS))
TRUTHS = {"true": 1.0, "false": 0.0}
NO_DELIMITER = "\0"
NUMBER = re.compile(r"[-+−]?(\d[\d.,]*|[.,]\d+)(e[-+]?\d+)?|[-+]?inf(inity)?", re.IGNORECASE)
GROUPED = re.compile(r"-?[1-9]\d?[.,]\d{3}")  # or a number with three decimals
FOOTER = re.compile(r'"?(total|sum|mean|average)\b', re.IGNORECASE)


def split(line: str, delimiter: str | None) -> list[str]:
    """A delimiter of None stands for any run of blanks."""
    if delimiter is None:
        cells = re.findall(r""""[^"]*"|'[^']*'(?!\S)|\S+""", line)
    elif '"' in line and delimiter != NO_DELIMITER:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    return [unquoted(cell) for cell in cells] if '"' in line or "'" in line else [*map(str.strip, cells)]


def unquoted(cell: str) -> str:
    cell = cell.strip()
    is_quoted = len(cell) > 1 and cell[0] == cell[-1] and cell[0] in "\"'" and cell[0] not in cell[1:-1]
    return cell[1:-1].strip() if is_quoted else cell


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(COMMENT_STARTS) and not line.lower().startswith(SPREADSHEET_ERRORS)


def is_blank(line: str) -> bool:
    return not line.strip(' \t\n,;"\x1a\xa0')


def printable(text: str) -> str:
    return "".join(filter(str.isprintable, " ".join(text.split())))
