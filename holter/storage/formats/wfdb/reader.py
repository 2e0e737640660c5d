"""Reads a WFDB record, of one segment or many, with its annotations."""

import logging
from datetime import datetime
from pathlib import Path

from holter.errors import HolterError
from holter.model.episodes import Episode
from holter.storage.files import reporting_read_errors
from holter.storage.formats.wfdb.annotations import SUFFIXES, AnnotationFile, beside
from holter.storage.formats.wfdb.header import NULL_SEGMENT, is_header, read_header
from holter.storage.formats.wfdb.joined import JoinedSegments
from holter.storage.hints import Hints
from holter.storage.scaling import fit_to_16_bits
from holter.storage.signal import Signal

DEFAULT_RATE_HZ = 250.0  # by the format's definition
MAX_EMPTY_SAMPLES, MAX_EMPTY_DAYS = 10**9, 100  # of a record's length that no file holds

_log = logging.getLogger(__name__)


def recognises(path: Path, head: bytes) -> bool:
    return path.suffix == ".hea" or is_header(head)


def input_files(path: Path) -> tuple[list[Path], list[Path]]:
    """The files of samples, and the headers and annotations that may go with them."""
    names = [name for name, frames in read_header(path).segments if frames and name != NULL_SEGMENT]
    headers = [path.with_name(f"{name}.hea") for name in names] or [path]
    lines = [line for each in headers for line in read_header(each).signals]
    samples = [path.with_name(line.file_name) for line in lines if line.format] or [path]  # 0 has no file
    return samples, [*annotation_files(path), *(file.with_suffix(".hea") for file in samples)]


def annotation_files(path: Path) -> list[Path]:
    """Every name that annotations beside `path` may have."""
    return [path.with_suffix(suffix) for suffix in (*SUFFIXES, *map(str.upper, SUFFIXES))]


def open_file(path: Path, hints: Hints) -> Signal:
    header = read_header(path)
    if header.frame_rate_hz is None and hints.rate_hz is None:
        _log.warning("%s states no rate, which in WFDB means %g Hz", path, DEFAULT_RATE_HZ)
    frame_rate_hz = header.frame_rate_hz or hints.rate_hz or DEFAULT_RATE_HZ
    record = JoinedSegments(header, hints.unit or "")
    if record.empty_frames > min(MAX_EMPTY_SAMPLES / record.fastest, MAX_EMPTY_DAYS * 86400 * frame_rate_hz):
        raise HolterError(
            f"{path} claims more empty or missing samples than the limit of {MAX_EMPTY_SAMPLES:,} or "
            f"{MAX_EMPTY_DAYS} days; check the header, or open one of its segments"
        )
    channels, exact = record.channels, None
    if not record.has_16_bit_counts:
        channels, exact = fit_to_16_bits(channels, record.scan())
    data_files = frozenset(signal.file_name for signal in header.signals)
    notes = _Annotations(path, data_files, frame_rate_hz, record.fastest, record.samples)
    day, time = header.base_date, header.base_time
    return Signal(
        record.counts if record.has_16_bit_counts else record.values,
        format="wfdb",
        rate_hz=frame_rate_hz * record.fastest,
        channels=channels,
        samples=record.samples,
        events=notes.events(),
        annotations=notes.beats_and_episodes,
        start_time=datetime.combine(day, time) if day and time else None,
        exact_scales=exact,
        per_frame=record.per_frame,
    )


class _Annotations:
    """Those beside a header, placed on its signal. A file that cannot be read is only a warning."""

    def __init__(
        self, header: Path, data_files: frozenset[str], frame_rate_hz: float, per_frame: int, samples: int
    ) -> None:
        self._file, self._samples, self._scale = None, samples, float(per_frame)
        try:
            with reporting_read_errors(header):
                path = beside(str(header.with_suffix("")), data_files)
            self._file = AnnotationFile(path) if path else None
        except HolterError as error:
            _log.warning("the annotations are left out: %s", error)
        if self._file:
            self._scale *= frame_rate_hz / (self._file.rate_hz or frame_rate_hz)
            if not self._file.is_whole:
                _log.warning("%s is cut short, so annotations may be missing", path)

    def events(self) -> list[Episode]:
        return self._placed(self._file.events()) if self._file else []

    def beats_and_episodes(self) -> list[Episode]:
        if not self._file:
            return []
        found = self._file.beats() + self._file.episodes(int(self._samples / self._scale) + 1)
        return self._placed(sorted(found, key=lambda episode: episode.start))

    def _placed(self, episodes: list[Episode]) -> list[Episode]:
        moved = ((e, round(e.start * self._scale), round(e.stop * self._scale)) for e in episodes)
        end = self._samples
        return [
            Episode(e.kind, start, min(stop, end), e.detail)
            for e, start, stop in moved
            if start < end or (start == end and e.kind == "marker")
        ]
