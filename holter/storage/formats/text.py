"""Reads text with one sample a row."""

import codecs
import csv
import logging
import math
import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from holter.errors import HolterError, UsageError
from holter.storage.formats.text_layout import LOST_CELLS, Layout, find_layout, is_comment, split
from holter.storage.hints import Hints
from holter.storage.scaling import are_whole, fit_to_16_bits, make_channel, standard_unit
from holter.storage.signal import Signal, Values
from holter.stream import FULL_SCALE

HEAD_LINES = 2000
LINES_AT_ONCE = 16384
MAX_DECIMALS = 9
MAX_MAGNITUDE = 1e30

log = logging.getLogger(__name__)


def encoding_of(head: bytes) -> str | None:
    """How a file that begins like this is encoded, or None if it is not text."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        candidates = ["utf-16"]
    elif b"\0" in head:
        candidates = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    else:
        candidates = ["utf-8-sig", "cp1252", "latin-1"]  # a wrong code page can only misspell a name
    for encoding in candidates:
        try:
            text = codecs.getincrementaldecoder(encoding)().decode(head)
        except UnicodeError:
            continue
        return None if re.search(r"[\0-\x08\x0e-\x19]", text) else encoding
    return None


def open_text(path: Path, encoding: str, hints: Hints) -> Signal:
    rate_hz, unit = hints.rate_hz, hints.unit or ""
    with path.open(encoding=encoding, errors="replace") as file:
        head = list(islice(file, HEAD_LINES))
        try:
            layout = find_layout(path, head)
            if rate_hz is None:
                raise UsageError(
                    f"{path} states no sample rate; give it with --rate HZ (-F HZ when recording)"
                )
            table = _RowParser(path, layout).parse(chain(head[layout.first_row :], file))
        except csv.Error as error:
            raise HolterError(f"{path} is not a table ({error}); give text with one sample a row") from error
    # A separator at the end of each row makes a column without a name or a value.
    columns = [c for c, name in enumerate(layout.names) if name or not np.isnan(table[:, c]).all()]
    if not columns:
        raise HolterError(f"{path} holds only lost samples; check that it was saved in full")
    values = table if len(columns) == table.shape[1] else table.take(columns, axis=1)
    names = _complete_names([layout.names[column] for column in columns], values)
    natural = []
    for name, column, samples in zip(names, columns, values.T, strict=True):
        stated = layout.units[column] if standard_unit(layout.units[column])[0] else unit
        natural.append(make_channel(name, stated, _counts_per_written_unit(samples)))
        samples /= standard_unit(stated)[1]
    blocks = (values[start : start + LINES_AT_ONCE] for start in range(0, len(values), LINES_AT_ONCE))
    channels, exact = fit_to_16_bits(natural, blocks)
    return Signal(
        lambda start, stop: values[start:stop],
        format="text",
        rate_hz=float(rate_hz),
        channels=channels,
        samples=len(values),
        exact_scales=exact,
    )


def _complete_names(names: list[str], values: Values) -> list[str]:
    if len(names) > 1 and len(values) > 2 and not names[0]:
        rising = np.diff(values[:HEAD_LINES], axis=0).min(axis=0) > 0
        if rising[0] and not rising[1:].any():
            log.warning("the first column has no name and only rises, so it is taken for time")
            names = ["time", *names[1:]]
    return [name or f"column {number}" for number, name in enumerate(names, start=1)]


def _counts_per_written_unit(samples: Values) -> float:
    """A scale on which the values are whole numbers, if there is one."""
    for decimals in range(MAX_DECIMALS + 1):
        scale = 10.0**decimals
        if are_whole(samples[:HEAD_LINES] * scale) and are_whole(scaled := samples * scale):
            counts = np.rint(scaled[~np.isnan(scaled)])
            largest = np.abs(counts).max(initial=0)
            if largest == 0 and np.nan_to_num(samples).any():  # too small to tell from 0 on this scale
                continue
            return (
                scale / int(np.gcd.reduce(counts.astype(np.int64))) if FULL_SCALE < largest < 2**53 else scale
            )
    return 1 / float(np.nanmax(np.abs(samples)))


class _RowParser:
    def __init__(self, path: Path, layout: Layout) -> None:
        self._path = path
        self._delimiter = layout.delimiter
        self._width = len(layout.names)
        self._lines_done = layout.first_row
        self._decimal_mark = ""
        self._short_row: HolterError | None = None
        self._blank_lines = self._inner_blank_lines = self._rows = self._rows_with_text = 0

    def parse(self, lines: Iterator[str]) -> Values:
        blocks = []
        while part := list(islice(lines, LINES_AT_ONCE)):
            block = self._parse_clean(part)
            blocks.append(self._parse_by_cell(part) if block is None else block)
            self._lines_done += len(part)
        if self._short_row:
            log.warning("%s: the last row is cut, and was left out", self._path)
        if self._inner_blank_lines and self._width == 1:
            message = "%s: skipped %d empty lines between samples; write NaN where a sample is lost"
            log.warning(message, self._path, self._inner_blank_lines)
        return np.concatenate(blocks)[: self._rows_with_text]  # spreadsheets leave empty rows at the end

    def _parse_clean(self, lines: list[str]) -> Values | None:
        """The quick way, for rows that hold nothing but numbers."""
        text = "".join(lines)
        marks = [mark for mark in ".," if mark in text and mark != self._delimiter]
        if self._short_row or self._blank_lines or not text.strip() or len({*marks, *self._decimal_mark}) > 1:
            return None
        rows = text.replace(",", ".").split("\n")[: len(lines)] if marks == [","] else lines
        try:
            block = np.loadtxt(rows, delimiter=self._delimiter, comments=None, ndmin=2)
        except ValueError:
            return None
        if block.shape != (len(lines), self._width) or (np.abs(block) > MAX_MAGNITUDE).any():
            return None
        self._decimal_mark = marks[0] if marks else self._decimal_mark
        self._rows = self._rows_with_text = self._rows + len(block)
        return block

    def _parse_by_cell(self, lines: list[str]) -> Values:
        rows = []
        for number, line in enumerate(lines, start=self._lines_done + 1):
            if is_comment(line):
                continue
            if not line.strip(" \n\x1a" if self._delimiter == "\t" else " \t\n\x1a"):
                self._blank_lines += bool(self._rows)
                continue
            if self._short_row:
                raise self._short_row
            cells = split(line, self._delimiter)
            if len(cells) < self._width or any(cells[self._width :]):
                error = self._error(number, f"has {len(cells)} cells, but other rows have {self._width}")
                if len(cells) > self._width:
                    raise error
                self._short_row = error
                continue
            rows.append([self._value(cell, number) for cell in cells[: self._width]])
            self._rows += 1
            self._rows_with_text = self._rows if any(cells) else self._rows_with_text
            self._inner_blank_lines += self._blank_lines
            self._blank_lines = 0
        return np.array(rows, np.float64).reshape(-1, self._width)

    def _value(self, cell: str, line_number: int) -> float:
        if cell.lower() in LOST_CELLS:
            return math.nan
        for mark in ".,":
            if mark in cell:
                if self._decimal_mark not in ("", mark):
                    raise self._error(
                        line_number, f"has {cell[:30]!r}, but the file uses both . and , in numbers"
                    )
                self._decimal_mark = mark
        try:
            value = float(cell.replace(",", ".").replace("−", "-").replace("_", " "))
        except ValueError:
            raise self._error(line_number, f"has {cell[:30]!r}, which is not a number") from None
        if abs(value) > MAX_MAGNITUDE:
            raise self._error(line_number, f"has {cell[:30]!r}, which is too large for a sample")
        return value

    def _error(self, line_number: int, fault: str) -> HolterError:
        return HolterError(f"{self._path}: line {line_number} {fault}; correct that line")
