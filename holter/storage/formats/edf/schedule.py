"""Fills the annotation signal of an EDF+ file that is being written. Every record has the same room."""

import heapq
import io
import logging
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from holter.model.stream import FULL_SCALE, LOST
from holter.storage.formats.edf.annotations import END_TEXT, LOSS_TEXT, TICKS_PER_S, encode_note, text_of
from holter.storage.formats.edf.header import ANNOTATION_LABELS
from holter.storage.signal import Signal, marks_of

MAX_TEXT_BYTES = 512  # as much as EDFlib reads
SPARE_BYTES = 128  # for a record's time and a note of lost samples

_START = attrgetter("start")
_log = logging.getLogger(__name__)


class Layout(NamedTuple):
    rows: int  # of the signal, in a record
    samples: list[int]  # of each channel, in a record
    duration: str  # of a record, in seconds
    records: int


class Schedule:
    """As EDFlib does, annotations go into the first record with room, so a burst widens no record.

    Lost samples get one note for each run of records that have any, however scattered they are.
    """

    def __init__(self, signal: Signal, layout: Layout, start_us: int) -> None:
        self._layout = layout
        self._start_ticks = start_us * TICKS_PER_S // 10**6
        self._record_ticks = int(Fraction(layout.duration) * TICKS_PER_S)
        self._gaps = {(event.start, event.stop) for event in signal.events if event.kind == "gap"}
        self._waiting, longest = io.BytesIO(), 0
        for note in self._notes(signal):
            longest = max(longest, self._waiting.write(note))
        self._room = -(-self._waiting.tell() // max(layout.records, 1)) + longest
        self._waiting.seek(0)
        self._samples = (self._room + SPARE_BYTES + 1) // 2
        self._record = 0
        self._loss: tuple[int, int, int] | None = None  # start, stop and count of those not yet noted
        self.lost_samples = 0
        self.fields = {
            **{"label": ANNOTATION_LABELS[0], "samples per record": str(self._samples)},
            **{"physical min": "-1", "physical max": "1"},
            **{"digital min": str(LOST), "digital max": str(FULL_SCALE)},
        }

    def next_records(self, lost: NDArray[np.bool_]) -> NDArray[np.int16]:
        """A row for each of the next records, given at which of their instants any channel is lost."""
        rows = self._layout.rows
        data = b"".join(self._next_record(lost[at : at + rows]) for at in range(0, len(lost), rows))
        return np.frombuffer(data, "<i2").reshape(-1, self._samples)

    def _next_record(self, lost: NDArray[np.bool_]) -> bytes:
        origin = self._record * self._layout.rows
        notes = [encode_note(self._ticks(origin))]
        self._record += 1
        if len(found := np.flatnonzero(lost)):
            start, _, count = self._loss or (origin + int(found[0]), 0, 0)
            self._loss = start, origin + int(found[-1]) + 1, count + len(found)
            self.lost_samples += len(found)
        if self._loss and (not len(found) or self._record == self._layout.records):
            (start, stop, count), self._loss = self._loss, None
            if (start, stop) not in self._gaps:
                notes.append(self._note(start, stop, f"{LOSS_TEXT}: {count}, at the digital minimum"))
        ahead = self._waiting.read(self._room)
        notes.append(ahead[: ahead.rfind(b"\0") + 1])  # only the end of a note is a zero
        self._waiting.seek(len(notes[-1]) - len(ahead), io.SEEK_CUR)
        return b"".join(notes).ljust(2 * self._samples, b"\0")

    def _notes(self, signal: Signal) -> Iterator[bytes]:
        known, marks, shortened = set(signal.events), marks_of(signal), 0
        marks = replace(marks, episodes=sorted((e for e in marks.episodes if e not in known), key=_START))
        for episode in heapq.merge(sorted(signal.events, key=_START), marks, key=_START):
            text = text_of(episode).encode()
            shortened += len(text) > MAX_TEXT_BYTES
            yield self._note(episode.start, episode.stop, text[:MAX_TEXT_BYTES].decode(errors="ignore"))
        if shortened:
            _log.warning("%d annotations were cut to %d bytes", shortened, MAX_TEXT_BYTES)
        if signal.samples < (end := self._layout.records * self._layout.rows):
            yield self._note(signal.samples, end, END_TEXT)

    def _note(self, start: int, stop: int, text: str) -> bytes:
        return encode_note(self._ticks(start), self._ticks(stop) - self._ticks(start), text)

    def _ticks(self, row: int) -> int:
        rows = self._layout.rows
        return self._start_ticks + (2 * int(row) * self._record_ticks + rows) // (2 * rows)
