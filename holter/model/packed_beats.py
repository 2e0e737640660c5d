"""The beats of a whole input, in a third of the memory of their records. See docs/internals/memory.md."""

from bisect import bisect_left
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar, cast, overload

import numpy as np
from numpy.typing import DTypeLike, NDArray

from holter.model.beats import ABSENT, BEAT, PACE_POINTS, WAVE_POINTS, Beats, Samples
from holter.model.chunks import Growing, chunks

BARE = -1  # in place of a row: a beat without waves, whose QRS complex has no width
_PLAIN = ("sample", "rr_samples", "label", "template")
_POINTS = (*WAVE_POINTS, *PACE_POINTS)

# From the beat's sample, in the narrowest type that holds them. 0 is absent, so those from 0 on are 1 more.
Offsets = NDArray[np.signedinteger]
Rows = NDArray[np.int32]


@dataclass(eq=False, slots=True)
class PackedBeats:
    """Is indexed as an array of BEAT is, and `np.asarray` gives that array.

    A wave's column is worked out whenever it is asked for, so choose the rows first. It is read-only.
    """

    _columns: dict[str, NDArray[Any]]
    _offsets: Mapping[str, Offsets]  # shared with the tables that are made from this one
    _rows: range | Rows  # of each beat's offsets

    def __len__(self) -> int:
        return len(self._rows)

    @overload
    def __getitem__(self, key: str) -> NDArray[Any]: ...
    @overload
    def __getitem__(self, key: list[str]) -> Beats: ...
    @overload
    def __getitem__(self, key: int | np.integer) -> np.void: ...
    @overload
    def __getitem__(self, key: slice | NDArray[np.bool_ | np.integer]) -> "PackedBeats": ...
    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            return self._columns[key] if key in self._columns else self._positions(key)
        if isinstance(key, list):
            return np.asarray(self)[key]
        if isinstance(key, int | np.integer):
            return np.asarray(self[np.array([key])])[0]
        columns = {name: column[key] for name, column in self._columns.items()}
        return PackedBeats(columns, self._offsets, self._rows_at(key))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Beats:
        beats = np.empty(len(self), BEAT)
        for rows in chunks(len(self)):
            part = self[rows]
            for name in (*_PLAIN, *_POINTS):
                beats[name][rows] = part[name]
        return beats

    def without_intervals(self) -> "PackedBeats":
        """All are absent, which takes no memory."""
        absent = np.broadcast_to(np.int64(ABSENT), len(self))
        return PackedBeats(self._columns | {"rr_samples": absent}, self._offsets, self._rows)

    def with_waves_of(self, rows: Rows, **columns: NDArray[Any]) -> "PackedBeats":
        """Beats with these columns, and with the waves of these rows. A row may be BARE."""
        own = self._rows_at(rows) if len(self) else rows.copy()
        own[rows == BARE] = BARE
        return PackedBeats(columns, self._offsets, own)

    def insert(self, places: NDArray[np.intp], new: Beats) -> None:
        """As `np.insert`, but in place and a column at a time."""
        for name in _PLAIN:
            self._columns[name] = np.insert(self._columns[name], places, new[name])
        offsets = {}
        for name in _POINTS:
            old, added = self._own_offsets(name), _as_offsets(new[name], new["sample"])
            offsets[name] = np.insert(old.astype(np.result_type(old, added), copy=False), places, added)
        self._offsets, self._rows = offsets, range(len(self) + len(new))

    def _rows_at(self, key: Any) -> Any:
        if isinstance(key, slice) or not isinstance(own := self._rows, range):
            return self._rows[key]
        if key.dtype == np.bool_:
            return np.arange(own.start, own.stop, own.step, dtype=np.int32)[key]
        rows = key.astype(np.int32)
        rows[rows < 0] += len(own)
        rows *= own.step
        rows += own.start
        return rows

    def _own_offsets(self, name: str) -> Offsets:
        offsets, rows = self._offsets[name], self._rows
        if isinstance(rows, range):
            return offsets[rows.start :: rows.step][: len(rows)]
        own = offsets[rows] if len(offsets) else np.empty(len(rows), np.int8)
        own[rows == BARE] = name in ("qrs_on", "qrs_off")
        return own

    def _positions(self, name: str) -> Samples:
        offsets = self._own_offsets(name)
        positions: Samples = self._columns["sample"] + (offsets - (offsets > 0))
        positions[offsets == 0] = ABSENT
        positions.flags.writeable = False
        return positions


AnyBeats = Beats | PackedBeats
SomeBeats = TypeVar("SomeBeats", Beats, PackedBeats)
_Same = TypeVar("_Same", bound=AnyBeats)


class Packer:
    """Until they are taken, the plain columns are narrow too: the pipeline needs the room."""

    def __init__(self) -> None:
        self._columns = {name: Growing(np.int8) for name in (*_PLAIN, *_POINTS)}
        self._last_sample = np.zeros(1, np.int64)

    def add(self, beats: Beats) -> None:
        samples = beats["sample"].copy()
        edges = np.append(self._last_sample, samples)
        self._last_sample = edges[-1:].copy()
        numbers = {"sample": np.diff(edges), "label": beats["label"].view(np.int32)}
        for name in _PLAIN:
            self._columns[name].add(_narrowed(numbers.get(name, beats[name])))
        for name in _POINTS:
            self._columns[name].add(_as_offsets(beats[name].copy(), samples))

    def take(self) -> PackedBeats:
        columns = {
            name: self._columns[name].take().astype(f"i{BEAT[name].itemsize}", copy=False).view(BEAT[name])
            for name in _PLAIN
        }
        np.cumsum(columns["sample"], out=columns["sample"])
        offsets = {name: self._columns[name].take() for name in _POINTS}
        return PackedBeats(columns, offsets, range(len(columns["sample"])))


def packed_parts(parts: Iterable[Beats]) -> PackedBeats:
    packer = Packer()
    for part in parts:
        packer.add(part)
    return packer.take()


def packed(beats: AnyBeats) -> PackedBeats:
    return (
        beats if isinstance(beats, PackedBeats) else packed_parts(beats[rows] for rows in chunks(len(beats)))
    )


def inserted(beats: SomeBeats, places: NDArray[np.intp], new: Beats) -> SomeBeats:
    """`beats` may be changed."""
    if isinstance(beats, PackedBeats):
        beats.insert(places, new)
        return beats
    return np.insert(beats, places, new)


def beats_between(beats: _Same, start: int, stop: int) -> _Same:
    """A view. NumPy's own search would copy the whole column of an array of records first."""
    samples = beats["sample"]
    return cast(_Same, beats[bisect_left(samples, start) : bisect_left(samples, stop)])


def label_codes(beats: AnyBeats) -> NDArray[np.uint8]:
    """Each label's `ord`. These compare many times as fast as the table's own text."""
    return beats["label"].view(np.uint32).astype(np.uint8)


def _as_offsets(positions: Samples, samples: Samples) -> Offsets:
    offsets = positions - samples
    offsets += offsets >= 0
    offsets *= positions != ABSENT
    return _narrowed(offsets)


def _narrowed(values: NDArray[np.signedinteger]) -> NDArray[np.signedinteger]:
    reach = max(-int(values.min(initial=0)), int(values.max(initial=0)))
    return values.astype(np.min_scalar_type(-reach - 1))
