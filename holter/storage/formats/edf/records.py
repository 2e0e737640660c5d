"""The data records of an EDF or BDF file, and where each lies in time."""

import logging
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from holter.model.stream import LOST, Channel, Counts
from holter.storage.files import read_exactly
from holter.storage.formats.edf.annotations import Note, parse_notes
from holter.storage.formats.edf.header import LOST_NOTE, Header, Track, damaged
from holter.storage.signal import Values

MAX_GAP_DAYS = 31
MAX_GAP_SAMPLES = 1 << 32
MAX_NOTES = 5_000_000

_log = logging.getLogger(__name__)


class Stretch(NamedTuple):
    """Records that follow each other with no gap."""

    row: int
    first_record: int
    records: int


class Timeline(NamedTuple):
    origin_s: float  # of the first sample, from the header's start time
    stretches: list[Stretch]
    notes: list[Note]


def read_timeline(header: Header) -> Timeline:
    """Reads the annotation signals, whose first entry in each record gives that record's time."""
    origin_s, starts, notes = 0.0, [(0, 0)], []
    unreadable = misplaced = 0
    for record, found in enumerate(_notes_by_record(header)):
        unreadable += found.count(None)
        notes += [note for note in found if note and note.text]
        if len(notes) > MAX_NOTES:
            raise damaged(header.path, f"it has more than {MAX_NOTES} annotations, which is the limit")
        if not (found and (stamp := found[0]) and not stamp.text):
            misplaced += header.discontinuous
            continue
        origin_s = origin_s if record else stamp.onset_s
        row = round((stamp.onset_s - origin_s) * header.rate_hz)
        late_rows = row - starts[-1][0] - (record - starts[-1][1]) * header.record_rows
        if header.discontinuous and late_rows > 0:
            _check_gaps(header, row - record * header.record_rows)
            starts.append((row, record))
        else:
            misplaced += abs(late_rows) > 1
    if unreadable:
        _log.warning("%s: %d annotations are damaged, and were skipped", header.path, unreadable)
    if misplaced:
        message = "%s: the times of %d records are missing or do not fit, so each follows the one before it"
        _log.warning(message, header.path, misplaced)
    ends = [record for _, record in starts[1:]] + [header.records]
    stretches = [Stretch(row, first, end - first) for (row, first), end in zip(starts, ends, strict=True)]
    return Timeline(origin_s, stretches, notes)


def _check_gaps(header: Header, rows: int) -> None:
    if rows > min(MAX_GAP_DAYS * 86400 * header.rate_hz, MAX_GAP_SAMPLES):
        limit = f"{MAX_GAP_DAYS} days or {MAX_GAP_SAMPLES} samples"
        raise damaged(header.path, f"its gaps add up to more than the limit of {limit}")


def _notes_by_record(header: Header) -> Iterator[list[Note | None]]:
    with header.path.open("rb", buffering=0) as file:
        for record in range(header.records if header.annotations else 0):
            found: list[Note | None] = []
            for track in header.annotations:
                file.seek(header.size_bytes + record * header.record_bytes + track.offset_bytes)
                found += parse_notes(file.read(track.samples * header.sample_bytes))
            yield found


class Records:
    """Gives the tracks as rows at the file's fastest rate."""

    def __init__(
        self, header: Header, tracks: Sequence[Track], scales: Sequence[Channel], stretches: list[Stretch]
    ) -> None:
        self._header, self._tracks, self._stretches = header, tracks, stretches
        self._path = header.path.absolute()
        self._rows = [stretch.row for stretch in stretches]
        self._gains = np.array([scale.counts_per_unit for scale in scales])
        self._zeros = np.array([scale.zero_count for scale in scales])
        self._missing = (
            LOST if LOST_NOTE in (header.own_notes or ()) and header.sample_bytes == 2 else 1 << 30
        )
        # After a gap, a slow track's sample may begin this many rows before its record does.
        self._slack = (header.record_rows - 1) // min(track.samples for track in tracks)

    def fetch(self, start: int, stop: int) -> Counts | Values:
        digital = self.digital(start, stop)
        if self._missing == LOST or (self._header.sample_bytes == 2 and np.abs(digital).max() < -LOST):
            return digital.astype(np.int16, order="C")
        return self._scaled(digital)

    def values(self, start: int, stop: int) -> Values:
        return self._scaled(self.digital(start, stop))

    def digital(self, start: int, stop: int) -> NDArray[np.int32]:
        rows = self._header.record_rows
        origins = [start * track.samples // rows for track in self._tracks]
        columns = [
            np.full((stop - 1) * track.samples // rows + 1 - origin, self._missing, np.int32)
            for track, origin in zip(self._tracks, origins, strict=True)
        ]
        for row, data in self._covering(start - self._slack, stop + self._slack):
            for track, origin, column in zip(self._tracks, origins, columns, strict=True):
                own, at = self._decoded(data, track), row * track.samples // rows - origin
                first, last = max(at, 0), min(at + len(own), len(column))
                if first < last:
                    column[first:last] = own[first - at : last - at]
        for k, track in enumerate(self._tracks):
            if track.samples != rows:
                own_numbers = (np.arange(stop - start) * track.samples + start * track.samples % rows) // rows
                columns[k] = columns[k][own_numbers]
        return np.array(columns).T

    def _scaled(self, digital: NDArray[np.int32]) -> Values:
        return np.where(digital == self._missing, np.nan, (digital - self._zeros) / self._gains)

    def _covering(self, start: int, stop: int) -> Iterator[tuple[int, NDArray[np.uint8]]]:
        """For each stretch, its records that hold any of these rows, and the row at which they begin."""
        header = self._header
        for index in range(max(bisect_right(self._rows, start) - 1, 0), bisect_right(self._rows, stop - 1)):
            row, first_record, records = self._stretches[index]
            first = max((start - row) // header.record_rows, 0)
            count = min((stop - 1 - row) // header.record_rows + 1, records) - first
            if count > 0:
                offset = header.size_bytes + (first_record + first) * header.record_bytes
                data = read_exactly(self._path, offset, count * header.record_bytes)
                yield row + first * header.record_rows, np.frombuffer(data, np.uint8).reshape(count, -1)

    def _decoded(self, data: NDArray[np.uint8], track: Track) -> NDArray[np.int16] | NDArray[np.int32]:
        size = self._header.sample_bytes
        own = data[:, track.offset_bytes : track.offset_bytes + track.samples * size]
        if size == 2:
            return own.ravel().view("<i2")
        padded = np.zeros((own.size // size, 4), np.uint8)
        padded[:, 1:] = own.reshape(-1, size)
        return np.asarray(padded.view("<i4").ravel() >> 8)
