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

    def copy(self) -> "PackedBeats":
        return PackedBeats(
            {name: each.copy() for name, each in self._columns.items()}, self._offsets, self._rows
        )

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
        return key.astype(np.int32) % max(len(own), 1) * own.step + own.start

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
    def __init__(self) -> None:
        self._columns = {name: Growing(BEAT[name]) for name in _PLAIN}
        self._offsets = {name: Growing(np.int8) for name in _POINTS}

    def add(self, beats: Beats) -> None:
        samples = beats["sample"].copy()
        for name, column in self._columns.items():
            column.add(beats[name])
        for name, offsets in self._offsets.items():
            offsets.add(_as_offsets(beats[name].copy(), samples))

    def take(self) -> PackedBeats:
        columns, offsets = (
            {n: each.take() for n, each in some.items()} for some in (self._columns, self._offsets)
        )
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
    reach = max(-offsets.min(initial=0), offsets.max(initial=0))
    return offsets.astype(np.min_scalar_type(-reach - 1))
