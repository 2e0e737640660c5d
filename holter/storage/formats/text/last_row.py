"""Finds a last row that is no sample: a total, or one that was cut within its last number."""

import logging
import re
from pathlib import Path

from holter.storage.formats.text.cells import FOOTER, LOST_CELLS, is_blank, is_comment, split
from holter.storage.formats.text.layout import Kind

ROWS_THAT_SHOW_A_CUT = 30

_log = logging.getLogger(__name__)


def without_bad_end(path: Path, text: str, delimiter: str | None, last_kind: Kind) -> str:
    """With a line end after each line."""
    start = text.rfind("\n", 0, -2) + 1
    if FOOTER.match(text, start):
        _log.warning("%s: the last row sums up the others, and was left out", path)
        return text[:start]
    if text.endswith("\n"):
        return text
    lines = text[-20000:].split("\n")[-ROWS_THAT_SHOW_A_CUT - 1 :]
    if is_blank(lines[-1]) or is_comment(lines[-1]):
        return text + "\n"
    *before, last = (split(line, delimiter) for line in lines)
    ends = [row[-1] for row in before if row and len(row) == len(last)]
    is_short = bool(before) and all(len(row) > len(last) for row in before)
    if is_short or (last_kind is Kind.NUMBER and ends and all(ends) and _is_cut(last[-1], ends)):
        _log.warning("%s: the last row is cut, and was left out", path)
        return text[: text.rfind("\n") + 1]
    return text + "\n"


def _is_cut(cell: str, above: list[str]) -> bool:
    if re.fullmatch(r"[-+]?|.*\d[eE][-+]?", cell):
        return True
    own, *digits = (len(re.split(r"[.,]", each.lstrip("-+"))[-1]) for each in (cell, *above))
    lost_its_mark = cell.lstrip("-+").isdecimal() and all(re.search(r"[.,]", each) for each in above)
    is_even = len(above) == ROWS_THAT_SHOW_A_CUT and len({*digits}) == 1
    return is_even and cell.lower() not in LOST_CELLS and (own < digits[0] or lost_its_mark)
