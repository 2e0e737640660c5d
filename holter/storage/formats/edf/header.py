"""The header of EDF, EDF+ and BDF (edfplus.info/specs).

Parsed here because edfio takes EDF+D for continuous, loads a BDF whole, and cannot write a stream.
"""

import logging
import re
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from itertools import accumulate
from pathlib import Path

from holter.errors import HolterError

BLOCK_BYTES = 256  # the header is one for the file and one for each signal
MAX_SIGNALS = 4096
MAX_RECORD_BYTES = 64 << 20
RATE_LIMITS_HZ = (1e-6, 1e7)
ANNOTATION_LABELS = ("EDF Annotations", "BDF Annotations")
FIRST_YEAR = 1985  # of the century that two digits cover
UNKNOWN_START = datetime(FIRST_YEAR, 1, 1)

# What Holter's own files add to the recording field, where other programs see it as text.
EQUIPMENT = "Holter"
LOST_NOTE = "lost=-32768"
NO_LOSS_NOTE = "lost=none"
NOMINAL_NOTE = "nominal_Hz="

FILE_FIELDS = {
    **{"version": 8, "patient": 80, "recording": 80, "date": 8, "time": 8, "header size": 8},
    **{"variant": 44, "number of records": 8, "record duration": 8, "number of signals": 4},
}
SIGNAL_FIELDS = {
    **{"label": 16, "transducer": 80, "unit": 8, "physical min": 8, "physical max": 8},
    **{"digital min": 8, "digital max": 8, "filters": 80, "samples per record": 8, "reserved": 32},
}
Fields = dict[str, str]

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Track:
    """One signal's share of each data record."""

    fields: Fields
    offset_bytes: int
    samples: int


@dataclass(frozen=True, slots=True)
class Header:
    path: Path
    sample_bytes: int
    size_bytes: int
    record_bytes: int
    records: int
    signals: list[Track]
    annotations: list[Track]
    record_rows: int  # the fastest signal's samples in a record
    rate_hz: float  # 0 without signals
    discontinuous: bool
    start_time: datetime | None  # to the second
    own_notes: list[str] | None  # None unless Holter wrote the file


def read_header(path: Path) -> Header:
    with path.open("rb") as file:
        block = _next(file.read(BLOCK_BYTES), BLOCK_BYTES, path)
        (fields,) = _split(block, FILE_FIELDS, 1)
        count = _count(path, fields, "number of signals", MAX_SIGNALS)
        described = _split(
            _next(file.read(count * BLOCK_BYTES), count * BLOCK_BYTES, path), SIGNAL_FIELDS, count
        )
    sample_bytes = 3 if block[0] == 0xFF else 2
    sizes = [_count(path, each, "samples per record", MAX_RECORD_BYTES) for each in described]
    *offsets, record_bytes = accumulate((size * sample_bytes for size in sizes), initial=0)
    if record_bytes > MAX_RECORD_BYTES:
        raise damaged(
            path, f"a record has {record_bytes} bytes, and the limit is {MAX_RECORD_BYTES >> 20} MB"
        )
    tracks = list(map(Track, described, offsets, sizes))
    signals = [track for track in tracks if track.fields["label"] not in ANNOTATION_LABELS]
    record_rows = max((track.samples for track in signals), default=0)
    size_bytes = (count + 1) * BLOCK_BYTES
    if number(fields["header size"]) != size_bytes:
        _log.warning("%s: the header misstates its size; going by its %d signals", path, count)
    words = fields["recording"].split()
    return Header(
        path,
        sample_bytes,
        size_bytes,
        record_bytes,
        _records_held(path, fields, size_bytes, record_bytes),
        signals,
        [track for track in tracks if track.fields["label"] in ANNOTATION_LABELS],
        record_rows,
        _rate_hz(path, fields, record_rows) if signals else 0,
        fields["variant"][3:5] == "+D",
        _start_time(fields),
        words[5:] if words[4:5] == [EQUIPMENT] and {LOST_NOTE, NO_LOSS_NOTE} & set(words) else None,
    )


def encode_header(fields: Fields, signals: list[Fields]) -> bytes:
    """The texts must be ASCII, and fit."""
    texts = [fields.get(name, "").ljust(width) for name, width in FILE_FIELDS.items()]
    texts += [each.get(name, "").ljust(width) for name, width in SIGNAL_FIELDS.items() for each in signals]
    return "".join(texts).encode("ascii")


def number(text: str) -> Fraction | None:
    text = text.replace(",", ".")
    return Fraction(text) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?0?\d\d?)?", text, re.A) else None


def damaged(path: Path, cause: str) -> HolterError:
    return HolterError(f"{path} cannot be read: {cause}; export it again from the program that made it")


def _next(data: bytes, size: int, path: Path) -> bytes:
    if len(data) < size:
        raise HolterError(f"{path} ends inside its header; check that it was saved or copied in full")
    return data


def _split(data: bytes, widths: dict[str, int], count: int) -> list[Fields]:
    """Each field is given for all the signals before the next field begins."""
    found: list[Fields] = [{} for _ in range(count)]
    at = 0
    for name, width in widths.items():
        for fields in found:
            fields[name] = "".join(
                c if c.isprintable() else " " for c in decode(data[at : at + width])
            ).strip()
            at += width
    return found


def decode(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")


def _count(path: Path, fields: Fields, name: str, limit: int) -> int:
    value = number(fields[name])
    if value is None or value.denominator != 1 or not 1 <= value <= limit:
        raise damaged(path, f"the {name} is {fields[name]!r}, and must be from 1 to {limit}")
    return int(value)


def _rate_hz(path: Path, fields: Fields, record_rows: int) -> float:
    duration_s, (lowest, highest) = number(fields["record duration"]), RATE_LIMITS_HZ
    if not duration_s or not lowest <= record_rows / duration_s <= highest:
        cause = f"a record duration of {fields['record duration']!r} gives no rate"
        raise damaged(path, f"{cause} from {lowest:g} to {highest:g} Hz")
    return float(record_rows / duration_s)


def _records_held(path: Path, fields: Fields, size_bytes: int, record_bytes: int) -> int:
    held, rest = divmod(path.stat().st_size - size_bytes, record_bytes)
    if number(stated := fields["number of records"]) != held:
        _log.warning("%s states %s records, but holds %d whole ones, which are read", path, stated, held)
    elif rest:
        _log.warning("%s: the last %d bytes are no whole record, and are left out", path, rest)
    return held


def _start_time(fields: Fields) -> datetime | None:
    stated = re.match(r"Startdate (?:(X)\b|\d\d-\w{3}-(\d{4}))?", fields["recording"], re.A)
    parts = re.findall(r"[0-9]+|yy", f"{fields['date']} {fields['time']}")
    if stated and stated[1]:
        return None
    try:
        day, month, short_year, *clock = parts
        year = int(stated[2]) if stated and stated[2] else FIRST_YEAR + (int(short_year) - FIRST_YEAR) % 100
        hour, minute, second = map(int, clock)
        start = datetime(year, int(month), int(day), hour, minute, second)
    except ValueError:
        return None
    return None if start == UNKNOWN_START else start
