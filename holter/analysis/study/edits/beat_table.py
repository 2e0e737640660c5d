"""The beats while edits are applied to them. Only what an edit reads or changes is held, in columns."""

import copy
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from holter.model import spans
from holter.model.beats import ABSENT, Beats, Samples
from holter.model.chunks import chunks
from holter.model.packed_beats import BARE, AnyBeats, PackedBeats, packed

ADDED_TEMPLATE = 0


class BeatTable:
    """Has a row from the outset for each beat that will be added, so that no edit moves the others."""

    def __init__(self, found: AnyBeats, in_af: NDArray[np.bool_], reach: int) -> None:
        self._found, self._reach = (
            found.without_intervals() if isinstance(found, PackedBeats) else found,
            reach,
        )
        self._added_rows = np.empty(0, np.intp)
        self._samples, self._in_af = np.ascontiguousarray(found["sample"]), in_af
        self.labels, self.present = found["label"], np.ones(len(found), np.bool_)  # edit only a copy
        self._broken = found["rr_samples"] == ABSENT
        # By row, the label of an unusual beat that was made unreadable. Copies share it: replace it whole.
        self._hidden: dict[int, str] = {}

    def __len__(self) -> int:
        return int(np.count_nonzero(self.present))

    def copy(self) -> "BeatTable":
        new = copy.copy(self)
        new.labels, new.present, new._broken = self.labels.copy(), self.present.copy(), self._broken.copy()
        return new

    def with_room_for(self, added: list[int]) -> "BeatTable":
        """A copy of a table that has no edit yet. `added` is in order."""
        if not added:
            return self.copy()
        new, places = copy.copy(self), np.searchsorted(self._samples, added)
        new._added_rows = places + np.arange(len(places))
        new._samples = _inserted(self._samples, places, np.array(added))
        new.labels = _inserted(self.labels, places, np.full(len(added), "Q"))
        new.present = _inserted(self.present, places, np.zeros(len(added), np.bool_))
        new._broken = _inserted(self._broken, places, np.append(self._broken, True)[places])
        new._in_af = _inserted(self._in_af, places, np.append(self._in_af, False)[places])
        return new

    def find(self, samples: Sequence[int]) -> NDArray[np.intp]:
        """The rows of the nearest beats, for those samples that have one within reach."""
        wanted = np.array(samples, np.int64)
        if not len(wanted):
            return wanted
        rows = self.within(wanted.min() - self._reach, wanted.max() + self._reach)
        if not len(rows):
            return rows
        times = self._samples[rows]
        nearest = np.searchsorted((times[:-1] + times[1:]) // 2, wanted)
        return rows[nearest].compress(np.abs(times[nearest] - wanted) <= self._reach)

    def within(self, start: int, stop: int) -> NDArray[np.intp]:
        """The rows of the beats from `start` to `stop`, both included."""
        first, after = self._samples.searchsorted((start, stop + 1))
        return np.asarray(first + np.flatnonzero(self.present[first:after]))

    def relabel(self, rows: NDArray[np.intp], old_labels: str, label: str) -> None:
        self.labels[rows[np.isin(self.labels[rows], list(old_labels))]] = label

    def hide(self, rows: NDArray[np.intp]) -> None:
        """They become Q, until they are revealed."""
        unusual = rows[~np.isin(self.labels[rows], ["N", "Q"])]
        self._hidden = self._hidden | dict(zip(unusual.tolist(), self.labels[unusual].tolist(), strict=True))
        self.labels[rows] = "Q"

    def reveal(self, rows: NDArray[np.intp]) -> None:
        """Those that are Q get back the label that was hidden, or else become N."""
        rows, self._hidden = rows[self.labels[rows] == "Q"], dict(self._hidden)
        self.labels[rows] = [self._hidden.pop(row, "N") for row in rows.tolist()]

    def add(self, sample: int, label: str) -> None:
        """A later analysis may have found the beat itself."""
        rows = self.find([sample])
        row = rows[0] if len(rows) else np.searchsorted(self._samples, sample)
        self.present[row], self.labels[row] = True, label

    def break_intervals(self, start: int, stop: int) -> None:
        """Those that touch the stretch count no more."""
        self._broken[self._closing(start, stop)] = True

    def mend_intervals(self, start: int, stop: int, breaks: spans.Spans) -> None:
        """Those that touch the stretch count again, unless they touch one of `breaks`."""
        rows = self._closing(start, stop)
        rows = rows[rows > 0]
        opening, closing = (
            np.searchsorted(breaks.ravel(), self._samples[r], "right") for r in (rows - 1, rows)
        )
        self._broken[rows] = (opening != closing) | (closing % 2 == 1)

    def between(self, start: int, stop: int) -> Beats:
        """The beats from `start` up to `stop`, with all their columns."""
        first, after = self._samples.searchsorted((start, max(start, stop))).tolist()
        added = self._added_rows.searchsorted((first, after))
        found = packed(self._found[first - added[0] : after - added[1]])
        return np.asarray(self._beats(found, first, after))

    def labels_between(self, start: int, stop: int) -> tuple[Samples, NDArray[np.str_]]:
        """The samples and labels of the same beats, for a stretch of any length."""
        rows = slice(*self._samples.searchsorted((start, stop)))
        kept = slice(None) if self.present[rows].all() else self.present[rows]
        return self._samples[rows][kept], self.labels[rows][kept]

    def close(self) -> tuple[PackedBeats, NDArray[np.bool_]]:
        return self._beats(packed(self._found), 0, len(self.present)), self._in_af[self.present]

    def _beats(self, found: PackedBeats, first: int, after: int) -> PackedBeats:
        """Those of these rows. `found` holds the same, but for the added ones."""
        present = self.present[first:after]
        kept = slice(None) if present.all() else present  # a slice copies nothing
        added = self._added_rows[slice(*self._added_rows.searchsorted((first, after)))]
        places = added - first - np.arange(len(added))
        rows = _inserted(np.arange(len(found), dtype=np.int32), places, np.full(len(added), BARE))[kept]
        templates = _inserted(found["template"], places, np.full(len(added), ADDED_TEMPLATE))[kept]
        rr_samples, filled = np.empty(len(rows), np.int64), 0
        for part in chunks(after - first):
            if count := int(np.count_nonzero(present[part])):
                rr_samples[filled : filled + count] = self._intervals(first + part.start, first + part.stop)
                filled += count
        samples, labels = self._samples[first:after][kept], self.labels[first:after][kept]
        return found.with_waves_of(
            rows, sample=samples, rr_samples=rr_samples, label=labels, template=templates
        )

    def _intervals(self, first: int, after: int) -> NDArray[np.int64]:
        """Those that end at the beats of these rows. The first begins at an earlier beat, if there is one."""
        earlier = first - 1
        if first and not self.present[earlier]:
            earlier = int(np.flatnonzero(self.present[:first]).max(initial=-1))
        rows = slice(max(earlier, 0), after)
        present = self.present[rows]
        breaks, samples = np.cumsum(self._broken[rows])[present], self._samples[rows][present]
        intervals = np.where(np.diff(breaks) > 0, ABSENT, np.diff(samples))
        return intervals if earlier >= 0 else np.append(ABSENT, intervals)

    def _closing(self, start: int, stop: int) -> NDArray[np.intp]:
        first, last = np.searchsorted(self._samples, (start, stop))
        return np.arange(first, min(last + 1, len(self._samples)))


def _inserted(column: NDArray[Any], places: NDArray[np.intp], values: NDArray[Any]) -> NDArray[Any]:
    """As np.insert, which is slow for a few values among many."""
    if not len(places):
        return column
    pairs = zip_longest(np.split(column, places), values[:, None], fillvalue=column[:0])
    return np.concatenate([part for pair in pairs for part in pair], dtype=column.dtype)
