"""Reads Holter's own recordings. Lengths come from the data files, so a killed one gives all it holds."""

import logging
from pathlib import Path

import numpy as np

from holter.errors import HolterError
from holter.model.stream import LOST, Counts
from holter.storage.files import read_exactly
from holter.storage.recording import layout
from holter.storage.recording.manifest import Manifest, read_manifest
from holter.storage.results import read_events
from holter.storage.scaling import make_channel
from holter.storage.signal import Signal

SECTOR_BYTES = 512
MAX_MISSING_DAYS = 100

_log = logging.getLogger(__name__)


def open_recording(folder: Path, unit: str) -> Signal:
    manifest = read_manifest(folder)
    if manifest.first_segment is None:
        raise HolterError(f"{folder} holds no samples, as it was recorded without -r")
    segments = StoredSegments(folder, manifest)
    if segments.samples - segments.held_samples > MAX_MISSING_DAYS * 86400 * min(manifest.info.rate_hz, 8000):
        raise HolterError(
            f"{folder} lacks more than the limit of {MAX_MISSING_DAYS} days between its segments; "
            "check that they are all of one recording"
        )
    if segments.missing_samples:
        _log.warning("%s: files are cut or missing, so %d samples are lost", folder, segments.missing_samples)
    return Signal(
        segments.read,
        format="holter",
        rate_hz=manifest.info.rate_hz,
        channels=[
            make_channel(c.name, c.unit or unit, c.counts_per_unit, c.zero_count, c.sensor)
            for c in manifest.info.channels
        ],
        samples=segments.samples,
        measured_rate_hz=manifest.measured_rate_hz,
        events=read_events(folder / layout.EVENTS),
        start_time=manifest.start_time,
    )


class StoredSegments:
    """A segment's name fixes its place, so one that is cut or missing moves no later sample."""

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self._width = len(manifest.info.channels)
        self._frame_bytes = 2 * self._width
        self._capacity = layout.samples_per_segment(manifest.info.rate_hz)
        self._files: dict[int, tuple[Path, int]] = {}
        for path in folder.absolute().glob("*.dat"):
            index = layout.segment_index(manifest.first_segment or "", path.stem)
            if index is not None and (held := self._held(path, manifest.samples - index * self._capacity)):
                self._files[index] = path, held
        ends = [index * self._capacity + held for index, (_, held) in self._files.items()]
        self.samples = max(ends, default=0)
        self.held_samples = sum(held for _, held in self._files.values())
        self.missing_samples = max(self.samples, manifest.samples) - self.held_samples

    def read(self, start: int, stop: int) -> Counts:
        counts = np.full((stop - start, self._width), LOST, np.int16)
        for index in range(start // self._capacity, (stop - 1) // self._capacity + 1):
            if index not in self._files:
                continue
            path, held = self._files[index]
            origin = index * self._capacity
            first, last = max(start, origin), min(stop, origin + held)
            if first < last:
                size = (last - first) * self._frame_bytes
                data = read_exactly(path, (first - origin) * self._frame_bytes, size)
                counts[first - start : last - start] = np.frombuffer(data, "<i2").reshape(-1, self._width)
        return counts

    def _held(self, path: Path, flushed: int) -> int:
        """Whole frames. After a power cut, what was never flushed may read as zeros, which are no samples."""
        size = min(path.stat().st_size, self._capacity * self._frame_bytes)
        flushed_bytes = max(flushed, 0) * self._frame_bytes
        if size > flushed_bytes:
            tail = read_exactly(path, flushed_bytes, size - flushed_bytes)
            zeros_at = tail.find(bytes(min(SECTOR_BYTES, len(tail))))
            size = size if zeros_at < 0 else flushed_bytes + zeros_at
        return size // self._frame_bytes
