"""Reads any delimited table with one sample a row."""

import logging
import math
import re
from dataclasses import replace

import numpy as np

from holter.errors import HolterError
from holter.model.channels import ECG_WORDS, ecg_columns
from holter.model.episodes import Episode
from holter.storage.formats.text.assembly import Column, assemble, codes_of, written_column
from holter.storage.formats.text.cells import LOST_CELLS, printable
from holter.storage.formats.text.layout import Kind, Layout, find_layout
from holter.storage.formats.text.roles import Role, find_roles
from holter.storage.formats.text.rows import RowParser
from holter.storage.formats.text.source import HEAD_LINES, TextSource
from holter.storage.formats.text.spool import Spool
from holter.storage.formats.text.timing import find_timing, rate_error
from holter.storage.scaling import standard_unit
from holter.storage.signal import Signal

_SENSORS = {Role.SIGNAL: "", Role.MARKER: "marker", Role.LEAD_OFF: "lead_off"}

_log = logging.getLogger(__name__)


def recognises(head: list[str]) -> bool:
    """Any text may be a table. If it is not, `open_source` says why."""
    return True


def open_source(source: TextSource, format: str = "text", device_hz: float | None = None) -> Signal:
    layout = find_layout(source)
    heads = [np.array([_number(row[column]) for row in layout.rows]) for column in range(len(layout.kinds))]
    roles = find_roles(layout, heads)
    if Role.TIME not in roles and not layout.rate_hz and not source.hints.rate_hz:
        raise rate_error(source)
    only = None
    for column, role in enumerate(roles):
        if role is Role.MARKER and _holds_labels([row[column] for row in layout.rows]):
            layout.kinds[column] = Kind.LABEL
        elif role is Role.ROW_KIND and (label := _ecg_label(source, layout, column)):
            layout.kinds[column], only = Kind.LABEL, (column, label)
    has_clock = Role.TIME in roles or Role.COUNTER in roles
    parser = RowParser(source, layout, keeps_empty_rows=not has_clock and not only)
    return from_columns(source, format, layout, roles, parser.parse(only=only), [*parser.labels], device_hz)


def from_columns(
    source: TextSource,
    format: str,
    layout: Layout,
    roles: list[Role],
    spool: Spool,
    labels: list[str],
    device_hz: float | None = None,
) -> Signal:
    if not spool.rows:
        raise HolterError(f"{source.path} holds no samples; check that it was saved in full")
    columns = _channels(source, layout, roles, spool)
    times, counters = (
        [c for c, own in enumerate(roles) if own is role] for role in (Role.TIME, Role.COUNTER)
    )
    timing = find_timing(source, layout, spool, times, counters, device_hz)
    for column in times:
        if not layout.names[column] and layout.kinds[column] is Kind.NUMBER:
            message = "%s: column %d has no name and only rises, so it is taken for time"
            _log.info(message, source.path, column + 1)
    leads = len(ecg_columns([column.channel for column in columns]))
    events = []
    for column, (name, role) in enumerate(zip(layout.names, roles, strict=True)):
        if role is Role.LEAD_OFF:
            events += codes_of(spool, column, name).lead_off(timing.rate_hz, leads)
        elif role is Role.MARKER and layout.kinds[column] is Kind.LABEL:
            events += _label_markers(spool, column, name, labels)
        elif role is Role.MARKER:
            events += codes_of(spool, column, name).markers()
    return assemble(spool, format, columns, timing, events)


def _channels(source: TextSource, layout: Layout, roles: list[Role], spool: Spool) -> list[Column]:
    columns = []
    for index, (name, unit, role) in enumerate(zip(layout.names, layout.units, roles, strict=True)):
        if role in _SENSORS and layout.kinds[index] is Kind.NUMBER:
            if role is Role.SIGNAL and not standard_unit(unit)[0]:
                unit = source.hints.unit or ""
            column = written_column(spool, index, name or f"column {index + 1}", unit, _SENSORS[role])
            # A separator at the end of each row makes a column without a name or a value.
            columns += [column] if name or not column.is_empty else []
        elif role is Role.NONE:
            _log.info("%s: %s holds text, and was left out", source.path, name or f"column {index + 1}")
    if not columns:
        raise HolterError(
            f"{source.path} has no column of samples, only time, text or empty cells; "
            "check it, or give its layout with --delimiter and --skip-rows"
        )
    return columns


def _number(cell: str) -> float:
    try:
        value = float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        return math.nan
    return value if abs(value) < 1e30 else math.nan


def _holds_labels(cells: list[str]) -> bool:
    """A channel of codes has one on every row that is not lost."""
    has_text = any(math.isnan(_number(cell)) and cell.lower() not in LOST_CELLS for cell in cells)
    return has_text or ("0" not in cells and "" in cells)


def _label_markers(spool: Spool, column: int, name: str, labels: list[str]) -> list[Episode]:
    """One where a label begins. Some loggers write 0 for none, and repeat a label while it lasts."""
    # An apostrophe keeps a spreadsheet from taking a cell for a formula.
    texts = [printable(re.sub(r"^'(?=[-+=@])", "", label)) for label in labels]
    found = [replace(e, detail=texts[int(e.detail) - 1]) for e in codes_of(spool, column, name).markers()]
    is_filled = not np.isnan(spool.column(column, 0, HEAD_LINES)).any()
    return [event for event in found if event.detail != "0" or not is_filled]


def _ecg_label(source: TextSource, layout: Layout, column: int) -> str | None:
    """In a log whose rows belong to several signals, what marks those of the ECG."""
    labels = sorted({row[column] for row in layout.rows} - {""})
    of_ecg = [label for label in labels if label.lower() in ECG_WORDS]
    if len(labels) > 1 and not of_ecg:
        raise HolterError(
            f"{source.path} mixes rows of several signals, such as {labels[0][:20]!r} and "
            f"{labels[1][:20]!r}; give each signal a column of its own"
        )
    if of_ecg:
        _log.info("%s: only the rows whose %s is %s are read", source.path, layout.names[column], of_ecg[0])
    return of_ecg[0] if of_ecg else None
