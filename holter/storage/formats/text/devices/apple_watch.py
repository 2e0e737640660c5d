"""The ECG that Apple Health exports. Its keys are translated, so it is read by its values alone.

The first two lines name the person, and are never looked at.
"""

import re
from collections import Counter

from holter.storage.formats.text.assembly import assemble, written_column
from holter.storage.formats.text.cells import NO_DELIMITER, STAMP, is_blank, moment_of
from holter.storage.formats.text.layout import Kind, Layout
from holter.storage.formats.text.rows import RowParser
from holter.storage.formats.text.source import TextSource
from holter.storage.formats.text.timing import Timing, checked_rate
from holter.storage.signal import Signal

_PERSONAL_LINES = 2
_HEADER_LINES = 40
_UNIT = re.compile(r"(?:[µμu�]|Âµ|¬µ)V|мкВ|微伏|マイクロボルト", re.IGNORECASE)
_RATE = re.compile(r"(\d{3}(?:[.,\u066b]\d+)?)\s*[^\W\d][^\d]*")
_DIRECTION_MARKS = "\u200e\u200f\u061c"


def _values(head: list[str]) -> list[str]:
    """What follows each line's key."""
    pairs = (re.split(r"[,;\t]", line[:200], maxsplit=1) for line in head[:_HEADER_LINES])
    values = [pair[-1].strip(f' \t,;"{_DIRECTION_MARKS}') if len(pair) == 2 else "" for pair in pairs]
    return ["" if number < _PERSONAL_LINES else value for number, value in enumerate(values)]


def _unit_line(head: list[str]) -> int | None:
    values = _values(head)
    return next((number for number, value in enumerate(values) if _UNIT.fullmatch(value)), None)


def recognises(head: list[str]) -> bool:
    line = _unit_line(head)
    if line is None or _UNIT.match(head[line]):
        return False
    values = _values(head)[:line]
    is_named = any(value.startswith("Watch") or value.lower().endswith("hertz") for value in values)
    return is_named or (line > 8 and any(map(_RATE.fullmatch, values)) and is_blank(head[line - 2]))


def open_source(source: TextSource) -> Signal:
    first = (_unit_line(source.head) or 0) + 1
    values = _values(source.head)[:first]
    rates = [float(re.sub("[,\u066b]", ".", match[1])) for match in map(_RATE.fullmatch, values) if match]
    rate_hz = checked_rate(source, rates[-1] if rates else None)
    start_time = next((moment_of(value) for value in values if STAMP.fullmatch(value)), None)
    # The last mark in a number is mostly the decimal one. The other groups thousands.
    marks = Counter(re.findall(r"([.,\u066b])\d+\W*$", "\n".join(source.head[first:]), re.MULTILINE))
    point = max(".,\u066b", key=marks.__getitem__)
    plain = str.maketrans(
        dict.fromkeys(f".,\u066c'\N{RIGHT SINGLE QUOTATION MARK}\" \xa0\u202f{_DIRECTION_MARKS}")
    )
    plain[ord(point)] = "."
    pieces = (re.sub(r"(?m)(?<![,;\t])[,;\t]+$", "", text).translate(plain) for text in source.pieces(first))
    spool = RowParser(source, Layout(first, NO_DELIMITER, ["I"], ["uV"], [Kind.NUMBER]), True).parse(pieces)
    columns = [written_column(spool, 0, "I", "uV", "ecg")]
    return assemble(spool, "apple_watch", columns, Timing(rate_hz, start_time=start_time))
