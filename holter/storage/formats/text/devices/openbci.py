"""Recordings of the OpenBCI GUI, versions 2 to 6."""

import logging
import re
from datetime import datetime

import numpy as np

from holter.errors import HolterError
from holter.storage.formats.text.assembly import Column, assemble, codes_of, written_column
from holter.storage.formats.text.cells import unix_moment
from holter.storage.formats.text.clock_fit import Gaps, counter_gaps
from holter.storage.formats.text.layout import Kind, Layout, find_layout
from holter.storage.formats.text.rows import RowParser
from holter.storage.formats.text.source import TextSource
from holter.storage.formats.text.spool import Spool
from holter.storage.formats.text.timing import Timing, checked_rate
from holter.storage.signal import Signal

INDEX_MODULUS = 256
GANGLION_RATE_HZ = 200
GANGLION_CHANNELS = 4

_log = logging.getLogger(__name__)


def recognises(head: list[str]) -> bool:
    return any(line.lstrip('" ').startswith("%OpenBCI Raw") for line in head[:5])


def open_source(source: TextSource) -> Signal:
    header_lines = 1 + max(n for n, line in enumerate(source.head[:30]) if line.lstrip('" ').startswith("%"))
    header = "\n".join(source.head[:header_lines])
    layout = find_layout(source, header_lines)
    if layout.rows and "%Board" in header and all(re.fullmatch(r"0[.,]0", cell) for cell in layout.rows[0]):
        layout = find_layout(source, layout.first_row + 1)  # zeros where the names belong
    rate_hz = checked_rate(source, layout.rate_hz)
    count = _count_channels(source, header, layout, rate_hz)
    spool = RowParser(source, layout).parse()
    columns = [written_column(spool, number, f"EXG {number}", "uV") for number in range(1, count + 1)]
    columns += _other_columns(layout, spool, count + 1)
    markers = [column.index for column in columns if column.channel.sensor == "marker"]
    events = [event for index in markers for event in codes_of(spool, index, "Marker").markers()]
    gaps = _gaps(source, spool, count)
    start_time = _start_time(source, layout, spool, count + 1, (spool.rows + gaps.total) / rate_hz)
    return assemble(spool, "openbci", columns, Timing(rate_hz, gaps, start_time), events)


def _count_channels(source: TextSource, header: str, layout: Layout, rate_hz: float) -> int:
    stated = re.search(r"Number of channels = (\d{1,4})", header)
    count = sum(name.startswith("EXG Channel") for name in layout.names) or (stated and int(stated[1]))
    if not count:
        count = GANGLION_CHANNELS if rate_hz == GANGLION_RATE_HZ else 16 if len(layout.kinds) > 16 else 8
        _log.info("%s does not count its channels; its rate and columns fit %d", source.path, count)
    if layout.kinds[: count + 1] != [Kind.NUMBER] * (count + 1):
        raise HolterError(f"{source.path} has rows without an index and {count} channels; export it again")
    return count


def _other_columns(layout: Layout, spool: Spool, first: int) -> list[Column]:
    """The accelerometer, and those of the other inputs that were in use."""
    columns = []
    for index in range(first, len(layout.kinds)):
        name = layout.names[index]
        if layout.kinds[index] is not Kind.NUMBER or unix_moment(spool.column(index, 0, 1).sum()):
            continue
        if index < first + 3 and (not name or name.startswith("Accel")):
            columns.append(written_column(spool, index, f"Accel {'XYZ'[index - first]}", "g", "acc"))
        elif name.startswith(("Marker", "Digital", "Analog")):
            column = written_column(spool, index, name, "", name.split()[0].lower())
            columns += [column] if column.extremes[0] < column.extremes[1] else []
    return columns


def _gaps(source: TextSource, spool: Spool, channels: int) -> Gaps:
    steps = np.diff(spool.column(0, 0, 2000)) % INDEX_MODULUS
    for step in (1, 2):  # with the Daisy module, every other number is left out
        if channels != GANGLION_CHANNELS and 2 * np.count_nonzero(steps == step) >= len(steps):
            return counter_gaps(source.path, spool, 0, INDEX_MODULUS, step)
    _log.warning("%s: this board's index does not count samples, so lost ones cannot be found", source.path)
    return Gaps()


def _start_time(
    source: TextSource, layout: Layout, spool: Spool, first: int, length_s: float
) -> datetime | None:
    for index in range(first, len(layout.kinds)):
        start, end = (unix_moment(spool.column(index, row, row + 1).sum()) for row in (0, spool.rows - 1))
        if start and end:
            if (missing_s := (end - start).total_seconds() - length_s) > 1 + 0.01 * length_s:
                message = "%s: its stamps span %.1f s more than its samples; the index hides long losses"
                _log.warning(message, source.path, missing_s)
            return start
    return None
