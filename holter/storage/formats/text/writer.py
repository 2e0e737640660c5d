"""Writes text with one sample a row: CSV, and the layout of the 2014 recorder, which gnuplot reads."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from holter.model.beats import ABSENT, PACE_POINTS, Beats
from holter.storage.results import text_row
from holter.storage.signal import Signal, block_ranges

Cells = NDArray[np.bytes_]  # padded with zeros, which `_joined` takes out

NUMBER = b"%.10g"  # a 32-bit count can be told from the next
MARKER_TEXT = "Marker"
WAVES = {
    **{"Q": "q", "R": "r", "S": "s", "Ton": "t_on", "T": "t", "Toff": "t_off"},
    **{"Pon": "p_on", "P": "p", "Poff": "p_off"},
}
_COUNTS = 1 << 16


def files(path: Path) -> list[Path]:
    """Those of `write_text`: the samples, and the delineation."""
    return [path, path.with_name(f"{path.stem}_delineation{path.suffix}")]


def write_csv(signal: Signal, path: Path) -> None:
    markers = _markers(signal)
    names = [f"{c.name} ({c.unit})" if c.unit else c.name for c in signal.channels]
    with path.open("wb") as file:
        file.write(text_row(["time_s", *names, *["marker"] * bool(markers)]).encode(errors="replace"))
        for start, stop in block_ranges(signal):
            times = _times(signal.origin_s + np.arange(start, stop) / signal.true_rate_hz)
            columns = [*times, *_values(signal, start, stop, b",", b"")]
            rows = _joined(columns, b",\n" if markers else b"\n")
            if here := [sample for sample in markers if start <= sample < stop]:
                lines = rows.split(b"\n")
                for sample in here:
                    lines[sample - start] += markers[sample]
                rows = b"\n".join(lines)
            file.write(rows)


def write_text(signal: Signal, path: Path, *, waves: Iterable[Beats] | None = None) -> None:
    """`waves` gives the beats a part at a time."""
    names = [re.sub(r"\W", "_", c.name) + (f"({_one_word(c.unit)})" * bool(c.unit)) for c in signal.channels]
    with path.open("wb") as file:
        file.write(f"# rate_hz: {signal.true_rate_hz:.12g}\n# {' '.join(names)}\n".encode(errors="replace"))
        for start, stop in block_ranges(signal):
            rows = _joined(list(_values(signal, start, stop, b" ", b"NaN")), b"\n")
            file.write(rows[1:].replace(b"\n ", b"\n"))
    if waves is not None:
        write_delineation(waves, files(path)[1])


def write_delineation(parts: Iterable[Beats], path: Path) -> None:
    with path.open("w", encoding="ascii", newline="") as file:
        file.write(f"# {' '.join(WAVES)} Mon M Moff\n")
        for row in (row for beats in parts for row in beats[[*WAVES.values(), *PACE_POINTS]].tolist()):
            points = row if row[-2] != ABSENT else row[: len(WAVES)]
            file.write(" ".join("NaN" if point == ABSENT else str(point) for point in points) + "\n")


def _one_word(text: str) -> str:
    return "".join(letter for letter in text if letter.isprintable() and not letter.isspace())


def _markers(signal: Signal) -> dict[int, bytes]:
    """Each marked sample's cell. A channel of marker codes needs none beside it."""
    texts: dict[int, list[str]] = {}
    if not any(channel.sensor == "marker" for channel in signal.channels):
        for event in signal.events:
            if event.kind == "marker":
                texts.setdefault(min(event.start, signal.samples - 1), []).append(event.detail or MARKER_TEXT)
    return {at: text_row(["; ".join(each)])[:-1].encode(errors="replace") for at, each in texts.items()}


def _values(signal: Signal, start: int, stop: int, separator: bytes, lost: bytes) -> Iterator[Cells]:
    if signal.counts_are_exact and signal.samples > _COUNTS:
        for channel, counts in zip(signal.channels, signal.counts(start, stop).T, strict=True):
            yield _every_count(channel.counts_per_unit, channel.zero_count, separator, lost)[counts]
    else:
        for values in signal.read(start, stop).T:
            yield _formatted(values, separator, lost)


@lru_cache(32)
def _every_count(counts_per_unit: float, zero_count: float, separator: bytes, lost: bytes) -> Cells:
    """Looking a count up is ten times as fast as formatting its value."""
    values = (np.arange(_COUNTS).astype(np.int16) - float(zero_count)) / counts_per_unit
    values[_COUNTS // 2] = np.nan
    return _formatted(values, separator, lost)


def _formatted(values: NDArray[np.float64], separator: bytes, lost: bytes) -> Cells:
    return np.array([separator + (NUMBER % v if v == v else lost) for v in (values + 0.0).tolist()])


def _times(times_s: NDArray[np.float64]) -> list[Cells]:
    """To a microsecond, in four pieces that are each looked up."""
    seconds, microseconds = np.divmod(np.rint(np.abs(times_s) * 1e6).astype(np.int64), 1_000_000)
    distinct, places = np.unique(seconds, return_inverse=True)
    wholes = np.array([b"%d." % second for second in distinct.tolist()])[places]
    digits = np.array([b"%03d" % number for number in range(1000)])
    signs = np.where(times_s < -5e-7, b"-", b"")
    return [signs, wholes, digits[microseconds // 1000], digits[microseconds % 1000]]


def _joined(columns: list[Cells], line_end: bytes) -> bytes:
    columns = [*columns, np.full(len(columns[0]), line_end)]
    table = np.hstack([column.view(np.uint8).reshape(len(column), -1) for column in columns])
    return table.tobytes().translate(None, b"\0")
